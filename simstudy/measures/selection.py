"""Select from a cube: cells by their levels, and replications by a condition."""

import json
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, require
from simstudy._core.levels import find_levels
from simstudy._core.types import Array
from simstudy.measures.conditions import kept_by
from simstudy.measures.contract import CONVERGED, DROPPED, GAP, as_returned
from simstudy.measures.reduction import derived

__all__ = ["common_successes", "given", "select"]

DatasetOrArray = TypeVar("DatasetOrArray", xr.Dataset, xr.DataArray)


def select(cube: DatasetOrArray, **levels: Any) -> DatasetOrArray:
    """Like ``cube.sel``, but also for ``method`` and for factors along the dimension ``cell``.

    xarray takes ``sel(method=...)`` for an option of its own, and returns every method or raises.

    Parameters
    ----------
    cube : Dataset or DataArray
        A cube, a measure, or one of their variables.
    **levels
        For each coordinate a level as ``grid`` took it, or its label. A list, array, range or set
        allows several, as does a tuple that is not itself a level. Where no level is equal, a
        number finds the one that differs by rounding alone, as those of ``np.arange`` do.

    Returns
    -------
    Dataset or DataArray
        A single level drops its dimension. The dimension ``cell`` always stays.

    Examples
    --------
    >>> import simstudy as ss
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> cube = ss.Study(ss.grid(n=[5, 20]), normal, {"min": min, "max": max}).run(100)
    >>> dict(ss.select(cube, method="max").sizes)
    {'n': 2, 'rep': 100}
    """
    for name, wanted in levels.items():
        check_choice("coordinate", name, cube.coords)
        labels = cube[name].to_numpy().ravel().tolist()
        found, several = find_levels(name, wanted, labels)
        if name in cube.dims:
            positions = [labels.index(spellings[0]) for spellings in found]
            cube = cube.isel({name: positions if several else positions[0]})
        elif cube[name].ndim:
            chosen = {label for spellings in found for label in spellings}
            cube = cube.isel({cube[name].dims[0]: [label in chosen for label in labels]})
    require(all(cube.sizes.values()), "no cell has these levels")
    return cube


def common_successes(cube: xr.Dataset) -> xr.Dataset:
    """The cube with only the replications in which all methods succeeded.

    In each cell, the methods that were run there count. ``select`` fewer to compare only those.
    With ``Study(missing="output")``, an output that one method lacks is left out for all. Where
    their outputs or labels differ, the whole replication is.

    Parameters
    ----------
    cube : Dataset
        The result of a study. It is read into memory, and left as it is.

    Returns
    -------
    Dataset
        A cube of the same shape. A success that is dropped has NaN values and the status −2, and
        ``n_dropped`` counts them by cell and method. ``failures`` lists the same as before.
    """
    require(
        "status" in cube and {"method", "rep"} <= set(cube["status"].dims),
        "common_successes needs a cube with 'status' along 'method' and 'rep'",
    )
    status = cube["status"].variable.compute()
    takes_part = ((status >= 0) | (status == DROPPED)).any("rep")
    common = ((status == 0) | ~takes_part).all("method")
    if json.loads(cube.attrs.get("missing", "null")) == "output":
        cube, is_comparable = _share_missing_outputs(cube.compute(), status == 0)
        common = common & is_comparable
    return _keep(cube, status, common).compute()


def _share_missing_outputs(
    cube: xr.Dataset, succeeded: xr.Variable
) -> tuple[xr.Dataset, xr.Variable]:
    """Blank in all methods what one lacks, and find the replications for which that is enough.

    It is not where methods have other outputs: one's ``se`` may stand for another's limits.
    """
    takes_part = succeeded.any("rep")
    lacks_some = differ = xr.Variable((), False)
    shared = {}
    for name, output in cube.data_vars.items():
        is_result = name != "status" and as_returned(name) not in (*GAP, CONVERGED)
        if not is_result or not set(succeeded.dims) <= set(output.dims):
            continue
        axes = [dim for dim in output.dims if dim not in succeeded.dims]
        present = output.variable.notnull()
        gives = present.any("rep")
        lacking = (~present & gives & succeeded).any("method")
        shared[name] = output.copy(data=output.variable.where(~lacking).data)
        lacks_some = lacks_some | lacking.any(axes)
        differ = differ | (gives.any("method") & ~gives & takes_part).any(["method", *axes])
    return cube.assign(shared), ~(lacks_some & differ)


def given(cube: xr.Dataset, condition: xr.DataArray) -> xr.Dataset:
    """The cube with only the replications in which a condition holds. Any measure takes it.

    Parameters
    ----------
    cube : Dataset
        The result of a study. It is left as it is, and a stored one stays on disk.
    condition : DataArray
        True or false by cell and replication, and NaN where unknown. With the dimension ``method``
        each method has its own. Without, as from ``select(cube, method="pretest")``, it applies to
        all. Where its method failed it is unknown: a warning counts these, and they are dropped.

    Returns
    -------
    Dataset
        A cube of the same shape. A success that is dropped has NaN values and the status −2, and
        ``n_dropped`` counts them by cell and method. ``failures`` lists the same as before.

    Examples
    --------
    >>> import simstudy as ss
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> cube = ss.Study(ss.grid(n=5), normal, {"min": min, "max": max}).run(100)
    >>> kept = ss.given(cube, ss.select(cube, method="max")["value"] > 1)
    >>> (kept["n_dropped"] + ss.mean(kept)["n_valid"]).to_numpy().tolist()
    [[100, 100]]
    """
    require(
        isinstance(cube, xr.Dataset) and "status" in cube and "rep" in cube["status"].dims,
        "given needs a cube with 'status' along 'rep'",
    )
    status = cube["status"].variable.compute()
    kept = _keep(cube, status, kept_by(cube, condition, status))
    kept["status"].attrs["conditional"] = 1
    return kept


def _keep(cube: xr.Dataset, status: xr.Variable, kept: xr.Variable) -> xr.Dataset:
    """Mark and count the other successes, and blank their outputs as these are read."""
    require(
        "n_dropped" not in cube.variables or "dropped" in status.attrs,
        "the cube already has something called 'n_dropped'; rename it",
    )
    marked = status.copy(data=status.where((status != 0) | kept, DROPPED).data)
    marked.attrs["dropped"] = DROPPED
    succeeded = xr.DataArray(marked == 0)
    outputs = {}
    for name, output in cube.data_vars.items():
        # A truth that all methods share stays whole.
        if name != "status" and set(status.dims) <= set(output.dims):
            outputs[name] = derived(str(name), _blanked, output, succeeded).variable
            outputs[name].attrs = output.attrs
    return cube.assign(outputs).assign(status=marked, n_dropped=(marked == DROPPED).sum("rep"))


def _blanked(values: Array, kept: Array) -> Array:
    return np.where(kept, values, np.nan)
