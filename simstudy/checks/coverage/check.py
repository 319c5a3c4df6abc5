"""How often each kind of band covers, for the user's own model and sample length."""

from collections.abc import Mapping
from functools import partial
from typing import Any, get_args

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, check_choice, check_count, require
from simstudy.checks.coverage.instrument import InstrumentedSimulation
from simstudy.checks.coverage.reported import ReportedNames, narrowed, reported
from simstudy.checks.coverage.sequential import FIRST_SAMPLES, run_until_decided
from simstudy.checks.coverage.simulation import Simulation
from simstudy.checks.coverage.stored_bands import unnamed_joint
from simstudy.checks.coverage.truths import Scope, chosen_rank, plausible_truths
from simstudy.engine.design import grid
from simstudy.engine.study import Study
from simstudy.engine.user_code import fingerprint
from simstudy.intervals import registry
from simstudy.intervals.intervals import Intervals, restricted
from simstudy.intervals.registry import Choices, by_name
from simstudy.intervals.study_methods import band_methods, free_truth, is_defined
from simstudy.measures.contract import GAP
from simstudy.var import StructuralVar, VarFit, VarProcess, rank_test, select_lags
from simstudy.var.fit import fit_of
from simstudy.var.identification.quantities import Form


class _Default(int):
    """A number that the caller did not give."""


_AT_FIRST = _Default(FIRST_SAMPLES)


def check_coverage(
    structural: StructuralVar,
    horizon: int,
    methods: Choices | None = None,
    *,
    level: float = 0.95,
    draws: int = 499,
    form: Form = "level",
    truths: Mapping[str, VarProcess] | None = None,
    max_lags: int | None = None,
    choose_rank: bool = False,
    scope: Scope = "full",
    rescale: bool = True,
    reps: int = _AT_FIRST,
    seed: int = 0,
    shock: ReportedNames = None,
    response: ReportedNames = None,
    **run: Any,
) -> xr.Dataset:
    """Measure how often each kind of band covers, in samples like your data.

    Each sample is analysed as the data were. If an instrument identifies the shock, each gets one
    of the same strength, with the same zeros and gaps.

    Parameters
    ----------
    structural : StructuralVar
        The result of ``identify``.
    horizon : int
        The last horizon; 0 is the impact.
    methods : list of str or dict, optional
        As in ``Intervals.band``. By default the main ones that are defined for the model.
    level, draws, form
        As in ``Intervals`` and its ``band``.
    truths : dict, optional
        Known processes by name. By default the fit with resampled errors, the fit corrected for
        bias, a model with more unit roots if the trace test does not reject it, one with changing
        volatility if the residuals show it, and one with longer lags.
    max_lags, choose_rank
        Choose the lags again in each sample, by AIC up to ``max_lags``, and the rank by the trace
        test.
    scope : {"full", "basic"}
        ``"basic"`` leaves changing volatility, longer lags and the local projection out of the
        default truths and methods.
    rescale : bool
        As in ``Intervals``. The samples' own errors always have the covariance of their model.
    reps : int
        The samples from each model. If given, or with ``shard`` or ``precision``, no more are
        drawn. Otherwise the undecided methods that could still be recommended get more after these
        200, up to 1,000.
    seed : int
        Determines the samples and their draws.
    shock, response : str or list of str, optional
        Store and judge only these shocks, and only these variables' responses. By default all.
    **run
        Passed to ``Study.run``, such as ``jobs`` and ``out``.

    Returns
    -------
    Dataset
        A cube with the factor ``model``, which also holds the bands of the data themselves. Pass it
        to ``recommend``, to ``coverage``, or to the figures. A method's ``status`` is -1 in the
        samples that it did not need.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from simstudy import var
    >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    >>> from simstudy.checks import check_coverage, recommend
    >>> structural = var.fit_var(data, lags=2).identify("cholesky")
    >>> cube = check_coverage(structural, 8, ["asymptotic", "hall"], draws=99, reps=100)
    >>> recommend(cube).holds
    False
    """
    require(
        isinstance(structural, StructuralVar),
        "the check needs an identified model: call identify()",
    )
    fit = fit_of(structural, "a coverage check")
    inputs = structural.identification.inputs
    if objection := inputs.objection_to("coverage check"):
        raise SimstudyError(objection)
    simulation = (InstrumentedSimulation if inputs.uses_sample else Simulation)(structural)
    check_choice("scope", scope, get_args(Scope))
    part = reported(structural, response, shock)
    intervals = partial(Intervals, horizon=horizon, form=form, rescale=rescale)
    of_the_data = intervals(structural, draws=max(draws, 1999), seed=seed)
    notes: list[str] = []
    if truths is None:
        truths, notes = plausible_truths(structural, seed, scope, rescale)
    for name, process in truths.items():
        same = len(process.variables) == len(fit.variables)
        require(same, f"the process {name!r} must have the model's {len(fit.variables)} variables")
    if max_lags is not None or choose_rank:
        require(
            not fit.estimation.is_subset,
            "a subset model's lags and rank cannot be chosen again",
        )
        check_count("max_lags", 1 if max_lags is None else max_lags)
    if choose_rank and (note := rank_test(fit).attrs["note"]):
        raise SimstudyError(f"the rank cannot be chosen in each sample: {note.partition(';')[0]}")
    if methods is None:
        methods, left_out = _default_methods(of_the_data, simulation, scope, choose_rank, level)
        notes += left_out
    named = by_name(methods)
    own = of_the_data.bands(named, level).sel(part)
    models, of_the_models = simulation.models(truths, seed)
    notes += of_the_models
    # A user's own method may read any response, so its band is computed whole and then cut.
    computed = part if all(isinstance(method, str) for method in named.values()) else {}

    def generate(rng: np.random.Generator, model: Any, **settings: Any) -> Intervals:
        sample, series = simulation.sample(model, rng)
        refit = _chosen_again(fit.refit(sample), max_lags, choose_rank)
        identified = structural.like(refit, series=series)
        whole = intervals(identified, draws=draws, seed=int(rng.integers(2**63)))
        return restricted(whole, computed) if computed else whole

    def truth(model: Any) -> xr.DataArray:
        true = simulation.identified(model)
        return free_truth(true.responses(horizon, form=form), structural, form=form).sel(part)

    def bands_of_the_data() -> dict[str, xr.DataArray]:
        return {
            f"data_{name}": own.rename(method="band")[name]
            for name in ("estimate", "lower", "upper", *GAP)
            if name in own
        }

    settings: dict[str, Any] = {
        "level": float(level),
        "draws": draws,
        "horizon": horizon,
        "form": form,
        "max_lags": max_lags,
        "choose_rank": choose_rank,
        "description": repr(fit).partition("\n")[0],
        "notes": notes,
    }
    if rescale:  # a stored check without this setting has unscaled residuals
        settings["rescale"] = True
    if part:
        settings["reported"] = part
    if caution := simulation.caution():
        settings["caution"] = caution
    identification = structural.identification
    subject = [
        fit.estimation.sample.values,
        fit.estimation.options,
        (identification.scheme, identification.size),
    ]
    bands = band_methods(named, marked=unnamed_joint(named))
    study = Study(
        grid(model=models),
        generate,
        {name: narrowed(band, part) for name, band in bands.items()},
        # In the name, other data or another model can never be continued with.
        name=f"check of the data and model {fingerprint(subject)[:8]}",
        settings=settings,
        truth=truth,
        extras=bands_of_the_data,
        share_noise=True,
        block_size=10,
    )
    # A shard sees too few of the samples to judge, and a precision is another rule for stopping.
    if reps is _AT_FIRST and run.get("shard") is None and run.get("precision") is None:
        return run_until_decided(study, seed=seed, **run)
    return study.run(FIRST_SAMPLES if reps is _AT_FIRST else reps, seed=seed, **run)


