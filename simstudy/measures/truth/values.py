"""Line a truth up with the estimates or limits of each method in each cell."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._compat.lazy_arrays import BasicIndex, lazy_array
from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.types import Array
from simstudy.measures.contract import (
    as_returned,
    cell_and_method_dims,
    own_dims,
)
from simstudy.measures.reduction import has_values
from simstudy.measures.truth.axes import TruthMatcher, labels_with_values, varies
from simstudy.measures.truth.labels import Labels, as_text, mismatch


def read_truth(given: Any) -> tuple[xr.DataArray, bool]:
    """A truth as an array, and whether it lines up by position because it came without labels."""
    if isinstance(given, xr.DataArray):
        unnamed = given.dims == tuple(f"dim_{axis}" for axis in range(given.ndim))
        return given, bool(unnamed and given.dims and not given.indexes)
    try:
        if isinstance(given, Mapping) or hasattr(given, "_asdict"):
            given = _as_table(given if isinstance(given, Mapping) else given._asdict())
        if isinstance(given, pd.Series | pd.DataFrame):
            dims = axis_names(given)
            labels = [list(map(_label, axis.tolist())) for axis in given.axes]
            require(all(axis.is_unique for axis in given.axes), "its labels repeat")
            return xr.DataArray(given.to_numpy(float), dict(zip(dims, labels)), dims), False
        values: Array = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise SimstudyError(
            f"the truth must be a number, or a list, dict or Series of numbers, not {given!r}"
        ) from None
    return xr.DataArray(values, dims=[f"dim{i}" for i in range(values.ndim)]), values.ndim > 0


def axis_names(table: pd.Series | pd.DataFrame, prefix: str = "") -> list[str]:
    """The names of a table's axes. The columns of a square one may be named like its rows."""
    names = [
        axis.name if isinstance(axis.name, str) and axis.name else f"{prefix}dim{number}"
        for number, axis in enumerate(table.axes)
    ]
    return [names[0], f"{names[1]}_2"] if names[1:] == names[:1] else names


def _as_table(given: Mapping[Any, Any]) -> pd.Series | pd.DataFrame:
    if any(isinstance(value, Mapping | pd.Series) for value in given.values()):
        return pd.DataFrame(given)
    return pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False), dtype=float)


def _label(label: Any) -> Any:
    return label if type(label) in (int, float) else str(label)


class TrueValues:
    """The truth given to a measure, or else the cube's own."""

    def __init__(self, cube: xr.Dataset, given: Any = None) -> None:
        self._cube = cube
        self._shared = cell_and_method_dims(cube)
        self._stored = given is None
        if given is None:
            if (array := stored_truth(cube)) is None:
                raise SimstudyError("the measure needs the truth: pass truth= here or to the Study")
            self._shapes = json.loads(array.attrs.get("list_shapes", "[]"))
        else:
            array, is_list = read_truth(given)
            array = _on_replications(cube, _on_output_axes(cube, array))
            self._shapes = [array.shape] if is_list else []
            strangers = [d for d in array.dims if d not in array.indexes and d not in cube.dims]
            require(
                is_list or not strangers,
                f"the truth has the axis {listing(strangers)} without labels, and the cube has "
                f"{listing(cube.dims)}; give their axes the same names",
            )
        self._array = array
        self._dims = own_dims(cube, array)
        # A selection takes an axis from a stored list only where its places are labels, too.
        self._shapes = [shape for shape in self._shapes if len(shape) == len(self._dims)]
        self.is_number = not self._dims
        self.is_labelled = bool(self._dims) and not self._shapes

    def parameters(self, labels: list[Any]) -> list[Any]:
        """Those labels of an axis that have a truth, and so are parameters."""
        if any(len(labels) in shape for shape in self._shapes):
            return labels
        named = {label for dim in self._dims for label in _filled(self._array, dim)}
        return [label for label in labels if label in named]

    def beside(self, estimate: xr.DataArray) -> xr.DataArray:
        """The truth on the estimate's axes, NaN where there is none."""
        truth = self._on_cells(estimate)
        if not self._dims:
            return truth
        present = has_values(estimate)
        selected = self._lost_axes(estimate)
        for name in selected:
            present = present.expand_dims(name)
            present[name].attrs = estimate[name].attrs
        if selected:
            present = present.transpose(..., *(d for d in self._cube.coords if d in present.dims))
        if (picked := self._by_name(truth, present)) is not None:
            return picked
        line_up = self._lined_up_by_replication if "rep" in truth.dims else self._lined_up
        return line_up(truth, present, estimate).squeeze(selected)

    def _lost_axes(self, estimate: xr.DataArray) -> list[str]:
        """A label that was selected alone has lost its axis, and must still find its truth."""
        lost = [
            str(name)
            for name, label in estimate.coords.items()
            if not label.dims and "returned" in label.attrs
        ]
        return lost if len(own_dims(self._cube, estimate)) < len(self._dims) else []

    def _on_cells(self, estimate: xr.DataArray) -> xr.DataArray:
        """The truth in the estimate's cells. One that a user gave may vary by factor or method."""
        truth = self._array
        for dim in set(truth.indexes) & set(self._shared) & set(estimate.indexes):
            if not self._cube.indexes[dim].isin(truth.indexes[dim]).any():
                raise mismatch(list(self._cube.indexes[dim]), list(truth.indexes[dim]))
            truth = truth.reindex({dim: estimate.indexes[dim]}, copy=False)
        return truth

    def _by_name(self, truth: xr.DataArray, present: xr.DataArray) -> xr.DataArray | None:
        """The entries of a dict whose keys name the output, or the methods, and no label."""
        if not self.is_labelled or len(self._dims) > 1:
            return None
        (dim,) = self._dims
        keys = _filled(truth, dim)
        if any(set(_filled(present, axis)) & set(keys) for axis in own_dims(self._cube, present)):
            return None
        truth = truth.assign_coords({dim: list(as_text(truth[dim].to_numpy().tolist()))})
        if (name := as_returned(present.name)) in keys:
            return truth.sel({dim: name}, drop=True)
        methods = present.coords.get("method")
        if methods is None or not set(methods.to_numpy().flat) & set(keys):
            return None
        every = truth.reindex({dim: np.atleast_1d(methods.to_numpy())}).rename({dim: "method"})
        return every if methods.dims else every.squeeze("method")

    def _lined_up(
        self, truth: xr.DataArray, present: xr.DataArray, estimate: xr.DataArray
    ) -> xr.DataArray:
        ours = own_dims(self._cube, present)
        shared = {dim: present.sizes[dim] for dim in self._shared if dim in present.dims}
        present = present.transpose(*shared, *ours)
        lined_up = np.full(present.shape, np.nan)
        if present.any():
            matcher = TruthMatcher(present, ours, truth, self._dims, self._shapes, self._stored)
            spread = truth.variable.set_dims(shared | {d: truth.sizes[d] for d in self._dims})
            values = spread.transpose(*shared, *self._dims).to_numpy()
            has = present.to_numpy()
            for place in np.ndindex(*shared.values()):
                if has[place].any() and not np.isnan(values[place]).all():
                    cell = estimate.variable.isel(dict(zip(shared, place)))
                    free = partial(varies, cell, ours, values[place])
                    lined_up[place] = matcher.values(has[place], values[place], free)
        return present.copy(data=lined_up).rename("truth")

    def _lined_up_by_replication(
        self, truth: xr.DataArray, present: xr.DataArray, estimate: xr.DataArray
    ) -> xr.DataArray:
        """Line up the numbers of the truth's entries once, and look these up as they are read."""
        shape = [truth.sizes[dim] for dim in self._dims]
        numbers = xr.Variable(self._dims, np.arange(np.prod(shape)).reshape(shape))
        filled = has_values(truth)
        entries = self._lined_up((filled * numbers).where(filled), present, estimate)
        sizes = {**entries.sizes, "rep": truth.sizes["rep"]}
        read = partial(_look_up, truth.variable, self._dims, entries.variable)
        data = lazy_array(list(sizes.values()), np.dtype(float), read)
        found = xr.DataArray(xr.Variable(list(sizes), data), entries.coords, name="truth")
        return found.assign_coords(rep=truth.indexes["rep"]) if "rep" in truth.indexes else found


