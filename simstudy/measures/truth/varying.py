"""A truth that differs by replication. Spread is then that of the errors, not of the estimates."""

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.measures.reduction import Measured, derived, has_values, reduce
from simstudy.measures.truth.values import TrueValues, stored_truth


def differs(truth: Array) -> Array:
    """Whether a truth changes along the last axis by more than rounding."""
    high = np.fmax.reduce(truth, axis=-1)
    return high - np.fmin.reduce(truth, axis=-1) > 1e-14 * np.abs(high)


def where_differs(truth: xr.DataArray) -> xr.DataArray:
    """The same by cell, method and label."""

    def count(values: Array) -> Measured:
        found = differs(values)
        return found, found, found

    if "rep" not in truth.dims:
        return xr.DataArray(False)
    return reduce(xr.Dataset(), count, [truth])["n_valid"] > 0


def has_varying_truth(cube: xr.Dataset) -> bool:
    stored = stored_truth(cube)
    return stored is not None and bool(where_differs(stored).any())


def less_varying_truth(cube: xr.Dataset, *arrays: xr.DataArray) -> list[xr.DataArray]:
    """Estimates or limits on the same axes, less the truth where that varies."""
    if not has_varying_truth(cube):
        return list(arrays)
    truth = TrueValues(cube).beside(arrays[0])
    varying = where_differs(truth)
    if "method" in varying.dims:
        # A method that lacks the truth which another returns has no errors to measure.
        varying = varying | (varying.any("method") & ~has_values(truth))
    return [derived(str(x.name), _shifted, x, truth, varying) for x in arrays]


def _shifted(values: Array, truth: Array, varying: Array) -> Array:
    return values - np.where(varying, truth, 0)
