"""The models that a coverage check takes for the truth in turn."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError
from simstudy._core.streams import stream
from simstudy.checks.coverage.constancy import constancy_pvalue
from simstudy.checks.coverage.longer_lags import with_longer_lags
from simstudy.checks.coverage.volatility import ChangingVolatility
from simstudy.checks.simulated.rank import bootstrap_rank_test
from simstudy.intervals.intervals import Intervals
from simstudy.intervals.sampling.bias_correction import (
    corrected_model,
    estimated_bias,
    objection_to_adjusting,
)
from simstudy.var import Resampled, StructuralVar, VarFit, VarProcess, rank_test
from simstudy.var.fit import fit_of
from simstudy.var.processes.var import FittedProcess
from simstudy.var.systems import Systems

Scope = Literal["full", "basic"]
_FEWEST_RESIDUALS = 10


class NotedProcess(NamedTuple):
    """A process, and what its name does not tell the reader."""

    process: VarProcess
    note: str = ""


def plausible_truths(
    structural: StructuralVar, seed: int, scope: Scope, rescale: bool
) -> tuple[dict[str, VarProcess], list[str]]:
    """The fit and harder models that the data allow, with notes on how they were chosen."""
    builders: dict[str, Callable[[], NotedProcess]] = {
        "bias_corrected": partial(_bias_corrected, structural, seed, rescale),
        "unit_root": partial(_unit_root, structural, seed),
    }
    fit = fit_of(structural, "a coverage check")
    if scope == "full":
        builders["changing_volatility"] = partial(_changing_volatility, fit, seed)
        builders["longer_lags"] = partial(_longer_lags, fit)
    truths = {"fitted": _process(fit)}
    notes = []
    for name, build in builders.items():
        try:
            process, note = build()
            if not structural.identification.inputs.uses_sample:  # else a process is not enough
                structural.like(process)
        except SimstudyError as error:
            note = f"No {name.replace('_', ' ')} model was tried: {error}."
        else:
            truths[name] = process
        if note:
            notes.append(note)
    return truths, notes


def chosen_rank(tests: xr.Dataset) -> int:
    """The first rank that the trace test does not reject at 5%."""
    return int(np.r_[tests["trace_pvalue"].to_numpy() > 0.05, True].argmax())


def _process(fit: VarFit, system: Systems | None = None) -> VarProcess:
    return FittedProcess(fit.estimation, Resampled(fit.estimation.residuals), system)


def _bias_corrected(structural: StructuralVar, seed: int, rescale: bool) -> NotedProcess:
    fit = fit_of(structural, "a coverage check")
    if objection := objection_to_adjusting(fit.estimation, "the correction"):
        raise SimstudyError(objection)
    if fit.form.is_explosive:
        raise SimstudyError("the fitted model is already explosive")
    bias = estimated_bias(Intervals(structural, 0, draws=1999, seed=seed, rescale=rescale).draws())
    return NotedProcess(_process(fit, corrected_model(fit.estimation, bias)))


def _unit_root(structural: StructuralVar, seed: int) -> NotedProcess:
    fit = fit_of(structural, "a coverage check")
    if fit.estimation.is_subset or structural.identification.solver.uses_long_run:
        raise SimstudyError("the model's restrictions depend on its rank")
    tests = rank_test(fit, correction="cheung_lai")
    if tests.attrs["note"]:  # the tables do not hold
        tests = bootstrap_rank_test(fit, seed=seed, jobs=1, progress=False)
    rank = chosen_rank(tests)
    if rank >= fit.rank:
        raise SimstudyError(
            "the trace test rejects a further unit root" if fit.rank else "the rank is already 0"
        )
    lower = fit.refit(rank=rank, beta=None, beta_span=None, stationary=(), normalise=())
    return NotedProcess(_process(lower))


def _changing_volatility(fit: VarFit, seed: int) -> NotedProcess:
    residuals = fit.estimation.residuals
    # An impulse dummy leaves a residual of zero, which says nothing of that period's volatility.
    observed = (np.abs(residuals) > 1e-8 * residuals.std(axis=0)).any(axis=1)
    if observed.sum() < _FEWEST_RESIDUALS:
        raise SimstudyError(f"a test of constant volatility needs {_FEWEST_RESIDUALS} residuals")
    pvalue = constancy_pvalue(residuals[observed], stream(seed, "constant volatility"))
    test = f"a permutation test for volatility clustering and variance breaks has p = {pvalue:.3f}"
    if pvalue > 0.05:
        raise SimstudyError(f"the residuals show none at 5% ({test})")
    errors = ChangingVolatility.fitted_to(residuals)
    models = "; ".join(f"{name}, {law}" for name, law in zip(fit.variables, errors.volatilities))
    return NotedProcess(
        FittedProcess(fit.estimation, errors),
        f"The residuals' volatility changes: {test}. The changing volatility model has the fit's "
        f"responses, and these Cholesky shocks of average variance 1: {models}.",
    )


def _longer_lags(fit: VarFit) -> NotedProcess:
    longer = with_longer_lags(fit)
    return NotedProcess(
        _process(longer),
        f"The longer lags model has {longer.lags} lags where yours has {fit.lags}, and its own "
        "responses are the true ones.",
    )
