"""How much of the impacts' estimation error each period of the sample causes."""

from typing import NamedTuple

import numpy as np

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.bound import Identification

_STEP = 1e-2  # of one period's influence, which is itself of order 1/T
_CHUNK = 256


class Influence(NamedTuple):
    """``values`` by variable, shock and period, whether the impacts use slopes, and their VAR."""

    values: Array
    uses_slopes: bool
    estimation: Estimation


def impact_influence(estimation: Estimation, identification: Identification) -> Influence:
    """The impacts' derivative along each period's influence on an unrestricted VAR in levels.

    That is u x′(X′X)⁻¹ on the coefficients and (u u′ less its mean)/T on Σ.
    """
    form, residuals = estimation.form, estimation.residuals
    basis, triangle = np.linalg.qr(_regressors(estimation))
    leverages = np.linalg.solve(triangle, basis.T).T
    mean_square = residuals.T @ residuals / estimation.nobs

    def impacts(shifts: Array, changes: Array) -> Array:
        systems = form.system.with_coefficients(form.coefficients + shifts)
        return identification.impacts(systems.with_covariances(form.sigma + changes))

    parts = []
    for start in range(0, estimation.nobs, _CHUNK):
        u = residuals[start : start + _CHUNK, :, None]
        shifts = _STEP * u * leverages[start : start + _CHUNK, None]
        changes = _STEP * (u * u.mT - mean_square) / estimation.specification.divisor
        parts.append((impacts(shifts, changes) - impacts(-shifts, -changes)) / (2 * _STEP))
    # A scheme or a shock's size can use long-run effects. If neither does, slopes change nothing.
    fixed = np.zeros_like(changes)
    uses_slopes = not np.array_equal(impacts(shifts, fixed), impacts(-shifts, fixed))
    return Influence(np.moveaxis(np.concatenate(parts), 0, -1), uses_slopes, estimation)


def _regressors(estimation: Estimation) -> Array:
    """In the coefficients' order: outside terms, lagged differences, inside terms, levels."""
    shape = estimation.specification.shape
    terms = estimation.specification.terms.values.T
    y = estimation.rows.values()[0]
    changes = np.diff(y, axis=0)
    lagged = [changes[shape.lags - 1 - lag : -lag] for lag in range(1, shape.lags)]
    outside, inside = np.hsplit(terms, [shape.outside])
    return np.hstack([outside, *lagged, inside, y[shape.lags - 1 : -1]])
