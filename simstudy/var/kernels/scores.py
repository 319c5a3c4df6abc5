"""The variance of a sum of scores, on lanes."""

import math
from typing import Any

from simstudy._core.jit import helper
from simstudy._core.lanes import splat


@helper
def bartlett(scores: Any, length: int, lags: int) -> Any:
    """Newey and West's estimate; without lags it is White's.

    Their weighted autocovariances add up to the mean square of moving sums of lags + 1 scores,
    which costs the same for any number of lags.
    """
    total = splat(0.0)
    if lags == 0:
        for t in range(length):
            total = total + scores[t] * scores[t]
        return total
    window = splat(0.0)
    for t in range(length + lags):
        if t < length:
            window = window + scores[t]
        if t > lags:
            window = window - scores[t - lags - 1]
        total = total + window * window
    return total / (lags + 1.0)


@helper
def cosine(scores: Any, length: int, count: int) -> Any:
    """The equal-weighted estimate from the first ``count`` cosine transforms."""
    total = splat(0.0)
    for j in range(1, count + 1):
        angle = math.pi * j / length
        twice = 2 * math.cos(angle)
        wave = before = math.cos(angle / 2)
        transform = splat(0.0)
        for t in range(length):
            transform = transform + wave * scores[t]
            wave, before = twice * wave - before, wave  # cos((t + ½) angle), by recurrence
        total = total + transform * transform
    return total * (2.0 / count)
