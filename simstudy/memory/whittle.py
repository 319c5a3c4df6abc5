"""The local Whittle estimator (Robinson 1995)."""

from typing import Any

import numpy as np

from simstudy._core.batching import batched
from simstudy._core.errors import SimstudyError, require
from simstudy._core.jit import kernel
from simstudy._core.sides import Side
from simstudy._core.types import Array
from simstudy.memory.seasons import warn_of_seasonal_peaks
from simstudy.memory.series import as_rows
from simstudy.memory.spectrum import MemoryEstimate, frequency_count, periodogram, tested

BOUNDS = (-1.0, 2.0)
WHITTLE_BANDWIDTH = 0.65


@batched
def local_whittle(
    x: Any,
    *,
    bandwidth: float = WHITTLE_BANDWIDTH,
    side: Side = "two_sided",
    bounds: tuple[float, float] = BOUNDS,
) -> MemoryEstimate:
    """The local Whittle, or Gaussian semiparametric, estimate of the memory parameter d.

    It minimises log mean(ω_j^(2d) I(ω_j)) − 2d mean(log ω_j) over j = 1 … m.

    Parameters
    ----------
    x : array_like
        A series, an array with one in each row, or a DataFrame with one in each column.
    bandwidth : float
        m is ⌊n^bandwidth⌋, or ``bandwidth`` itself if that is a whole number.
    side : {"upper", "lower", "two_sided"}
        The alternative to d = 0.
    bounds : tuple
        The lowest and highest d.

    Returns
    -------
    MemoryEstimate
        The estimate and the test of d = 0. The standard error is the asymptotic 1 / (2√m), which
        holds for −0.5 < d < 0.75.

    References
    ----------
    Robinson (1995), Annals of Statistics 23, 1630–1661.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> from simstudy.memory import local_whittle
    >>> from simstudy.processes import FractionalNoise
    >>> found = local_whittle(FractionalNoise(d=0.3).simulate(5000, rng))
    >>> print(f"{found.estimate:.2f} ({found.se:.2f})")
    0.31 (0.03)
    """
    low, high = checked_bounds(bounds)
    rows = as_rows(x, 9, "local Whittle")
    m = frequency_count(rows.shape[1], bandwidth)
    warn_of_seasonal_peaks(x, rows, m)
    estimate = minimise(periodogram(rows, m), centred_logs(m), low, high)
    return tested(x, estimate, np.full_like(estimate, 0.5 / np.sqrt(m)), side, None)


def checked_bounds(bounds: Any) -> tuple[float, float]:
    message = f"bounds must be a lower and a higher d between −10 and 10, not {bounds!r}"
    try:
        low, high = np.asarray(bounds, dtype=float).tolist()
        ordered = -10 <= low < high <= 10
    except (TypeError, ValueError):
        raise SimstudyError(message) from None
    require(ordered, message)
    return low, high


def centred_logs(m: int) -> Array:
    """2 log ω_j less its mean, for j = 1 … m."""
    logs = 2 * np.log(np.arange(1, m + 1))
    return logs - logs.mean()


@kernel
def minimise(power: Array, logs: Array, lowest: float, highest: float) -> Array:
    """The objective is convex, so Newton's method inside a shrinking bracket finds its minimum."""
    estimates = np.empty(power.shape[0])
    for row in range(power.shape[0]):
        low = lowest
        high = highest
        d = min(max(0.0, low), high)
        for _ in range(100):
            mass = first = second = 0.0
            for j in range(logs.size):
                weight = power[row, j] * np.exp(d * logs[j])
                mass += weight
                first += weight * logs[j]
                second += weight * logs[j] ** 2
            slope = first / mass
            low, high = (low, d) if slope > 0 else (d, high)
            newton = d - slope / (second / mass - slope**2)
            previous = d
            d = newton if low <= newton <= high else (low + high) / 2
            if abs(d - previous) < 1e-10:
                break
        estimates[row] = d
    return estimates
