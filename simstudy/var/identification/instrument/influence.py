"""What each period adds to the error of an estimate that rests on an external instrument.

The squares of these influences sum to White's variance, over the coefficients, Σ and Γ = cov(z, u)
together, as in Montiel Olea, Stock and Watson (2021), Journal of Econometrics 225, 74–87.
"""

from collections.abc import Callable

import numpy as np

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.estimation.perturbation import delta_gradients, white_scores
from simstudy.var.systems import Systems

_STEP = 1e-5  # of a standard error: the nearer Γ is to zero, the more a ratio bends


def influence_on(
    estimation: Estimation,
    z: Array,
    gamma: Array,
    evaluate: Callable[[Systems], Array],
    at: Systems | None = None,
) -> Array:
    """``evaluate`` gives values with systems on the last axis; the result has periods there.

    Derivatives are taken at the fit, or ``at`` other coefficients, with β taken as known.
    """
    model = at or estimation.form.system
    weights, of_gamma = _covariance_scores(estimation, z, gamma)
    shared = weights @ estimation.regressors()

    def with_own_residuals(systems: Systems) -> Array:
        """Other coefficients leave other residuals, and so another Γ."""
        shifts = systems.coefficient_rows() - model.coefficient_rows()
        gammas = gamma - shifts @ shared
        return evaluate(systems.with_from_sample(gammas))

    through_var = delta_gradients(estimation, with_own_residuals, at) @ _var_scores(estimation)
    steps = _STEP * np.linalg.norm(of_gamma, axis=1)
    k = len(steps)
    copies = model.with_coefficients(model.coefficient_rows().repeat(2 * k, axis=0))
    copies = copies.with_covariances(model.covariances().repeat(2 * k, axis=0))
    gammas = gamma + np.r_[np.diag(steps), -np.diag(steps)]
    values = evaluate(copies.with_from_sample(gammas))
    return through_var + (values[..., :k] - values[..., k:]) / (2 * steps) @ of_gamma


def _covariance_scores(estimation: Estimation, z: Array, gamma: Array) -> tuple[Array, Array]:
    """The weights w in Γ = Σ w u, and each period's influence on Γ if u were observed."""
    observed = ~np.isnan(z)
    residuals = estimation.residuals
    share = observed / observed.sum()
    weights = share * np.nan_to_num(z - z[observed].mean())
    centred = residuals - share @ residuals
    return weights, weights * centred.T - np.outer(gamma, share)


def _var_scores(estimation: Estimation) -> Array:
    """``white_scores`` without a factor for degrees of freedom, and with the divisor of Σ."""
    nobs, specification = estimation.nobs, estimation.specification
    scores = white_scores(estimation) * np.sqrt((nobs - specification.regressors) / nobs)
    scores[estimation.form.coefficients.size :] *= nobs / specification.divisor
    return scores
