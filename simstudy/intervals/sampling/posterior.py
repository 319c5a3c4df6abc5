"""Monte Carlo integration (Jang and Ogaki 2001, appendix A)."""

import numpy as np

from simstudy._core.noise import standard_normal
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.estimation.perturbation import displaced
from simstudy.var.systems import Systems


def posterior_draws(fit: Estimation, rng: np.random.Generator, count: int) -> Systems:
    """Σ⁻¹ is Wishart with T degrees of freedom and mean Σ̂⁻¹; given Σ, coefficients are normal."""
    k, end = fit.form.coefficients.shape
    # Bartlett's decomposition: LL′ is a standard Wishart matrix.
    lower = np.tril(standard_normal(rng, (count, k, k)), -1)
    lower[:, range(k), range(k)] = np.sqrt(rng.chisquare(fit.nobs - np.arange(k), (count, k)))
    roots = np.linalg.cholesky(fit.nobs * fit.form.sigma) @ np.linalg.inv(lower).mT
    return displaced(fit, roots @ standard_normal(rng, (count, k, end)), roots @ roots.mT)
