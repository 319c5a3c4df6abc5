"""A study of estimates and bands, for any processes, models and methods of inference."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, get_args

import numpy as np
import xarray as xr

from simstudy import Design, Study
from simstudy._core.calling import Caller
from simstudy._core.errors import check_choice
from simstudy.intervals import Intervals
from simstudy.intervals.registry import Choices, by_name
from simstudy.intervals.study_methods import is_defined
from simstudy.studies.bands.band_study import BandStudy
from simstudy.studies.bands.experiment import Experiment, Studied, analysed, example_of, truth_of
from simstudy.var.identification.quantities import Form

_USUAL = {"quantity": "responses", "form": "level"}


def interval_study(
    design: Iterable[Mapping[str, Any]],
    experiment: Callable[..., Experiment],
    methods: Choices,
    *,
    horizon: int = 16,
    draws: int = 999,
    level: float = 0.95,
    quantity: Studied = "responses",
    form: Form = "level",
    rescale: bool = True,
    **options: Any,
) -> Study:
    """A study of the bias of estimates and the coverage of their bands.

    Parameters
    ----------
    design, experiment
        ``experiment`` takes a cell's factors by name, and returns its ``Experiment``.
    methods : list of str or dict
        Names as in ``Intervals.band``, or a dict from names to such names, to ``Method`` objects or
        to functions ``rule(draws, level)``. Each sample's draws serve all methods, and a method is
        left out where it is not defined.
    horizon, draws, level, quantity, form, rescale
        As in ``Intervals`` and its ``band``.
    **options
        Passed to ``Study``.

    Returns
    -------
    Study
        Its cube holds each method's ``estimate``, ``lower`` and ``upper``, and the ``truth``.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy import studies, var
    >>> def ar1(rho):
    ...     process = var.VarProcess([[rho]])
    ...     return studies.Experiment(process, 100, lambda y: var.fit_var(y, 1).identify())
    >>> study = studies.interval_study(ss.grid(rho=[0.5, 0.95]), ar1, ["standard"], draws=199)
    >>> rates = ss.to_table(ss.coverage(ss.select(study.run(200), horizon=8)))
    >>> print(rates[["rho", "value", "mcse"]].round(2))
        rho  value  mcse
    0  0.50   0.90  0.02
    1  0.95   0.55  0.04
    """
    check_choice("quantity", quantity, get_args(Studied))
    check_choice("form", form, get_args(Form))
    design = design if isinstance(design, Design) else Design(design)
    named = by_name(methods)
    build = Caller("experiment", experiment, 0, design.factors)
    # Stored runs without these settings must still match, and factors may have their names.
    asked = {"quantity": quantity, "form": form}
    unusual = {name: value for name, value in asked.items() if value != _USUAL[name]}
    settings = {"horizon": horizon, "draws": draws, "inner_draws": 50, "level": level, **unusual}
    fixed_rescale = rescale if "rescale" in design.factors else None
    if fixed_rescale is None:
        settings["rescale"] = rescale

    def studied(cell: Mapping[str, Any]) -> dict[str, Any]:
        return {name: cell[name] for name in unusual}

    def generate(
        rng: np.random.Generator, horizon: int, draws: int, inner_draws: int, **cell: Any
    ) -> Intervals:
        structural = analysed(build.bind(cell)(), rng)
        seed = int(rng.integers(2**63))
        return Intervals(
            structural,
            horizon,
            draws=draws,
            inner_draws=inner_draws,
            seed=seed,
            # A stored run without the setting is unscaled.
            rescale=cell.get("rescale", False) if fixed_rescale is None else fixed_rescale,
            **studied(cell),
        )

    def truth(horizon: int, **cell: Any) -> xr.DataArray:
        return truth_of(build.bind(cell)(), horizon, **studied(cell))

    def applies(method: str, **cell: Any) -> bool:
        return is_defined(named[method], example_of(build.bind(cell)()), **studied(cell))

    options = {"name": "intervals", "block_size": 10, **options}
    return BandStudy(
        design,
        generate,
        named,
        settings=settings,
        truth=truth,
        applies=applies,
        **options,
    )
