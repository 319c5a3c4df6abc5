"""Correct the small-sample bias of the autoregressive coefficients (Kilian 1998; Pope 1990)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.intervals.sampling.bootstrap_design import World
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.estimation.bias import pope_bias
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.systems import Systems

# Kilian's program shrinks what is left by 0.99, 0.98, …; Kilian and Lütkepohl (2017) step evenly.
_COMPOUND_SHARES = np.cumprod(1 - np.arange(100) / 100)
_EVEN_SHARES = 1 - np.arange(100) / 100
_WORTH_A_CALL = 64  # testing fewer systems for stability takes hardly less time


class Bias(NamedTuple):
    """The bias ``of`` systems' coefficients, and the ``shares`` of it to try removing in turn."""

    of: Callable[[Systems], Array]
    shares: Array
    refits_terms: bool


def objection_to_adjusting(estimation: Estimation, name: str) -> str | None:
    if not estimation.has_current_regressors:
        return None
    return (
        f"{name} is not defined with current regressors: adjusting the reduced form would break "
        "the model's restrictions"
    )


def estimated_bias(draws: Draws) -> Bias:
    """The mean of the draws' coefficients less the fit's, unless their world takes Pope's formula.

    β is fixed, which keeps the rank.
    """
    estimation = draws.problem.estimation
    if draws.world.bias == "pope":
        return analytic_bias(estimation, draws.world)
    plain = draws.with_fixed_beta()
    plain.require_enough()
    coefficients = np.concatenate([batch.systems.coefficient_rows() for batch in plain.batches])
    mean = coefficients[plain.usable].mean(axis=0) - estimation.form.coefficients
    return Bias(lambda _: mean, _COMPOUND_SHARES, draws.world.terms == "refitted")


def analytic_bias(estimation: Estimation, world: World) -> Bias:
    """Pope's formula, at each system's own coefficients."""
    return Bias(
        lambda systems: pope_bias(systems, estimation.nobs), _EVEN_SHARES, world.terms == "refitted"
    )


def corrected(systems: Systems, bias: Bias) -> Array:
    """Coefficients less the bias, as (count, K, regressors).

    An explosive system is left as it is. Where the correction would make a stable one explosive,
    it shrinks until it does not.
    """
    coefficients = systems.coefficient_rows().copy()
    amounts = np.broadcast_to(bias.of(systems), coefficients.shape)
    waiting = np.flatnonzero(~systems.explosive)
    shares = bias.shares
    while waiting.size and shares.size:
        step = max(1, _WORTH_A_CALL // waiting.size)
        tried = shares[:step]
        shares = shares[step:]
        trials = coefficients[waiting] - tried[:, None, None, None] * amounts[waiting]
        together = systems.with_coefficients(trials.reshape(-1, *coefficients.shape[1:]))
        stable = ~together.explosive.reshape(len(tried), -1)
        found = stable.any(axis=0)
        coefficients[waiting[found]] = trials[stable.argmax(axis=0)[found], found]
        waiting = waiting[~found]
    return coefficients


def corrected_model(estimation: Estimation, bias: Bias) -> Systems:
    """The fit less its bias. Common terms that are fitted again keep the sample's means."""
    own = estimation.form.system
    coefficients = corrected(own, bias)
    require(np.isfinite(coefficients).all(), "the bias of this fit cannot be computed")
    if bias.refits_terms:
        coefficients = estimation.with_refitted_terms(coefficients)
    else:
        common = estimation.common_terms
        coefficients[..., :common] = estimation.form.coefficients[:, :common]
    return own.with_coefficients(coefficients)
