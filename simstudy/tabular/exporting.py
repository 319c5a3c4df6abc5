"""From a cube to a long table."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import SimstudyError, require
from simstudy.measures.contract import COLUMN_ROLES, own_dims, stated_level
from simstudy.measures.outputs.by_role import inputs_for
from simstudy.measures.truth.values import TrueValues, stored_truth
from simstudy.tabular.roles import FAILURE


def to_replications(cube: xr.Dataset) -> pd.DataFrame:
    """A cube as a table with a row for each cell, method and replication that was run.

    Parameters
    ----------
    cube : Dataset
        Of a run, or of ``from_replications``, which turns the table back.

    Returns
    -------
    pandas.DataFrame
        The factors, ``method``, ``rep``, a column for each output, ``truth`` and
        ``failure_message``. Outputs with labels, such as horizons, take a row for each label.
    """
    require("status" in cube and "rep" in cube.dims, "the cube has no replications")
    if "method" not in cube.dims:
        cube = cube.assign({n: a.expand_dims("method") for n, a in cube.items() if "rep" in a.dims})
    factors = [name for name in json.loads(cube.attrs["factors"]) if name in cube.coords]
    arrays = {str(name): array for name, array in cube.items() if name != "status"}
    if (stored := stored_truth(cube)) is not None:
        del arrays[str(stored.name)]
        arrays |= {"truth_result": arrays.pop("truth")} if "truth" in arrays else {}
        arrays["truth"] = _lined_up(cube, stored)
    # Outputs with the same labels share their rows, and a truth without labels is in every row.
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, array in arrays.items():
        if "rep" in array.dims or own_dims(cube, array):
            groups.setdefault(tuple(own_dims(cube, array)), []).append(name)
    grouped = [name for names in groups.values() for name in names]
    everywhere = {name: array for name, array in arrays.items() if name not in grouped}
    parts = [
        _rows(cube, factors, dims, {name: arrays[name] for name in names} | everywhere)
        for dims, names in (groups or {(): []}).items()
    ]
    labels = list(dict.fromkeys(dim for dims in groups for dim in dims))
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    table = table[[*factors, "method", "rep", *labels, *arrays, FAILURE]]
    others = [name for name in arrays if name != "truth"]
    per_cell = [name for name in others if "rep" not in arrays[name].dims]
    paired = ("lower" in arrays) == ("upper" in arrays)
    axes = [name for name in (*factors, "method", *labels) if name in cube.dims]
    table.attrs["simstudy"] = {
        "columns": list(table),
        "factors": factors,
        "labels": labels,
        "outputs": [name for name in others if name not in COLUMN_ROLES or not paired],
        "per_cell": per_cell,
        "orders": {name: cube[name].to_numpy().tolist() for name in axes},
        # They hold the order in which results came, which a truth given as a list needs.
        "attributes": {name: dict(array.attrs) for name, array in arrays.items()}
        | {name: dict(cube[name].attrs) for name in labels},
        "by_cell": "cell" in cube.dims,
        "level": stated_level(cube),
    }
    return table


def _lined_up(cube: xr.Dataset, stored: xr.DataArray) -> xr.DataArray:
    """The truth on the labels of the estimates. A list has none of its own."""
    if not own_dims(cube, stored):
        return stored
    truth = TrueValues(cube)
    found = []
    for source in (*inputs_for(cube, "estimate", truth), *inputs_for(cube, "interval")):
        if own_dims(cube, source.arrays[0]) and source.arrays[0].name in cube:
            with suppress(SimstudyError):  # the truth is not meant for this output
                found.append(truth.beside(source.arrays[0]).reindex_like(cube))
    if not found or any(set(other.dims) != set(found[0].dims) for other in found):
        return stored
    for other in found[1:]:
        found[0] = found[0].fillna(other)
    return found[0].drop_attrs(deep=False)


def _rows(
    cube: xr.Dataset, factors: list[str], dims: tuple[str, ...], arrays: dict[str, xr.DataArray]
) -> pd.DataFrame:
    """The rows of outputs that have these labels, indexed by the place of their replication."""
    status = cube["status"].variable.transpose(..., "method", "rep").load()
    sizes = {dim: cube.sizes[dim] for dim in (*status.dims, *dims)}
    places = np.nonzero((status >= 0).set_dims(sizes).to_numpy())
    where = dict(zip(sizes, places))

    def picked(array: xr.DataArray) -> np.ndarray:
        values = array.to_numpy()[tuple(where[dim] for dim in array.dims)]
        return np.broadcast_to(values, len(places[0]))

    columns = {name: picked(cube[name]) for name in (*factors, "method", "rep", *dims)}
    columns |= {name: picked(array) for name, array in arrays.items()}
    messages = np.array([None, *json.loads(status.attrs["messages"])], dtype=object)
    columns[FAILURE] = messages[status.to_numpy()[places[: status.ndim]]]
    return pd.DataFrame(columns, np.ravel_multi_index(places[: status.ndim], status.shape))
