"""Run a system forwards: simulate data, recover residuals, and trace responses."""

from typing import Any

import numpy as np

from simstudy._core.jit import helper, kernel
from simstudy._core.lanes import WIDTH, lanes, splat, zeros
from simstudy._core.types import Array
from simstudy.var.kernels.shape import Shape, compiled_term_position, to_levels

LEVEL, DIFFERENCE, ACCUMULATED = range(3)


@helper
def _from_the_past(lag_matrices: Any, i: int, y: Any, t: int, lags: int) -> Any:
    # Two sums, the newest values last, so that few additions wait for one another.
    even, odd, k = splat(0.0), splat(0.0), np.uint64(y.shape[0])
    row, one = np.uint64(i), np.uint64(1)
    for back in range(lags):
        lag, when = np.uint64(lags - 1 - back), np.uint64(t - lags + back)
        for pair in range(k >> one):
            j = pair << one
            even = even + lag_matrices[row, lag, j] * y[j, when]
            odd = odd + lag_matrices[row, lag, j + one] * y[j + one, when]
        if k & one:
            even = even + lag_matrices[row, lag, k - one] * y[k - one, when]
    return even + odd


@helper
def _advance(lag_matrices: Any, y: Any, start: int) -> None:
    """Add to each period from ``start`` on what its past implies; before row 0 the past is zero."""
    k, p = lag_matrices.shape[:2]
    for t in range(start, y.shape[1]):
        lags = min(t, p)
        for i in range(0, k - 3, 4):  # loads limit the speed, so four equations share each value
            i0, i1, i2, i3 = np.uint64(i), np.uint64(i + 1), np.uint64(i + 2), np.uint64(i + 3)
            s0, s1, s2, s3 = y[i0, t], y[i1, t], y[i2, t], y[i3, t]
            for back in range(lags):
                lag, when = np.uint64(lags - 1 - back), np.uint64(t - lags + back)
                for j in range(np.uint64(k)):
                    past = y[j, when]
                    s0 = s0 + lag_matrices[i0, lag, j] * past
                    s1 = s1 + lag_matrices[i1, lag, j] * past
                    s2 = s2 + lag_matrices[i2, lag, j] * past
                    s3 = s3 + lag_matrices[i3, lag, j] * past
            y[i0, t], y[i1, t], y[i2, t], y[i3, t] = s0, s1, s2, s3
        for i in range(k - k % 4, k):
            y[i, t] = y[i, t] + _from_the_past(lag_matrices, i, y, t, lags)


@helper
def _add_terms(coefficients: Any, terms: Array, shape: Shape, sign: float, y: Any) -> None:
    for i in range(shape.variables):
        later = y[i, y.shape[1] - terms.shape[1] :]
        for term in range(len(terms)):
            weight = sign * coefficients[i, compiled_term_position(shape, term)]
            for t in range(terms.shape[1]):
                later[t] = later[t] + weight * terms[term, t]


@helper
def run_forwards(coefficients: Any, terms: Array, shape: Shape, lag_matrices: Any, y: Any) -> None:
    """``y`` holds the first values and then the errors; the errors are replaced by the data."""
    to_levels(coefficients, shape, lag_matrices)
    _add_terms(coefficients, terms, shape, 1.0, y)
    _advance(lag_matrices, y, shape.lags)


@kernel
def simulate(coefficients: Array, terms: Array, shape: Shape, series: Array) -> None:
    """``run_forwards`` on packed series, with one group of coefficients or one for each."""
    lag_matrices = zeros((shape.variables, shape.lags, shape.variables))
    for group in range(len(series)):
        ours = lanes(coefficients)[group % len(coefficients)]
        run_forwards(ours, terms, shape, lag_matrices, lanes(series)[group])


@kernel
def residuals_of(coefficients: Array, terms: Array, shape: Shape, series: Array) -> Array:
    """Undo ``simulate``: packed residuals of shape (groups, variables, sample, WIDTH)."""
    k, p, n = shape.variables, shape.lags, series.shape[2]
    residuals = np.empty((len(series), k, n - p, WIDTH))
    lag_matrices = zeros((k, p, k))
    for group in range(len(series)):
        ours = lanes(coefficients)[group % len(coefficients)]
        y, out = lanes(series)[group], lanes(residuals)[group]
        to_levels(ours, shape, lag_matrices)
        for t in range(p, n):
            for i in range(k):
                out[i, t - p] = y[i, t] - _from_the_past(lag_matrices, i, y, t, p)
        _add_terms(ours, terms, shape, -1.0, out)
    return residuals


@kernel
def impulse_responses(
    coefficients: Array, impact: Array, shape: Shape, weights: Array, horizon: int, form: int
) -> Array:
    """Responses of the rows of ``weights``, as (response, shock, horizon, group, WIDTH)."""
    k, p, shocks = shape.variables, shape.lags, impact.shape[2]
    responses = np.empty((len(weights), shocks, horizon + 1, len(impact), WIDTH))
    lag_matrices, path, out = zeros((k, p, k)), zeros((k, horizon + 1)), lanes(responses)
    for group in range(len(impact)):
        to_levels(lanes(coefficients)[group], shape, lag_matrices)
        for shock in range(shocks):
            for i in range(k):
                path[i, 0] = lanes(impact)[group, i, shock]
                for h in range(1, horizon + 1):
                    path[i, h] = splat(0.0)
            _advance(lag_matrices, path, 1)
            for row in range(len(weights)):
                carried = splat(0.0)
                for h in range(horizon + 1):
                    level = splat(0.0)
                    for i in range(k):
                        level = level + weights[row, i] * path[i, h]
                    out[row, shock, h, group] = level + carried
                    if form == DIFFERENCE:
                        carried = -level
                    elif form == ACCUMULATED:
                        carried = carried + level
    return responses
