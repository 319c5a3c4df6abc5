"""The design, generator and methods."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from simstudy import Study, batched, grid
from simstudy.memory import exact_local_whittle, gph, local_whittle, mrr, qu
from simstudy.processes import SemiMarkov, calibrate

_D = [0.1, 0.3, 0.4, 0.49]
_N = [500, 750, 1000]


def gursel_study() -> Study:
    """The size and power of MRR and GPH in Gursel's 72 cells, which ``simstudy run gursel`` runs.

    Returns
    -------
    Study
        Its settings are ``calibration`` and the semi-Markov ``start``.

    References
    ----------
    Gursel (2002), dissertation, Iowa State University.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy.studies import gursel_study
    >>> cube = gursel_study().where(process="semi_markov", d=0.3, n=500).run(1000)
    >>> print(ss.to_table(ss.rejection_rate(cube))[["method", "value", "mcse"]].round(3))
      method  value   mcse
    0    mrr  0.097  0.009
    1    gph  0.173  0.012
    """
    return Study(
        grid(process="arch", n=_N, d=_D)
        + grid(process="switching_arch", n=_N, d=_D, stay=[0.3, 0.5, 0.7, 0.9])
        + grid(process="semi_markov", n=_N, d=_D),
        _squared_series,
        {
            "mrr": mrr,
            "gph": gph,
            "mrr_two_sided": partial(mrr, side="two_sided"),
            "gph_asymptotic": partial(gph, se="asymptotic"),
            "local_whittle": local_whittle,
            "exact_local_whittle": exact_local_whittle,
            "qu": qu,
        },
        name="gursel",
        settings={"calibration": "printed", "start": "renewal"},
        extras=_illustrations,
        share_noise=["process", "stay"],
        default_methods=["mrr", "gph"],
        default_reps=10_000,
        block_size=250,
    )


def _process(process: Any, d: float, stay: float | None, calibration: Any, start: Any) -> Any:
    semi_markov = SemiMarkov(d, start=start)
    calibrated = calibrate(process, d, stay, calibration)
    return semi_markov if process == "semi_markov" else calibrated


@batched
def _squared_series(
    rng: np.random.Generator,
    size: int,
    process: str,
    n: int,
    d: float,
    stay: float | None,
    calibration: str,
    start: str,
) -> np.ndarray:
    series = _process(process, d, stay, calibration, start).simulate(n, rng, size)
    return np.square(series, out=series)


def _illustrations(
    rng: np.random.Generator,
    process: str,
    d: float,
    stay: float | None,
    calibration: str,
    start: str,
) -> dict[str, Any]:
    """What figures 1 to 3 and the check of the calibration need, so that reports never simulate."""
    model = _process(process, d, stay, calibration, start)
    paths = model.simulate(500, rng, 100)
    means = np.square(paths).mean(axis=1)
    found = {
        "variance": model.variance,
        "example_path": xr.DataArray(paths[0], {"t": np.arange(1, 501)}),
        "mean_square": means.mean(),
    }
    if isinstance(model, SemiMarkov):
        levels = xr.DataArray(model.levels(50, rng), {"t": np.arange(1, 51)})
        return found | {"example_levels": levels, "acf_sum": model.squared_acf(5).sum()}
    acf_sum = model.squared_acf(5, formal=True).sum()
    return found | {"intercept": model.intercept, "slope": model.slope, "acf_sum": acf_sum}
