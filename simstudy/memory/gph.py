"""The log-periodogram regression of Geweke and Porter-Hudak (1983)."""

from typing import Any, Literal

import numpy as np

from simstudy._core.batching import batched
from simstudy._core.errors import check_choice
from simstudy._core.sides import Side
from simstudy.memory.seasons import warn_of_seasonal_peaks
from simstudy.memory.series import as_rows
from simstudy.memory.spectrum import MemoryEstimate, frequency_count, periodogram, tested


@batched
def gph(
    x: Any,
    *,
    bandwidth: float = 0.5,
    se: Literal["ols", "asymptotic"] = "ols",
    side: Side = "two_sided",
) -> MemoryEstimate:
    """Geweke and Porter-Hudak's log-periodogram estimate of the memory parameter d.

    It is the slope of log I(ω_j) on −log(4 sin²(ω_j / 2)), j = 1 … m.

    Parameters
    ----------
    x : array_like
        A series, an array with one in each row, or a DataFrame with one in each column.
    bandwidth : float
        m is ⌊n^bandwidth⌋, or ``bandwidth`` itself if that is a whole number.
    se : {"ols", "asymptotic"}
        ``"ols"`` is the usual t test with m − 2 degrees of freedom, as in Gursel (2002).
        ``"asymptotic"`` takes the error variance as π²/6 and the statistic as normal.
    side : {"upper", "lower", "two_sided"}
        The alternative to d = 0.

    Returns
    -------
    MemoryEstimate
        The estimate, its standard error, and the test of d = 0.

    References
    ----------
    Geweke and Porter-Hudak (1983), Journal of Time Series Analysis 4, 221–238.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> from simstudy.memory import gph
    >>> from simstudy.processes import FractionalNoise
    >>> found = gph(FractionalNoise(d=0.3).simulate(5000, rng))
    >>> print(f"{found.estimate:.2f} ({found.se:.2f})")
    0.38 (0.09)
    """
    check_choice("se", se, ("ols", "asymptotic"))
    rows = as_rows(x, 9, "GPH")
    n = rows.shape[1]
    m = frequency_count(n, bandwidth)
    warn_of_seasonal_peaks(x, rows, m)
    regressor = -2 * np.log(2 * np.sin(np.pi * np.arange(1, m + 1) / n))
    regressor -= regressor.mean()
    spread = regressor @ regressor
    logs = np.log(periodogram(rows, m))
    logs -= logs.mean(axis=1, keepdims=True)
    estimate = logs @ regressor / spread
    if se == "asymptotic":
        return tested(x, estimate, np.full_like(estimate, np.pi / np.sqrt(6 * spread)), side, None)
    variance = np.square(logs - np.outer(estimate, regressor)).sum(axis=1) / (m - 2)
    return tested(x, estimate, np.sqrt(variance / spread), side, m - 2)