def _look_up(truth: xr.Variable, own: list[str], entries: xr.Variable, key: BasicIndex) -> Array:
    """The true values of these entries, which count through the truth's own axes."""
    place = dict(zip([*entries.dims, "rep"], key))
    wanted = entries.isel(place, missing_dims="ignore")
    piece = truth.isel({d: at for d, at in place.items() if d in truth.dims and d not in own})
    flat = piece.compute().stack({"true entry": own})
    found = flat.isel({"true entry": wanted.fillna(0).astype(int)}).where(wanted.notnull())
    return found.transpose(*wanted.dims, ...).to_numpy()


def _on_replications(cube: xr.Dataset, truth: xr.DataArray) -> xr.DataArray:
    """A truth by replication must have the cube's. One taken from a method serves them all."""
    if "rep" not in truth.dims or "rep" not in cube.dims:
        return truth
    if "rep" in truth.indexes and "rep" in cube.indexes:
        fits = cube.indexes["rep"].isin(truth.indexes["rep"]).all()
    else:
        fits = truth.sizes["rep"] == cube.sizes["rep"]
    require(fits, "the truth differs by replication, but its axis 'rep' is not the cube's")
    return truth if "method" in truth.dims else truth.drop_vars("method", errors="ignore")


def _on_output_axes(cube: xr.Dataset, truth: xr.DataArray) -> xr.DataArray:
    """An output's axis that is named like a factor got a suffix, and its truth must follow."""
    for dim in cell_and_method_dims(cube):
        axis = f"{dim}_result"
        if dim not in truth.indexes or axis not in cube.indexes or axis in truth.dims:
            continue
        given = set(as_text(truth.indexes[dim]))
        fits_factor = given >= set(as_text(cube[dim].to_numpy().tolist()))
        fits_output = bool(given & set(as_text(cube.indexes[axis])))
        require(
            not (fits_factor and fits_output),
            f"the truth's axis {dim!r} may be the factor or the estimate's own; call it {axis!r} "
            "for the estimate's, or give the truth to the Study",
        )
        if fits_output:
            truth = truth.rename({dim: axis})
    return truth


def stored_truth(cube: xr.Dataset) -> xr.DataArray | None:
    """The study's truth. A factor or an output called ``truth`` may have taken its name."""
    found = [cube[name] for name in cube.data_vars if as_returned(name) == "truth"]
    fixed = [array for array in found if "rep" not in array.dims]
    # The study's own is named last, and so has the most suffixes.
    return fixed[0] if fixed else max(found, key=lambda x: len(str(x.name)), default=None)


def _filled(array: xr.DataArray, dim: str) -> Labels:
    mask = array.to_numpy() if array.dtype == bool else array.notnull().to_numpy()
    return labels_with_values(
        as_text(array[dim].to_numpy().tolist()), mask, array.get_axis_num(dim)
    )
