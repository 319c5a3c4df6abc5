"""From data to the Cholesky factor of their moment matrix, which is all that estimation needs.

Row a of the factor holds variable a in an orthonormal basis of the sample, so inner products of
rows are sample moments and regressions are triangular solves.
"""

from typing import Any, NamedTuple

import numpy as np

from simstudy._core.jit import helper, kernel
from simstudy._core.lanes import WIDTH, lanes, splat, zeros
from simstudy._core.types import Array
from simstudy.var.kernels.algebra import cholesky
from simstudy.var.kernels.shape import Shape, compiled_offsets, compiled_term_position


class Terms(NamedTuple):
    """Regressors that are the same in every draw, one in each row, over the estimation sample."""

    values: Array
    centred: Array
    means: Array
    gram: Array
    constant: int  # its row, or -1


def prepare_terms(values: Array, constant: int) -> Terms:
    means = np.zeros(len(values))
    if constant >= 0:
        means[constant + 1 :] = values[constant + 1 :].mean(axis=1)
    centred = np.ascontiguousarray(values - means[:, None])
    return Terms(np.array(values, order="C"), centred, means, centred @ centred.T, constant)


@kernel
def moment_factors(series: Array, terms: Terms, shape: Shape) -> Array:
    """Factors for packed series of shape (groups, variables, rows, WIDTH)."""
    size = compiled_offsets(shape)[2] + shape.variables
    factors = np.empty((len(series), size, size, WIDTH))
    y, work = lanes(series), zeros((2 * shape.variables, series.shape[2]))
    for group in range(len(series)):
        moment_factor(y[group], terms, shape, work, lanes(factors)[group])
    return factors


@helper
def moment_factor(y: Any, terms: Terms, shape: Shape, work: Any, out: Any) -> None:
    k, p = shape.variables, shape.lags
    n = y.shape[1]
    _, levels, _ = compiled_offsets(shape)
    # With a constant, levels are measured from their first value, so a large mean costs no digits.
    shift = 1.0 if terms.constant >= 0 else 0.0
    for i in range(k):
        origin = shift * y[i, 0]
        for t in range(1, n):
            work[i, t] = y[i, t] - y[i, t - 1]
            work[k + i, t] = y[i, t - 1] - origin

    sums = zeros((p,))
    _difference_moments(work, shape, sums, out)
    _level_moments(work, shape, out)
    for term in range(len(terms.centred)):
        a = compiled_term_position(shape, term)
        for other in range(term + 1):
            out[a, compiled_term_position(shape, other)] = splat(terms.gram[term, other])
        for i in range(k):
            _put(out, a, levels + i, _product_sum(terms.centred[term], work[k + i, p:]))
            _lagged_sums(terms.centred[term], work[i], 0, sums)
            for lag in range(p):
                _put(out, a, _difference(shape, lag) + i, sums[lag])
    cholesky(out)

    if terms.constant >= 0:  # adding the means back touches only the constant's row and columns
        one = compiled_term_position(shape, terms.constant)
        for c in range(one + 1):
            for i in range(k):
                out[levels + i, c] = out[levels + i, c] + y[i, 0] * out[one, c]
            for term in range(terms.constant + 1, len(terms.means)):
                a = compiled_term_position(shape, term)
                out[a, c] = out[a, c] + terms.means[term] * out[one, c]


@helper
def _difference(shape: Shape, lag: int) -> int:
    """Where Δy_{t−lag} begins."""
    return compiled_offsets(shape)[2] if lag == 0 else shape.outside + (lag - 1) * shape.variables


@helper
def _put(out: Any, a: int, b: int, value: Any) -> None:
    out[a, b] = value
    out[b, a] = value


@helper
def _difference_moments(work: Any, shape: Shape, sums: Any, out: Any) -> None:
    """Only products with Δy_t need a pass over the sample; lagging both just moves its ends."""
    k, p, n = shape.variables, shape.lags, work.shape[1]
    for i in range(k):
        for j in range(k):
            nearest = 0 if j <= i else 1
            _lagged_sums(work[i, p:], work[j], nearest, sums)
            for gap in range(nearest, p):
                total = sums[gap]
                _put(out, _difference(shape, 0) + i, _difference(shape, gap) + j, total)
                for lag in range(1, p - gap):
                    total = total + work[i, p - lag] * work[j, p - lag - gap]
                    total = total - work[i, n - lag] * work[j, n - lag - gap]
                    _put(out, _difference(shape, lag) + i, _difference(shape, lag + gap) + j, total)


@helper
def _level_moments(work: Any, shape: Shape, out: Any) -> None:
    """y_{t−1} = y_{t−2} + Δy_{t−1} carries a level's moments from one lag to the next."""
    k, p, n = shape.variables, shape.lags, work.shape[1]
    _, levels, _ = compiled_offsets(shape)
    for i in range(k):
        for j in range(i + 1):
            _put(out, levels + i, levels + j, _product_sum(work[k + i, p:], work[k + j, p:]))
        for j in range(k):
            total = _product_sum(work[k + i, p:], work[j, p:])
            _put(out, levels + i, _difference(shape, 0) + j, total)
            for lag in range(1, p):
                total = total + work[k + i, p - 1] * work[j, p - lag]
                total = total - work[k + i, n - 1] * work[j, n - lag]
                total = total + out[_difference(shape, 1) + i, _difference(shape, lag) + j]
                _put(out, levels + i, _difference(shape, lag) + j, total)


@helper
def _lagged_sums(x: Any, y: Any, nearest: int, sums: Any) -> None:
    """Inner products of x with y at each lag from ``nearest`` on; y starts len(sums) rows earlier.

    Loads limit the speed, so four lags share a pass and hand their values down in registers.
    """
    p, lag = len(sums), nearest
    while lag + 4 <= p:
        newest = y[p - lag :]
        y1, y2, y3 = y[p - lag - 1], y[p - lag - 2], y[p - lag - 3]
        s0 = s1 = s2 = s3 = splat(0.0)
        for t in range(len(x)):
            now, y0 = x[t], newest[t]
            s0, s1, s2, s3 = s0 + now * y0, s1 + now * y1, s2 + now * y2, s3 + now * y3
            y1, y2, y3 = y0, y1, y2
        sums[lag], sums[lag + 1], sums[lag + 2], sums[lag + 3] = s0, s1, s2, s3
        lag += 4
    for single in range(lag, p):
        sums[single] = _product_sum(x, y[p - single :])


@helper
def _product_sum(x: Any, y: Any) -> Any:
    """The inner product over the length of x, which may hold plain numbers."""
    even, odd = splat(0.0), splat(0.0)  # two sums, so that an addition need not wait for the last
    for pair in range(len(x) // 2):
        even = even + x[2 * pair] * y[2 * pair]
        odd = odd + x[2 * pair + 1] * y[2 * pair + 1]
    return even + odd + (len(x) % 2) * x[len(x) - 1] * y[len(x) - 1]
