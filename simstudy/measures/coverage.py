"""Coverage and length of the intervals that methods return as ``lower`` and ``upper``.

Where the truth is NaN, as for a response fixed by a restriction, nothing is counted.
"""

import json
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_level
from simstudy._core.types import Array
from simstudy.measures.reduction import (
    Estimate,
    average,
    order_statistic,
    proportion,
    reduce,
    truth_of,
    variable,
)


def intervals(cube: xr.Dataset, truth: Any) -> list[xr.DataArray]:
    return [variable(cube, "lower"), variable(cube, "upper"), truth_of(cube, truth)]


def stated_level(cube: xr.Dataset) -> float | None:
    """The study's setting ``level``, if it is one."""
    level = json.loads(cube.attrs.get("settings", "{}")).get("level")
    return level if isinstance(level, float) and 0 < level < 1 else None


def nominal_level(cube: xr.Dataset, level: float | None) -> float:
    nominal = (stated_level(cube) or 0.95) if level is None else level
    check_level(nominal)
    return nominal


def covers(lower: Array, upper: Array, true: Array) -> Array:
    return np.where(np.isnan(lower + true), np.nan, (lower <= true) & (true <= upper))


def covered(lower: Array, upper: Array, true: Array) -> Estimate:
    verdicts = covers(lower, upper, true)
    return proportion(verdicts == 1, ~np.isnan(verdicts))


def missed(lower: Array, upper: Array, true: Array, side: str) -> Estimate:
    return proportion(true < lower if side == "below" else true > upper, ~np.isnan(lower + true))


def scores(lower: Array, upper: Array, true: Array, level: float) -> Array:
    distance = np.maximum(lower - true, 0) + np.maximum(true - upper, 0)
    return upper - lower + 2 / (1 - level) * distance


def median(values: Array) -> Estimate:
    """The median. Its error is read off the order statistics of a 95% interval around it."""
    ordered = np.sort(values, axis=-1)
    n = (~np.isnan(ordered)).sum(axis=-1)
    middle, reach = (n - 1) / 2, 0.98 * np.sqrt(n)
    spread = order_statistic(ordered, middle + reach) - order_statistic(ordered, middle - reach)
    return order_statistic(ordered, middle), spread / 3.92, n


def coverage(cube: xr.Dataset, *, truth: Any = None) -> xr.Dataset:
    """The share of intervals that contain the truth."""
    return reduce(cube, covered, intervals(cube, truth))


def miss_rate(
    cube: xr.Dataset, side: Literal["below", "above"], *, truth: Any = None
) -> xr.Dataset:
    """The share of replications in which the truth lies below, or above, the interval."""
    check_choice("side", side, ("below", "above"))
    return reduce(cube, partial(missed, side=side), intervals(cube, truth))


def interval_length(cube: xr.Dataset, centre: Literal["mean", "median"] = "mean") -> xr.Dataset:
    """The mean or median length."""
    check_choice("centre", centre, ("mean", "median"))
    summary = average if centre == "mean" else median
    ends = [variable(cube, "lower"), variable(cube, "upper")]
    return reduce(cube, lambda lower, upper: summary(upper - lower), ends)


def interval_score(
    cube: xr.Dataset, level: float | None = None, *, truth: Any = None
) -> xr.Dataset:
    """Length plus 2 / (1 − level) times the distance of a miss (Gneiting and Raftery 2007).

    The level is by default the study's setting ``level``, or else 0.95.
    """
    level = nominal_level(cube, level)
    return reduce(
        cube, lambda *slabs: average(partial(scores, level=level)(*slabs)), intervals(cube, truth)
    )


def path_coverage(cube: xr.Dataset, along: str = "horizon", *, truth: Any = None) -> xr.Dataset:
    """The share of replications whose band contains the truth everywhere along a dimension."""
    arrays = intervals(cube, truth)
    check_choice("dimension", along, arrays[0].dims)

    def whole_path(*slabs: Array) -> Estimate:
        verdicts = covers(*slabs)
        return proportion((verdicts == 0).sum(axis=-2) == 0, (verdicts >= 0).sum(axis=-2) > 0)

    return reduce(cube, whole_path, arrays, over=[along])
