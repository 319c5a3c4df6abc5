"""The length of intervals, and the score that weighs it against their misses."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import nominal_level
from simstudy.measures.reduction import (
    Measured,
    average,
    median,
    proportion,
    reduce_many,
)
from simstudy.measures.registry import (
    IntervalMeasure,
    register,
)
from simstudy.measures.slabs import IntervalSlab, counted
from simstudy.measures.truth.values import TrueValues

__all__ = ["interval_length", "interval_score"]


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
    definition = MEAN_LENGTH if centre == "mean" else MEDIAN_LENGTH

    def of_lengths(lower: Array, upper: Array, *gap: Array) -> list[Measured]:
        x = IntervalSlab(lower, upper)
        return [definition.formula(x), _unbounded(x)]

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
        score = INTERVAL_SCORE.formula(IntervalSlab(lower, upper, true, level=nominal))
        return [score, _unbounded(IntervalSlab(lower, upper))]

    def compute(lower: xr.DataArray, upper: xr.DataArray, *gap: xr.DataArray) -> xr.Dataset:
        return with_share(cube, of_scores, [lower, upper, true.beside(lower)])

    return measure(cube, "interval_score", "interval", compute)


def scores(lower: Array, upper: Array, true: Array, *gap: Array, level: float) -> Array:
    with np.errstate(invalid="ignore"):
        distance = np.maximum(lower - true, 0) + np.maximum(true - upper, 0)
        score = upper - lower + 2 / (1 - level) * distance
    return np.where(np.isnan(score) & counted(lower, upper, true), np.inf, score)


def with_share(
    cube: xr.Dataset, function: Callable[..., list[Measured]], arrays: Sequence[xr.DataArray]
) -> xr.Dataset:
    """Reduce by a function that gives a measure and the share of unbounded intervals behind it."""
    found, share = reduce_many(cube, function, 2, arrays)
    if "unbounded" in found.coords:  # a factor of that name keeps it
        return found
    return found.assign(unbounded=share["value"])


def _unbounded(x: IntervalSlab) -> Measured:
    return proportion(np.isinf(x.length), ~np.isnan(x.length))


def _occurs(share: xr.Dataset) -> bool:
    return bool((share["value"] > 0).any())


MEAN_LENGTH = register(
    IntervalMeasure(
        "mean_length",
        "Mean length of the intervals",
        formula=lambda x: average(x.length),
        needs_truth=False,
    )
)
MEDIAN_LENGTH = register(
    IntervalMeasure(
        "median_length",
        "Median length of the intervals",
        formula=lambda x: median(x.length),
        needs_truth=False,
    )
)
register(
    IntervalMeasure(
        "unbounded_share",
        "Share of unbounded intervals",
        formula=_unbounded,
        needs_truth=False,
        kept_if=_occurs,
    )
)
register(
    IntervalMeasure(
        "empty_share",
        "Share of empty intervals",
        formula=lambda x: proportion(x.lower > x.upper, ~np.isnan(x.length)),
        needs_truth=False,
        kept_if=_occurs,
    )
)
INTERVAL_SCORE = register(
    IntervalMeasure(
        "interval_score",
        "Interval score",
        "Length plus a penalty for misses; less is better.",
        formula=lambda x: average(scores(x.lower, x.upper, x.truth, level=x.level)),
        needs_level=True,
    )
)
