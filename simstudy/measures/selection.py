"""Pick cells by their factor levels, in either layout of a cube."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy._core.tables import without_rounding_noise

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def select(cube: Labelled, **levels: Any) -> Labelled:
    """Like ``cube.sel``, but also for ``method`` and for factors along the dimension ``cell``.

    xarray takes ``sel(method=...)`` for an option of its own, and then selects nothing. A list
    allows several levels. The dimension ``cell`` always stays.
    """
    for name, wanted in levels.items():
        check_choice("coordinate", name, cube.coords)
        if isinstance(wanted, float):
            wanted = without_rounding_noise(wanted)
        have = cube[name].to_numpy()
        for level in wanted if isinstance(wanted, list) else [wanted]:
            if level not in have.ravel().tolist():
                known = listing(dict.fromkeys(x for x in have.ravel().tolist() if x == x))
                raise SimstudyError(f"unknown level {level!r} of {name!r}; choose from {known}")
        if name in cube.dims:
            cube = cube.sel({name: wanted})
        elif have.ndim:
            cube = cube.isel({cube[name].dims[0]: np.flatnonzero(np.isin(have, wanted))})
    require(all(cube.sizes.values()), "no cell has these levels")
    return cube
