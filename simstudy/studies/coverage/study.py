"""The built-in designs."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy import Study, grid
from simstudy.intervals.registry import all_names
from simstudy.processes import Garch
from simstudy.studies import Experiment, interval_study
from simstudy.studies.coverage.german import M1, M3, GermanSystem
from simstudy.studies.coverage.instrument import CORRELATIONS, ROWS, instrument_experiment
from simstudy.var import StructuralVar, VarmaProcess, VarProcess, fit_var

_IN_ALL_DESIGNS = (
    "standard",
    "standard:wild",
    "standard:block",
    "standard:monte_carlo",
    "hall",
    "hall:fixed_beta",
    "asymptotic",
    "kilian",
    "robust",
    "bonferroni",
    "sup_t",
)
# Costly or special methods, and the designs in which they run by default.
_IN_SOME_DESIGNS = {
    "studentized_hall": ("bivariate",),
    "local_projection": ("bivariate", "varma"),
    "anderson_rubin": ("instrument",),
    "hall:block": ("instrument",),
    "augmented_projection": ("instrument",),
    "standard:signs": ("instrument",),
}


def coverage_study(*, rescale: bool = True) -> Study:
    """The built-in comparison of confidence bands, which ``simstudy run coverage`` runs.

    Parameters
    ----------
    rescale : bool
        As in ``Intervals``.

    Returns
    -------
    Study
        Its settings are ``draws``, ``inner_draws``, ``level``, ``horizon`` and ``rescale``.

    References
    ----------
    Benkwitz, Lütkepohl and Wolters (1999), CEPR Discussion Paper 2208.
    """
    models = ["var", "vecm", "subset"]
    return interval_study(
        grid(design="bivariate", a=[0.5, 0.9, 0.97, 1], n=100)
        + grid(design="bivariate", a=0.9, n=400)
        + grid(design="bivariate_garch", a=[0.5, 0.9], n=400)
        + grid(design="zero_coefficient", n=100)
        + grid(design="m1", n=M1.nobs, model=models)
        + grid(design="m3", n=M3.nobs, model=models)
        + grid(design="common_trends", n=100)
        + grid(design="varma", n=[100, 400])
        + grid(design="instrument", n=ROWS, corr=CORRELATIONS),
        _experiment,
        all_names(),
        name="coverage",
        share_noise=["a", "model"],
        rescale=rescale,
        default_methods=[*_IN_ALL_DESIGNS, *_IN_SOME_DESIGNS],
        by_default=_runs_by_default,
        default_reps=500,
    )


def _runs_by_default(method: str, cell: Mapping[str, Any]) -> bool:
    return method in _IN_ALL_DESIGNS or cell["design"] in _IN_SOME_DESIGNS[method]


@lru_cache(maxsize=64)
def _experiment(
    design: str, n: int, a: float | None, model: str | None, corr: float | None
) -> Experiment:
    if corr is not None:
        return instrument_experiment(n, corr)
    if design in ("m1", "m3"):
        system = M1 if design == "m1" else M3
        analyse = partial(_analyse, scheme="forecast-error", **system.models()[str(model)])
        return Experiment(
            system.process(), n + system.lags, analyse, partial(_german_truth, system, model)
        )
    if design == "common_trends":
        return Experiment(
            _common_trends(), n + 2, partial(_analyse, scheme="common-trends", lags=2, rank=1)
        )
    if design == "zero_coefficient":
        return Experiment(
            VarProcess([[0.0]]), n, partial(_analyse, scheme="forecast-error", lags=1)
        )
    if design == "varma":
        return Experiment(_varma(), n, partial(_analyse, scheme="cholesky", lags=1))
    errors = Garch(0.05, 0.15, 0.8) if design == "bivariate_garch" else None
    process = VarProcess([[a, 0], [0.5, 0.5]], [[1, 0.3], [0.3, 1]], errors=errors)
    return Experiment(process, n, partial(_analyse, scheme="cholesky", lags=1))


def _analyse(sample: pd.DataFrame, scheme: str, **model: Any) -> StructuralVar:
    return fit_var(sample, **model).identify(scheme)


def _german_truth(system: GermanSystem, model: str | None, horizon: int) -> xr.DataArray:
    """Only the subset model has current regressors; the others have reduced-form impulses."""
    process = system.process()
    if model == "subset":
        return process.responses(horizon) / np.array(system.error_sd)[:, None]
    return process.identify("forecast-error").responses(horizon)


def _varma() -> VarmaProcess:
    """The bivariate design at a = 0.5, with a moving average that one lag cannot capture."""
    return VarmaProcess([[0.5, 0], [0.5, 0.5]], [[0.4, 0], [0, 0.4]], [[1, 0.3], [0.3, 1]])


def _common_trends() -> VarProcess:
    """Two trends and one relation, with drift."""
    return VarProcess.from_vecm(
        alpha=[0.1, 0.1, -0.3],
        beta=[-1, -0.5, 1],
        gammas=[[0.3, 0, 0], [0.1, 0.4, 0], [0.1, 0.1, 0.2]],
        sigma=[[1, 0.3, 0.2], [0.3, 1, 0.3], [0.2, 0.3, 1]],
        intercept=[0.2, 0.1, 0.2],
    )
