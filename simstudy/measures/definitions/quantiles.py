"""Measures of estimators that need no moments, such as those with weak instruments lack."""

from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.measures.definitions.estimation import of_errors, of_spread
from simstudy.measures.reduction import Measured, order_statistic
from simstudy.measures.registry import (
    EstimateMeasure,
    register,
)

__all__ = ["interquartile_range", "median_absolute_error", "median_bias"]


def median_bias(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The median of the estimate less the truth.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return of_errors(cube, MEDIAN_BIAS, name, truth)


def median_absolute_error(
    cube: xr.Dataset, *, truth: Any = None, name: str | None = None
) -> xr.Dataset:
    """The median distance of the estimate from the truth.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return of_errors(cube, MEDIAN_ABSOLUTE_ERROR, name, truth)


def interquartile_range(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The estimate's upper quartile less its lower one, interpolated as by ``np.quantile``.

    Where the truth differs by replication, these are the quartiles of the estimate less the truth.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return of_spread(cube, INTERQUARTILE_RANGE, name)


def between_quartiles(ordered: Array) -> Measured:
    low, low_error, n = sorted_quantile(ordered, 0.25)
    high, high_error, _ = sorted_quantile(ordered, 0.75)
    # In large samples the quartiles of any continuous law have the correlation 1/3.
    variance = low_error**2 + high_error**2 - 2 / 3 * low_error * high_error
    return high - low, np.sqrt(variance), n


def sorted_quantile(ordered: Array, share: float = 0.5) -> Measured:
    """The error is read off the order statistics of a 95% interval around the quantile."""
    n = (~np.isnan(ordered)).sum(axis=-1)
    position = (n - 1) * share
    reach = 1.96 * np.sqrt(n * share * (1 - share))
    low, value, high = (order_statistic(ordered, position + k * reach, n) for k in (-1, 0, 1))
    return value, np.where(n > 1, (high - low) / 3.92, np.nan), n


MEDIAN_BIAS = register(
    EstimateMeasure(
        "median_bias",
        "Median bias",
        "The median of the estimate less the truth.",
        formula=lambda x: sorted_quantile(x.sorted_errors),
        drawn=False,
    )
)
MEDIAN_ABSOLUTE_ERROR = register(
    EstimateMeasure(
        "median_absolute_error",
        "Median absolute error",
        formula=lambda x: sorted_quantile(np.sort(np.abs(x.error), axis=-1)),
        drawn=False,
    )
)
INTERQUARTILE_RANGE = register(
    EstimateMeasure(
        "interquartile_range",
        "Interquartile range of the estimates",
        "That of their errors if the truth varies.",
        formula=lambda x: between_quartiles(x.sorted_errors),
        drawn=False,
    )
)
