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
from simstudy.var.fit import VarFit
from simstudy.var.systems import Systems, first

_STEP = 1e-4
_MOST = 5000


def displaced(fit: VarFit, shifts: Array, sigmas: Array) -> Systems:
    """Systems whose coordinates are the fitted ones plus ``shifts`` (count, K, regressors)."""
    factor, end = first(fit._factors), shifts.shape[2]
    factor[end:, :end] = first(fit._systems.coefficients) @ factor[:end, :end]
    factor[end:, end:] = np.linalg.cholesky(first(fit._systems.sigma) * fit._specification.divisor)
    packed = pack(shifts)
    factors = np.repeat(pack(factor[None]), len(packed), axis=0)
    factors[:, end:, :end] += packed
    systems = fit._specification.estimate(factors, len(shifts), fit._systems.relations)
    return replace(systems, sigma=pack(sigmas))


def delta_gradients(fit: VarFit, evaluate: Callable[[Systems], Array]) -> Array:
    """Derivatives along independent sources of estimation error of variance one, on the last axis.

    Their sum of squares is the delta method's variance, with Gaussian errors and β taken as known.
    """
    k, end = fit._systems.coefficients.shape[1:3]
    require(
        k * end <= _MOST, f"the delta method takes at most {_MOST:,} coefficients, not {k * end:,}"
    )
    sigma = first(fit._systems.sigma)
    root = np.linalg.cholesky(sigma)
    pairs = list(zip(*np.tril_indices(k)))
    shifts, changes = (
        np.zeros((k * end + len(pairs), k, end)),
        np.zeros((k * end + len(pairs), k, k)),
    )
    shifts[: k * end] = root @ np.eye(k * end).reshape(-1, k, end)
    for number, (i, j) in enumerate(pairs, start=k * end):
        product = np.outer(root[:, i], root[:, j])
        changes[number] = (product + product.T) / np.sqrt(fit.nobs * (2 if i == j else 1))
    gradients, chunk = [], max(8, min(256, 2**26 // fit._factors.size))
    for start in range(0, len(shifts), chunk):
        shift, change = (_STEP * array[start : start + chunk] for array in (shifts, changes))
        values = evaluate(displaced(fit, np.r_[shift, -shift], sigma + np.r_[change, -change]))
        gradients.append((values[..., : len(shift)] - values[..., len(shift) :]) / (2 * _STEP))
    return np.concatenate(gradients, axis=-1)
