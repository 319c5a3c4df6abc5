"""The order of variables that all kernels share.

With K variables and p lags in levels, a period's vector is

    [terms outside the relations | Δy_{t−1} … Δy_{t−p+1} | terms inside, y_{t−1} | Δy_t].

Coefficients are a K-row matrix over all of it but Δy_t.
"""

from typing import Any, NamedTuple

from simstudy._core.jit import helper


class Shape(NamedTuple):
    variables: int
    lags: int
    outside: int
    inside: int


def offsets(shape: Shape) -> tuple[int, int, int]:
    """Where the inside terms, y_{t−1} and Δy_t begin."""
    relations = shape.outside + shape.variables * (shape.lags - 1)
    return relations, relations + shape.inside, relations + shape.inside + shape.variables


def term_position(shape: Shape, term: int) -> int:
    return term if term < shape.outside else term + shape.variables * (shape.lags - 1)


compiled_offsets = helper(offsets)
compiled_term_position = helper(term_position)


@helper
def to_levels(coefficients: Any, shape: Shape, lag_matrices: Any) -> None:
    """Fill ``lag_matrices[i, lag, j]`` of the same system written in levels."""
    k = shape.variables
    _, levels, _ = compiled_offsets(shape)
    for i in range(k):
        for j in range(k):
            carried = coefficients[i, levels + j] + (1.0 if i == j else 0.0)
            for lag in range(shape.lags - 1):
                gamma = coefficients[i, shape.outside + lag * k + j]
                lag_matrices[i, lag, j] = carried + gamma
                carried = -gamma
            lag_matrices[i, shape.lags - 1, j] = carried
