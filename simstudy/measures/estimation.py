"""Bias and spread of estimators. Monte Carlo errors follow from the delta method."""

from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.measures.reduction import Estimate, average, reduce, truth_of, variable


def estimates(cube: xr.Dataset, name: str | None) -> xr.DataArray:
    return variable(cube, name) if name else variable(cube, "estimate", "value", "count", "flag")


def mean(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The mean of the variable ``name``; by default of ``estimate``, or a method's plain number."""
    return reduce(cube, average, [estimates(cube, name)])


def bias(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The mean of the estimate less the truth."""
    arrays = [estimates(cube, name), truth_of(cube, truth)]
    return reduce(cube, lambda estimate, true: average(estimate - true), arrays)


def rmse(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The root of the mean squared error."""
    arrays = [estimates(cube, name), truth_of(cube, truth)]
    return reduce(cube, lambda estimate, true: _root_mean(np.square(estimate - true)), arrays)


def empirical_se(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The standard deviation of the estimate. Its error does not assume normality."""

    def spread(values: Array) -> Estimate:
        centre, _, n = average(values)
        return _root_mean(np.square(values - centre[..., None]) * (n / (n - 1))[..., None])

    return reduce(cube, spread, [estimates(cube, name)])


def _root_mean(squares: Array) -> Estimate:
    square, error, n = average(squares)
    root = np.sqrt(square)
    return root, np.where(root == 0, 0, error / (2 * root)), n
