"""Coverage and length of the intervals that methods return as ``lower`` and ``upper``.

Limits may be infinite, and a lower limit above the upper one is the empty set. Where the truth is
NaN, as for a response fixed by a restriction, nothing is counted. A set of two rays has infinite
limits, and leaves out what lies strictly between ``gap_lower`` and ``gap_upper``.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_level, require
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import stated_level
from simstudy.measures.outputs.by_name import MeasureInput
from simstudy.measures.outputs.by_role import inputs_for
from simstudy.measures.reduction import (
    Measured,
    average,
    median,
    proportion,
    reduce,
    reduce_many,
)
from simstudy.measures.truth.values import TrueValues


def nominal_level(cube: xr.Dataset, level: float | None) -> float:
    nominal = (stated_level(cube) or 0.95) if level is None else level
    check_level(nominal)
    return nominal


def counted(lower: Array, upper: Array, true: Array) -> Array:
    return ~(np.isnan(lower) | np.isnan(upper) | np.isnan(true))


def contains(lower: Array, upper: Array, true: Array | float, *gap: Array) -> Array:
    within = (lower <= true) & (true <= upper)
    return within & ~((gap[0] < true) & (true < gap[1])) if gap else within


def covers(lower: Array, upper: Array, true: Array, *gap: Array) -> Array:
    return np.where(counted(lower, upper, true), contains(lower, upper, true, *gap), np.nan)


def covered(lower: Array, upper: Array, true: Array, *gap: Array) -> Measured:
    return proportion(contains(lower, upper, true, *gap), counted(lower, upper, true))


def missed(lower: Array, upper: Array, true: Array, *gap: Array, side: str) -> Measured:
    """An empty set misses, but on neither side; so does a set with the truth in its gap."""
    beyond = true < lower if side == "below" else true > upper
    return proportion(beyond & (lower <= upper), counted(lower, upper, true))


def lengths(lower: Array, upper: Array, *gap: Array) -> Array:
    """From limit to limit: a gap leaves two rays as long as the line."""
    return np.where(lower >= upper, 0, upper - lower)


def unbounded(length: Array) -> Measured:
    return proportion(np.isinf(length), ~np.isnan(length))


def scores(lower: Array, upper: Array, true: Array, *gap: Array, level: float) -> Array:
    with np.errstate(invalid="ignore"):
        distance = np.maximum(lower - true, 0) + np.maximum(true - upper, 0)
        score = upper - lower + 2 / (1 - level) * distance
    return np.where(np.isnan(score) & counted(lower, upper, true), np.inf, score)


def coverage(cube: xr.Dataset, *, truth: Any = None) -> xr.Dataset:
    """The share of intervals that contain the truth.

    A method without limits has those of its ``estimate``, ``se`` and ``df``, at the study's factor
    or setting ``level``, or else at 95%.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.

    Returns
    -------
    Dataset
        ``value``, its Monte Carlo error ``mcse``, and the count ``n_valid``.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.

    Examples
    --------
    >>> import simstudy as ss
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> def z_interval(x, n):
    ...     reach = 1.96 * x.std(ddof=1) / n**0.5
    ...     return {"lower": x.mean() - reach, "upper": x.mean() + reach}
    >>> cube = ss.Study(ss.grid(n=[5, 50]), normal, {"z": z_interval}, truth=0).run(1000)
    >>> print(ss.to_table(ss.coverage(cube)).round(3))
        n method  value   mcse  n_valid
    0   5      z  0.879  0.010     1000
    1  50      z  0.942  0.007     1000
    """
    return _of_intervals(cube, "coverage", covered, truth)


def miss_rate(
    cube: xr.Dataset, side: Literal["below", "above"], *, truth: Any = None
) -> xr.Dataset:
    """The share of replications in which the truth lies below, or above, the interval.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    side : {"below", "above"}
        Where the truth lies.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    check_choice("side", side, ("below", "above"))
    return _of_intervals(cube, "miss_rate", partial(missed, side=side), truth)


