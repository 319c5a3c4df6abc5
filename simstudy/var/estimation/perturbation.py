"""Systems near a fit, for the delta method and Monte Carlo integration.

The moment factor holds Δy's coordinates in an orthonormal basis of the regressors, and given the
regressors these are independent N(fitted, Σ). So replacing them, and running the usual estimator
with β fixed, gives coefficients with the estimator's own covariance for any model.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simstudy._core.errors import require
from simstudy._core.lanes import pack
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.systems import Systems, first

_STEP = 1e-4
_MOST = 5000


def displaced(fit: Estimation, shifts: Array, sigmas: Array, at: Systems | None = None) -> Systems:
    """Systems with the fit's coordinates, or ``at``'s, plus ``shifts`` (count, K, regressors)."""
    factor = fit.factor.copy()
    end = shifts.shape[2]
    factor[end:, :end] = first((at or fit.form.system).coefficients) @ factor[:end, :end]
    factor[end:, end:] = np.linalg.cholesky(fit.form.sigma * fit.specification.divisor)
    packed = pack(shifts)
    factors = np.repeat(pack(factor[None]), len(packed), axis=0)
    factors[:, end:, :end] += packed
    systems = fit.specification.estimate(factors, len(shifts), fit.form.system.relations)
    return replace(systems, sigma=pack(sigmas))


def delta_gradients(
    fit: Estimation, evaluate: Callable[[Systems], Array], at: Systems | None = None
) -> Array:
    """Derivatives along independent sources of estimation error of variance one, on the last axis.

    Their sum of squares is the delta method's variance, with Gaussian errors and β taken as known.
    They are taken at the fit, or ``at`` other coefficients.
    """
    k, end = fit.form.coefficients.shape
    require(
        k * end <= _MOST, f"the delta method takes at most {_MOST:,} coefficients, not {k * end:,}"
    )
    sigma = fit.form.sigma
    root = np.linalg.cholesky(sigma)
    pairs = list(zip(*np.tril_indices(k)))
    shifts = np.zeros((k * end + len(pairs), k, end))
    changes = np.zeros((k * end + len(pairs), k, k))
    shifts[: k * end] = root @ np.eye(k * end).reshape(-1, k, end)
    for number, (i, j) in enumerate(pairs, start=k * end):
        product = np.outer(root[:, i], root[:, j])
        changes[number] = (product + product.T) / np.sqrt(fit.nobs * (2 if i == j else 1))
    gradients = []
    chunk = max(8, min(256, 2**22 // fit.factor.size))
    for start in range(0, len(shifts), chunk):
        shift, change = (_STEP * array[start : start + chunk] for array in (shifts, changes))
        values = evaluate(displaced(fit, np.r_[shift, -shift], sigma + np.r_[change, -change], at))
        gradients.append((values[..., : len(shift)] - values[..., len(shift) :]) / (2 * _STEP))
    return np.concatenate(gradients, axis=-1)


def white_scores(fit: Estimation) -> Array:
    """What each period adds to each source of ``delta_gradients``, as (sources, periods).

    Their cross products are White's covariance of the sources, times T/(T − regressors).
    """
    k, end = fit.form.coefficients.shape
    shocks = np.linalg.solve(np.linalg.cholesky(fit.form.sigma), fit.residuals.T)
    basis = np.linalg.solve(fit.factor[:end, :end], fit.regressors().T)
    of_coefficients = (shocks[:, None] * basis).reshape(k * end, -1)
    rows, columns = np.tril_indices(k)
    products = shocks[rows] * shocks[columns]
    products -= products.mean(axis=1, keepdims=True)
    of_sigma = products / np.sqrt(fit.nobs * np.where(rows == columns, 2, 1))[:, None]
    freedom = fit.nobs - fit.specification.regressors
    return np.r_[of_coefficients, of_sigma] * np.sqrt(fit.nobs / freedom)
