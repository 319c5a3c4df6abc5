"""The difference between two methods on the same replications."""

from collections.abc import Callable
from typing import Any, Literal, get_args

import xarray as xr

from simstudy._core.errors import check_choice
from simstudy._core.types import Array
from simstudy.measures.coverage import covers, intervals, nominal_level, scores
from simstudy.measures.estimation import estimates
from simstudy.measures.reduction import average, reduce, truth_of, variable
from simstudy.measures.rejection import rejections
from simstudy.measures.selection import select

Paired = Literal["rejection_rate", "coverage", "mean_length", "interval_score", "mean", "mse"]


def paired_difference(
    cube: xr.Dataset,
    first: str,
    second: str,
    measure: Paired = "rejection_rate",
    *,
    level: float | None = None,
    truth: Any = None,
    name: str | None = None,
) -> xr.Dataset:
    """A measure for the method ``first`` less that for ``second``, where both succeeded.

    Both saw the same data, so the error is usually far smaller than their separate ones suggest.
    """
    check_choice("measure", measure, get_args(Paired))
    (ours, score), (theirs, _) = (
        _scoring(select(cube, method=method).drop_vars("method"), measure, level, truth, name)
        for method in (first, second)
    )
    half = len(ours)
    return reduce(cube, lambda *s: average(score(*s[:half]) - score(*s[half:])), [*ours, *theirs])


def _scoring(
    cube: xr.Dataset, measure: Paired, level: float | None, truth: Any, name: str | None
) -> tuple[list[xr.DataArray], Callable[..., Array]]:
    """The variables a measure reads, and the score of a replication whose mean it is."""
    match measure:
        case "rejection_rate":
            stored, rejects = rejections(cube, 0.05 if level is None else level, None)
            return [stored], rejects
        case "coverage":
            return intervals(cube, truth), covers
        case "mean_length":
            return [variable(cube, "lower"), variable(cube, "upper")], lambda low, up: up - low
        case "interval_score":
            nominal = nominal_level(cube, level)
            return intervals(cube, truth), lambda low, up, true: scores(low, up, true, nominal)
        case "mse":
            return [estimates(cube, name), truth_of(cube, truth)], lambda x, true: (x - true) ** 2
        case "mean":
            return [estimates(cube, name)], lambda x: x