def _default_methods(
    intervals: Intervals, simulation: Simulation, scope: Scope, choose_rank: bool, level: float
) -> tuple[list[str], list[str]]:
    """The methods, and a note on each further one that does not apply."""
    structural = intervals.problem.structural
    methods = [name for name in registry.CHECKED_BY_DEFAULT if is_defined(name, structural)]
    in_levels = simulation.methods_in_levels
    notes = []
    for name in (*simulation.further_methods, *(in_levels if scope == "full" else ())):
        try:
            require(
                not (choose_rank and name in in_levels),
                "it needs a VAR in levels, and the rank is chosen again",
            )
            intervals.band(name, level)  # the sample may be too short for the horizon
        except SimstudyError as error:
            notes.append(f"The method {name} was left out: {error}.")
        else:
            methods.append(name)
    return methods, notes


def _chosen_again(fit: VarFit, max_lags: int | None, choose_rank: bool) -> VarFit:
    options = fit.estimation.options
    if max_lags is not None:
        terms = {
            "deterministic": options.deterministic,
            "seasonal": options.seasonal,
            "terms": options.terms,
        }
        fit = fit.refit(lags=select_lags(fit.data, max_lags, **terms).attrs["aic"])  # type: ignore[arg-type]
    return (
        fit.refit(rank=chosen_rank(rank_test(fit, correction="cheung_lai"))) if choose_rank else fit
    )
