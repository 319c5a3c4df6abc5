"""What a measure's formula reads: some cells of a cube, with replications along the last axis.

The measures of a summary share each slab, so what several of them need is computed once.
"""

from functools import cached_property

import numpy as np

from simstudy._core.types import Array
from simstudy.measures.reduction import Measured, average


class EstimateSlab:
    """Estimates and their truth, which is 0 for a measure that takes none. NaN marks a failure.

    ``scatter`` is the estimate, less the truth where that differs by replication.
    """

    def __init__(
        self, estimate: Array, truth: Array | None = None, scatter: Array | None = None
    ) -> None:
        self.estimate = estimate
        self.scatter = estimate if scatter is None else scatter
        self.truth = np.zeros(1) if truth is None else truth
        self.error = estimate if truth is None else estimate - truth

    @cached_property
    def sorted_errors(self) -> Array:
        return np.sort(self.error, axis=-1)

    @cached_property
    def mean_error(self) -> Measured:
        return average(self.error)

    @cached_property
    def mean_squared_error(self) -> Measured:
        return average(np.square(self.error))


class IntervalSlab:
    """Limits, their truth, the two ends of a gap if any set has one, and the nominal level."""

    def __init__(
        self,
        lower: Array,
        upper: Array,
        truth: Array | None = None,
        *gap: Array,
        level: float | None = None,
    ) -> None:
        self.lower = lower
        self.upper = upper
        self.truth = np.zeros(1) if truth is None else truth
        self.gap = gap
        self.level = np.nan if level is None else level

    @cached_property
    def counted(self) -> Array:
        return counted(self.lower, self.upper, self.truth)

    @cached_property
    def length(self) -> Array:
        """NaN where the truth is, as for a response that a restriction fixes."""
        return np.where(np.isnan(self.truth), np.nan, lengths(self.lower, self.upper))


def counted(lower: Array, upper: Array, true: Array) -> Array:
    return ~(np.isnan(lower) | np.isnan(upper) | np.isnan(true))


def lengths(lower: Array, upper: Array, *gap: Array) -> Array:
    """From limit to limit: a gap leaves two rays as long as the line."""
    return np.where(lower >= upper, 0, upper - lower)
