"""The bias of least squares in a stationary VAR, to order 1/T (Pope 1990).

With the companion matrix A, its roots λ, and the covariances G of its errors and Γ of its state,

    T × bias = −G [d (I − A′)⁻¹ + A′(I − A′²)⁻¹ + Σ λ(I − λA′)⁻¹] Γ⁻¹.

Pope's d is 1, for the constant. It is 0 without one, and 2 with a linear trend as well, which gives
an AR(1) the known −2ρ/T and −(2 + 4ρ)/T.
"""

import numpy as np

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.systems import Systems, coefficient_changes, companion

_MOST_DOUBLINGS = 64


def objection_to_pope(estimation: Estimation) -> str | None:
    """Why the formula does not cover this model; None if it does."""
    if not estimation.is_unrestricted_in_levels:
        return "Pope's formula needs an unrestricted VAR in levels; kilian simulates the bias"
    others = [
        name for name in estimation.specification.term_names if name not in _covered(estimation)
    ]
    if others:
        return (
            f"Pope's formula allows for a constant and a trend, not the term {others[0]!r}; "
            "kilian simulates the bias"
        )
    return None


def pope_bias(systems: Systems, nobs: int) -> Array:
    """The bias of each system's coefficients, as (count, K, regressors).

    It is zero for the terms, and for a system that is explosive or has failed.
    """
    matrices = systems.lag_matrices()
    sigmas = systems.covariances()
    finite = np.isfinite(matrices.sum(axis=(1, 2, 3)) + sigmas.sum(axis=(1, 2)))
    stable = finite & ~systems.explosive
    bias = np.zeros_like(matrices)
    if stable.any():
        terms = systems.shape.outside + systems.shape.inside
        bias[stable] = _scaled_bias(matrices[stable], sigmas[stable], terms) / nobs
    return coefficient_changes(bias, systems.shape)


def _covered(estimation: Estimation) -> tuple[str, ...]:
    """A user's own series may be called "trend", so the names alone do not tell."""
    deterministic = estimation.options.deterministic
    if deterministic == "none":
        return ()
    return ("const", "trend") if deterministic.endswith("trend") else ("const",)


def _scaled_bias(matrices: Array, sigmas: Array, terms: int) -> Array:
    """T × the bias of A_1 … A_p, as (count, lag, K, K)."""
    count, p, k, _ = matrices.shape
    transition = companion(matrices)
    roots = np.linalg.eigvals(transition)
    # A(I − A²)⁻¹ is half of (I − A)⁻¹ − (I + A)⁻¹, so the bracket is a weighted sum of (I − zA)⁻¹.
    points = np.c_[np.tile([1.0, -1.0], (count, 1)), roots]
    weights = np.c_[np.tile([terms + 0.5, -0.5], (count, 1)), roots]
    # G keeps K columns of each, which stack zʲ (I − A_1 z − … − A_p zᵖ)⁻¹ for j below p.
    powers = points[..., None] ** np.arange(p + 1)
    polynomials = powers[..., 1:] @ matrices.reshape(count, p, k * k)
    inverses = np.linalg.inv(np.eye(k) - polynomials.reshape(count, -1, k, k))
    weighted = weights[..., None] * powers[..., :-1]
    bracket = (weighted.mT @ inverses.reshape(count, -1, k * k)).real.reshape(count, p * k, k)
    transposed = np.linalg.solve(_state_covariance(transition, sigmas), bracket @ sigmas)
    return -transposed.reshape(count, p, k, k).mT


def _state_covariance(transition: Array, sigmas: Array) -> Array:
    """The sum of Aʲ G A′ʲ, whose number of terms doubles in each round."""
    k = sigmas.shape[1]
    total = np.zeros_like(transition)
    total[:, :k, :k] = sigmas
    power = transition
    waiting = np.arange(len(total))
    for _ in range(_MOST_DOUBLINGS):
        added = power @ total[waiting] @ np.ascontiguousarray(power.mT)
        total[waiting] += added
        growing = (added.diagonal(0, 1, 2) > 1e-16 * total.diagonal(0, 1, 2)[waiting]).any(axis=1)
        if not growing.any():
            break
        waiting = waiting[growing]
        power = np.linalg.matrix_power(power[growing], 2)
    return total
