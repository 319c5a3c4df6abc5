"""Arrays that are computed from a cube's as they are read, so that it may exceed memory."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from simstudy._compat.lazy_arrays import Key, lazy_array
from simstudy._core.types import Array


def derived(name: str, function: Callable[..., Array], *arrays: xr.DataArray) -> xr.DataArray:
    """An elementwise function of arrays, on the axes of the first."""
    first = arrays[0]
    variables = [array.reindex_like(first, copy=False).variable for array in arrays]
    data = lazy_array(first.shape, np.dtype(float), partial(_apply, function, variables))
    return xr.DataArray(xr.Variable(first.dims, data), first.coords, name=name)


def _apply(function: Callable[..., Array], variables: Sequence[xr.Variable], key: Key) -> Array:
    place = dict(zip(variables[0].dims, key))
    pieces = [each.isel(place, missing_dims="ignore").compute() for each in variables]
    with np.errstate(invalid="ignore", divide="ignore"):
        return function(*(piece.set_dims(pieces[0].dims).to_numpy() for piece in pieces))