def interval_length(cube: xr.Dataset, centre: Literal["mean", "median"] = "mean") -> xr.Dataset:
    """The mean or median length of the intervals.

    One unbounded interval makes the mean infinite. An empty set has the length 0.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    centre : {"mean", "median"}
        How to summarise the lengths.

    Returns
    -------
    Dataset
        ``value``, ``mcse``, ``n_valid``, and the share that are ``unbounded``.
    """
    check_choice("centre", centre, ("mean", "median"))
    summary = average if centre == "mean" else median

    def of_lengths(lower: Array, upper: Array, *gap: Array) -> list[Measured]:
        length = lengths(lower, upper)
        return [summary(length), unbounded(length)]

    return measure(cube, "interval_length", "interval", lambda *a: with_share(cube, of_lengths, a))


def interval_score(
    cube: xr.Dataset, level: float | None = None, *, truth: Any = None
) -> xr.Dataset:
    """The mean of an interval's length plus 2 / (1 − level) times the distance of a miss.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    level : float, optional
        The confidence level; by default the study's setting ``level``, or else 0.95.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.

    Returns
    -------
    Dataset
        ``value``, ``mcse``, ``n_valid``, and the share of intervals that are ``unbounded``. One
        such makes the score infinite.

    References
    ----------
    Gneiting and Raftery (2007), Journal of the American Statistical Association 102, 359–378.
    """
    nominal, true = nominal_level(cube, level), TrueValues(cube, truth)

    def of_scores(lower: Array, upper: Array, true: Array) -> list[Measured]:
        return [
            average(scores(lower, upper, true, level=nominal)),
            unbounded(lengths(lower, upper)),
        ]

    def compute(lower: xr.DataArray, upper: xr.DataArray, *gap: xr.DataArray) -> xr.Dataset:
        return with_share(cube, of_scores, [lower, upper, true.beside(lower)])

    return measure(cube, "interval_score", "interval", compute)


def path_coverage(cube: xr.Dataset, along: str = "horizon", *, truth: Any = None) -> xr.Dataset:
    """The share of replications whose band contains the truth everywhere along a dimension.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    along : str
        The dimension of the path.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    check_choice("dimension", along, [dim for dim in cube.dims if dim != "rep"])
    compute = partial(paths_covered, cube, TrueValues(cube, truth), along)
    return measure(cube, "path_coverage", "interval", compute, paths(cube, along))


def paths(cube: xr.Dataset, along: str) -> list[MeasureInput]:
    found = [source for source in inputs_for(cube, "interval") if along in source.arrays[0].dims]
    require(found, f"no method returns 'lower' and 'upper' with the dimension {along!r}")
    return found


def paths_covered(
    cube: xr.Dataset,
    truth: TrueValues,
    along: str,
    lower: xr.DataArray,
    upper: xr.DataArray,
    *gap: xr.DataArray,
) -> xr.Dataset:
    def whole_path(*slabs: Array) -> Measured:
        verdicts = covers(*slabs)
        return proportion((verdicts == 0).sum(axis=-2) == 0, (verdicts >= 0).sum(axis=-2) > 0)

    return reduce(cube, whole_path, [lower, upper, truth.beside(lower), *gap], over=[along])


def with_share(
    cube: xr.Dataset, function: Callable[..., list[Measured]], arrays: Sequence[xr.DataArray]
) -> xr.Dataset:
    """Reduce by a function that gives a measure and the share of unbounded intervals behind it."""
    found, share = reduce_many(cube, function, 2, arrays)
    if "unbounded" in found.coords:  # a factor of that name keeps it
        return found
    return found.assign(unbounded=share["value"])


def _of_intervals(
    cube: xr.Dataset, title: str, function: Callable[..., Measured], truth: Any
) -> xr.Dataset:
    true = TrueValues(cube, truth)

    def compute(lower: xr.DataArray, upper: xr.DataArray, *gap: xr.DataArray) -> xr.Dataset:
        return reduce(cube, function, [lower, upper, true.beside(lower), *gap])

    return measure(cube, title, "interval", compute)
