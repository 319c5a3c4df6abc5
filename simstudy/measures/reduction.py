"""Reduce over replications, a slab at a time, so that a cube may be larger than memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from simstudy._compat.lazy_arrays import BasicIndex, lazy_array
from simstudy._core.errors import listing, require
from simstudy._core.types import Array
from simstudy.measures.contract import DROPPED

Measured = tuple[Array, Array, Array]  # value, Monte Carlo error, count
_SLAB_NUMBERS = 2**19


def reduce(
    cube: xr.Dataset,
    function: Callable[..., Measured],
    arrays: Sequence[xr.DataArray],
    over: Sequence[str] = (),
) -> xr.Dataset:
    """Apply ``function`` to arrays whose last axes are ``over`` and then ``rep``."""
    (found,) = reduce_many(cube, lambda *slabs: [function(*slabs)], 1, arrays, over)
    return found


def reduce_many(
    cube: xr.Dataset,
    function: Callable[..., Sequence[Measured]],
    count: int,
    arrays: Sequence[xr.DataArray],
    over: Sequence[str] = (),
) -> list[xr.Dataset]:
    """Like ``reduce`` for a function that gives ``count`` estimates from one reading."""
    first = arrays[0]
    require("rep" in first.dims, "the cube has no dimension 'rep' to average over")
    for array in arrays[1:]:
        require(
            set(array.dims) <= set(first.dims),
            f"{array.name} has the dimensions {listing(array.dims)} and {first.name} "
            f"{listing(first.dims)}; give their axes the same names",
        )
    arrays = [first, *(a.reindex_like(first, copy=False) for a in arrays[1:])]
    sizes = {dim: size for array in arrays for dim, size in array.sizes.items()}
    core = [*over, "rep"]
    kept = [dim for dim in sizes if dim not in core]
    shape = [sizes[dim] for dim in kept]
    results = np.full((count, 3, *shape), np.nan)
    results[:, 2] = 0
    for slab in _slabs(shape, math.prod(sizes[dim] for dim in core)):
        pieces = []
        for array in arrays:
            piece = array.variable.isel(dict(zip(kept, slab)), missing_dims="ignore").load()
            pieces.append(piece.set_dims([*kept, *core]).to_numpy())
            if np.isnan(pieces[0]).all():  # a method or label that this cell does not have
                break
        else:
            # With replications contiguous, a sum has the same bits whatever the slab around it.
            whole = [np.ascontiguousarray(p, dtype=float) for p in np.broadcast_arrays(*pieces)]
            with np.errstate(invalid="ignore", divide="ignore"):
                results[:, :, *slab] = function(*whole)
    coords = {
        k: c.variable for a in arrays for k, c in a.coords.items() if not set(c.dims) & set(core)
    }
    return [
        xr.Dataset(
            {"value": (kept, value), "mcse": (kept, error), "n_valid": (kept, n.astype(np.int64))},
            coords,
            cube.attrs,
        )
        for value, error, n in results
    ]


def _slabs(shape: list[int], inner: int) -> Iterator[tuple[slice, ...]]:
    if not shape:
        yield ()
        return
    step = _SLAB_NUMBERS // max(1, math.prod(shape[1:]) * inner)
    for start in range(0, shape[0], max(step, 1)):
        rests = [(slice(None),) * len(shape[1:])] if step else _slabs(shape[1:], inner)
        for rest in rests:
            yield (slice(start, start + max(step, 1)), *rest)


def average(values: Array) -> Measured:
    """The mean over the last axis without its NaNs, and the standard error of that mean."""
    valid = ~np.isnan(values)
    n = valid.sum(axis=-1)
    filled = np.array(values, dtype=float)
    missing = ~valid
    np.copyto(filled, 0, where=missing)
    centre = filled.sum(axis=-1) / n
    filled -= centre[..., None]
    np.copyto(filled, 0, where=missing)
    squares = np.square(filled, out=filled).sum(axis=-1)
    return centre, np.sqrt(squares / (n - 1) / n), n


def proportion(event: Array, valid: Array) -> Measured:
    n = valid.sum(axis=-1)
    rate = (event & valid).sum(axis=-1) / n
    return rate, np.sqrt(rate * (1 - rate) / n), n


def order_statistic(ordered: Array, position: Array, n: Array) -> Array:
    """Interpolate in each sorted row of n numbers at its own position, counted from 0."""
    last = np.maximum(n - 1, 0)
    position = np.clip(position, 0, last)
    below, above = (
        np.take_along_axis(ordered, np.asarray(whole(position)).astype(int)[..., None], -1)[..., 0]
        for whole in (np.floor, np.ceil)
    )
    between = below + (position - np.floor(position)) * (above - below)
    return np.where(below == above, below, between)  # both may be infinite


def median(values: Array) -> Measured:
    """The median. Its error is read off the order statistics of a 95% interval around it."""
    ordered = np.sort(values, axis=-1)
    n = (~np.isnan(ordered)).sum(axis=-1)
    middle = (n - 1) / 2
    reach = 0.98 * np.sqrt(n)
    low, value, high = (order_statistic(ordered, middle + k * reach, n) for k in (-1, 0, 1))
    return value, (high - low) / 3.92, n


def has_values(array: xr.DataArray) -> xr.DataArray:
    """Whether any replication has a value, by cell, method and label."""

    def count(values: Array) -> Measured:
        n = values.shape[-1] - np.isnan(values).sum(axis=-1)
        return n, n, n

    return (reduce(xr.Dataset(), count, [array])["n_valid"] > 0).rename(array.name)


def runs_and_successes(cube: xr.Dataset) -> tuple[Array, Array]:
    """By cell and method, whether any replication was run, and whether any succeeded."""

    def count(status: Array) -> Measured:
        runs = ((status >= 0) | (status == DROPPED)).sum(axis=-1)
        return (status == 0).sum(axis=-1), runs, runs

    found = reduce(cube, count, [cube["status"]])
    return found["n_valid"].to_numpy() > 0, found["value"].to_numpy() > 0


def derived(name: str, function: Callable[..., Array], *arrays: xr.DataArray) -> xr.DataArray:
    """An elementwise function of arrays, on the axes of the first."""
    first = arrays[0]
    variables = [array.reindex_like(first, copy=False).variable for array in arrays]
    data = lazy_array(first.shape, np.dtype(float), partial(_apply, function, variables))
    return xr.DataArray(xr.Variable(first.dims, data), first.coords, name=name)


def _apply(
    function: Callable[..., Array], variables: Sequence[xr.Variable], key: BasicIndex
) -> Array:
    place = dict(zip(variables[0].dims, key))
    pieces = [each.isel(place, missing_dims="ignore").compute() for each in variables]
    with np.errstate(invalid="ignore", divide="ignore"):
        return function(*(piece.set_dims(pieces[0].dims).to_numpy() for piece in pieces))
