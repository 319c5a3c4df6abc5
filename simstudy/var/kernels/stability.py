"""Whether all roots lie inside the unit circle, without computing them."""

import numpy as np

from simstudy._core.jit import kernel
from simstudy._core.lanes import WIDTH, if_less, lanes, splat, zeros
from simstudy._core.types import Array
from simstudy.var.kernels.shape import Shape, to_levels


@kernel
def stability_margins(coefficients: Array, shape: Shape, unit_roots: int) -> Array:
    """Positive where a system is stable apart from its ``unit_roots``, and negative where not.

    Traces of the companion matrix's powers give its characteristic polynomial by Newton's
    identities, and the Schur–Cohn recursion tests that. The size of the margin is a lower bound of
    the polynomial on the unit circle, relative to its coefficients. By Rouché's theorem rounding
    can change the verdict only where the margin is as small as the rounding error.
    """
    k, p = shape.variables, shape.lags
    degree = k * p - unit_roots
    margins = np.empty((len(coefficients), WIDTH))
    lag_matrices, psi = zeros((k, p, k)), zeros((degree + 1, k, k))
    traces, polynomial = zeros((degree + 1,)), zeros((degree + 1,))
    for i in range(k):
        psi[0, i, i] = splat(1.0)
    polynomial[0] = splat(1.0)
    for group in range(len(coefficients)):
        to_levels(lanes(coefficients)[group], shape, lag_matrices)
        size = splat(1.0)
        for m in range(1, degree + 1):
            trace = splat(-unit_roots)
            for i in range(k):
                for j in range(k):
                    total = splat(0.0)
                    for lag in range(min(m, p)):
                        part, earlier = splat(0.0), np.uint64(m - 1 - lag)
                        for c in range(k):
                            part = part + lag_matrices[i, lag, c] * psi[earlier, c, j]
                        total = total + part
                        if i == j:
                            trace = trace + (lag + 1) * part
                    psi[m, i, j] = total
            traces[m] = trace
            total = splat(0.0)
            for j in range(m):
                total = total - polynomial[j] * traces[m - j]
            polynomial[m] = total / m
            size = size + abs(polynomial[m])

        bound, sign = 1.0 / size, splat(1.0)
        for m in range(degree, 0, -1):
            reflection = polynomial[m] + 0.0
            bound = bound * abs(1.0 - abs(reflection))
            sign = if_less(abs(reflection), 1.0, sign, -1.0)
            scale = 1.0 / (1.0 - reflection * reflection)
            for j in range(1, m // 2 + 1):
                low = (polynomial[j] - reflection * polynomial[m - j]) * scale
                polynomial[m - j] = (polynomial[m - j] - reflection * polynomial[j]) * scale
                polynomial[j] = low
        lanes(margins)[group] = sign * bound
    return margins
