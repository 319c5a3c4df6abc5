"""The exact local Whittle estimator (Shimotsu and Phillips 2005; Shimotsu 2010).

The objective has spurious local minima, so no search from a starting value is safe. Its exponential
is so smooth that a polynomial reproduces it over a unit of d, and all the minima of that are found.
"""

import warnings
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev

from simstudy._core.batching import batched
from simstudy._core.errors import check_choice, require
from simstudy._core.jit import helper, kernel
from simstudy._core.sides import Side
from simstudy._core.types import Array
from simstudy.memory.differenced import mean_power
from simstudy.memory.seasons import warn_of_seasonal_peaks
from simstudy.memory.series import as_rows, rescaled
from simstudy.memory.spectrum import MemoryEstimate, frequency_count, tested
from simstudy.memory.whittle import WHITTLE_BANDWIDTH, checked_bounds

_NODES = chebyshev.chebpts1(22)
_TO_POLYNOMIAL = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_TO_DERIVATIVE = chebyshev.chebder(_TO_POLYNOMIAL, axis=1)
_GRID = np.linspace(-1, 1, 65)
_TO_SLOPES = chebyshev.chebval(_GRID, _TO_DERIVATIVE.T)
# The pieces are at most a unit long, and meet where Shimotsu's weight has its joints.
_JOINTS = np.r_[np.arange(-10.5, 1), np.arange(0.75, 11)]


@batched
def exact_local_whittle(
    x: Any,
    *,
    bandwidth: float = WHITTLE_BANDWIDTH,
    mean: Literal["unknown", "sample", "zero"] = "unknown",
    trend: bool = False,
    bounds: tuple[float, float] = (-1.0, 2.2),
    side: Side = "two_sided",
) -> MemoryEstimate:
    """Estimate d, stationary or not, by the exact local Whittle likelihood.

    The estimate is the global minimum of log mean I_d(ω_j) − 2d mean(log ω_j) over j = 1 … m, where
    I_d is the periodogram of (1 − L)^d (x − μ), with nothing before the first value. Shimotsu's
    two-step algorithm searches near a first estimate, and in a short series can stop at another
    minimum.

    Parameters
    ----------
    x : array_like
        A series, an array with one in each row, or a DataFrame with one in each column.
    bandwidth : float
        m is ⌊n^bandwidth⌋, or ``bandwidth`` itself if that is a whole number.
    mean : {"unknown", "sample", "zero"}
        ``"unknown"`` takes μ as w times the sample mean plus 1 − w times the first value, with
        w = 1 up to d = ½, 0 from ¾, and (1 + cos 4πd) / 2 between; it holds for −½ < d < 2.
        ``"sample"`` takes the sample mean, and holds for −½ < d < 1. ``"zero"`` holds for any d,
        but only if μ is known to be 0.
    trend : bool
        Whether to remove a linear trend first, by least squares. Then d must be below 7/4.
    bounds : tuple
        The lowest and highest d. An estimate on a bound comes with a warning.
    side : {"upper", "lower", "two_sided"}
        The alternative to d = 0.

    Returns
    -------
    MemoryEstimate
        The estimate, its asymptotic standard error 1 / (2√m), and the test of d = 0.

    References
    ----------
    Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of fractional
    integration. Annals of Statistics 33, 1890–1933.

    Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with unknown mean
    and time trend. Econometric Theory 26, 501–540.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> from simstudy.memory import exact_local_whittle
    >>> found = exact_local_whittle(100 + rng.standard_normal(5000).cumsum())
    >>> print(f"{found.estimate:.2f} ({found.se:.2f})")
    1.02 (0.03)
    """
    check_choice("mean", mean, ("unknown", "sample", "zero"))
    check_choice("trend", trend, (False, True))
    require(not (trend and mean == "zero"), 'a trend has its own intercept, so not mean="zero"')
    low, high = checked_bounds(bounds)
    rows = as_rows(x, 9, "exact local Whittle", rescales=True)
    m = frequency_count(rows.shape[1], bandwidth)
    warn_of_seasonal_peaks(x, rows, m)
    rows = _adjusted(rescaled(rows), mean, trend)
    edges = [low, *_JOINTS[(low < _JOINTS) & (high > _JOINTS)], high]
    minima = [_minimum(rows, m, *piece, mean == "unknown") for piece in pairwise(edges)]
    places, values = np.swapaxes(minima, 0, 1)
    estimate = places[values.argmin(axis=0), np.arange(len(rows))]
    if np.isin(estimate, (low, high)).any():
        warnings.warn(
            f"an exact local Whittle estimate lies on a bound, {low:g} or {high:g}, where its "
            "standard error does not hold; widen the bounds",
            stacklevel=2,
        )
    return tested(x, estimate, np.full_like(estimate, 0.5 / np.sqrt(m)), side, None)


def _adjusted(rows: Array, mean: str, trend: bool) -> Array:
    """The rows without their mean or trend."""
    if mean != "zero":
        rows = rows - rows[:, :1]  # exact, however large the mean
        rows -= rows.mean(axis=1, keepdims=True)
    if trend:
        time = np.linspace(-1, 1, rows.shape[1])
        rows -= np.outer(rows @ time / (time @ time), time)
    return rows


def _minimum(rows: Array, m: int, low: float, high: float, weighted: bool) -> tuple[Array, Array]:
    """Each row's best d in one piece, and the exponential of the objective there."""
    orders = low + (high - low) * (_NODES + 1) / 2
    shares = np.zeros_like(orders)
    if weighted and low >= 0.75:
        rows = rows - rows[:, :1]
    elif weighted and low >= 0.5:
        shares = (1 - np.cos(4 * np.pi * orders)) / 2
    mean_log = np.log(2 * np.pi * np.arange(1, m + 1) / rows.shape[1]).mean()
    values = mean_power(rows, m, orders, shares) * np.exp(-2 * orders * mean_log)
    place, value = _lowest(
        values @ _TO_POLYNOMIAL, values @ _TO_DERIVATIVE, values @ _TO_SLOPES, _GRID
    )
    return (low * (1 - place) + high * (1 + place)) / 2, value


@kernel
def _lowest(polynomials: Array, derivatives: Array, slopes: Array, grid: Array) -> Array:
    """The place and value of each polynomial's minimum on [−1, 1], given its slopes on a grid."""
    out = np.empty((2, len(polynomials)))
    for row in range(len(polynomials)):
        polynomial = polynomials[row]
        best = -1.0 if _at(polynomial, -1.0) < _at(polynomial, 1.0) else 1.0
        for i in range(grid.size - 1):
            if slopes[row, i] < 0 <= slopes[row, i + 1]:
                place = _root(derivatives[row], grid[i], grid[i + 1])
                if _at(polynomial, place) <= _at(polynomial, best):
                    best = place
        out[0, row] = best
        out[1, row] = _at(polynomial, best)
    return out


@helper
def _root(polynomial: Array, low: float, high: float) -> float:
    while high - low > 1e-11:
        middle = (low + high) / 2
        if _at(polynomial, middle) < 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@helper
def _at(polynomial: Array, point: float) -> float:
    """Clenshaw's recurrence for a Chebyshev series."""
    last = before = 0.0
    for k in range(polynomial.size - 1, 0, -1):
        last, before = polynomial[k] - before + 2 * point * last, last
    return polynomial[0] - before + point * last
