"""Correct the small-sample bias of the autoregressive coefficients (Kilian 1998)."""

import numpy as np

from simstudy._core.lanes import unpack
from simstudy._core.types import Array
from simstudy.intervals.draws import Draws, require_defined
from simstudy.var.fit import VarFit
from simstudy.var.kernels.shape import offsets
from simstudy.var.systems import Systems, first


def require_linear(fit: VarFit, rule: str) -> None:
    equations, (_, _, end) = fit._specification.equations, offsets(fit._specification.shape)
    require_defined(
        not (equations and equations.regressors[:, end : end + len(fit.variables)].any()),
        f"{rule} is not defined with current regressors: adjusting the reduced form would break "
        "the model's restrictions",
    )


def with_fixed_beta(draws: Draws) -> Draws:
    """Averages of coefficients keep the rank only if β stays the same."""
    if draws._fix_beta or draws._task.fit._specification.relations.all_known:
        return draws
    return draws._once("fixed", lambda: Draws(draws._task, draws.source, draws._resampler, True))


def estimated_bias(draws: Draws) -> Array:
    plain = with_fixed_beta(draws)
    plain._bootstrap, plain.values  # noqa: B018 (each raises if there is no usable bootstrap)
    coefficients = np.concatenate([unpack(s.coefficients, s.count) for s, _ in plain._chunks])
    return coefficients[plain._finite].mean(axis=0) - first(draws._task.fit._systems.coefficients)


def corrected(systems: Systems, bias: Array) -> Array:
    """Coefficients less the bias, as (count, K, regressors).

    An explosive system is left as it is. Where the correction would make a stable one explosive,
    it shrinks by the factors 0.99, 0.98, … until it does not.
    """
    coefficients = unpack(systems.coefficients, systems.count).copy()
    waiting, share = np.flatnonzero(~systems.explosive), 1.0
    for step in range(1, 101):
        if not waiting.size:
            break
        trial = coefficients[waiting] - share * bias
        explosive = systems.with_coefficients(trial).explosive
        coefficients[waiting[~explosive]] = trial[~explosive]
        waiting, share = waiting[explosive], share * (1 - step / 100)
    return coefficients


def corrected_model(fit: VarFit, bias: Array) -> Systems:
    """The fit less its bias, with the common terms fitted again so that the sample's means stay."""
    return fit._systems.with_coefficients(with_refitted_terms(fit, corrected(fit._systems, bias)))


def with_refitted_terms(fit: VarFit, coefficients: Array) -> Array:
    """Least squares for the terms in every equation, given the others of (count, K, regressors)."""
    specification, factor = fit._specification, first(fit._factors)
    end, equations = coefficients.shape[2], specification.equations
    common = equations.common if equations else specification.shape.outside
    rest = factor[end:, :common] - coefficients[..., common:] @ factor[common:end, :common]
    return np.concatenate(
        [rest @ np.linalg.inv(factor[:common, :common]), coefficients[..., common:]], axis=2
    )
