"""Find a cube's outputs by name, whether they came in a dict, a Series or a DataFrame."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from simstudy.measures.contract import (
    ORDINARY_ROLES,
    PLAIN,
    ROLE_NAMES,
    ROLES,
    as_returned,
    own_dims,
)
from simstudy.measures.truth.values import TrueValues


class MeasureInput(NamedTuple):
    """What a measure reads. Where it does not suit, a ``firm`` source is refused, others named."""

    arrays: tuple[xr.DataArray, ...]
    firm: bool = True


def called(cube: xr.Dataset, name: str) -> Iterator[MeasureInput]:
    """The outputs of this name, whether they came in a dict or in a Series."""
    found = [*_variables(cube, [name]), *_labelled(cube, [name])]
    if name in cube.data_vars and as_returned(name) != name:
        found = [cube[name]]
    return (MeasureInput((array,)) for array in found)


def playing(cube: xr.Dataset, role: str) -> list[xr.DataArray]:
    """The outputs whose name or label gives them this role."""
    return [*_variables(cube, ROLES[role]), *_labelled(cube, ROLES[role])]


def outputs(cube: xr.Dataset) -> list[xr.DataArray]:
    return [cube[name] for name in _names(cube)]


def _names(cube: xr.Dataset) -> list[Hashable]:
    """Without making DataArrays, each of which costs a pass over all variables."""
    return [x for x in cube.data_vars if "rep" in cube.variables[x].dims and x != "status"]


def _variables(cube: xr.Dataset, names: Iterable[str]) -> list[xr.DataArray]:
    found = [(as_returned(variable), variable) for variable in _names(cube)]
    return [cube[variable] for name in names for given, variable in found if given == name]


def _labelled(cube: xr.Dataset, names: Iterable[str]) -> Iterator[xr.DataArray]:
    """Entries of Series, and rows or columns of DataFrames, that carry one of these labels."""
    for array in _variables(cube, PLAIN):
        for dim in own_dims(cube, array):
            for name in names:
                if name in array[dim].to_numpy().tolist():
                    part = array.sel({dim: name}, drop=True).rename(name)
                    yield part.rename(dim1="dim0") if own_dims(cube, part) == ["dim1"] else part


def plain_tests(cube: xr.Dataset, kinds: Iterable[str]) -> Iterator[xr.DataArray]:
    """Results without a name that may be p-values or statistics, as no verdict or loss is."""
    return plain(cube, kinds, reserved=ROLE_NAMES.union(ORDINARY_ROLES))


def plain(
    cube: xr.Dataset,
    kinds: Iterable[str],
    truth: TrueValues | None = None,
    reserved: frozenset[str] = ROLE_NAMES,
) -> Iterator[xr.DataArray]:
    """Results without a name, less the entries that a label gives a role."""
    for array in _variables(cube, kinds):
        for dim in own_dims(cube, array):
            labels = array[dim].to_numpy().tolist()
            roles = reserved.intersection(labels)
            if roles and truth and "estimate" not in roles:
                roles = roles.difference(truth.parameters(labels))
            free = [label not in roles for label in labels]
            if not all(free):
                array = array.isel({dim: np.flatnonzero(free)})
        if array.size:
            yield array
