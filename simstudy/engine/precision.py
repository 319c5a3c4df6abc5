"""Stop each cell at a Monte Carlo error. The decision reads stored results and nothing else."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore

Measure = Callable[[xr.Dataset], xr.Dataset]
_FIRST_LOOK = 100


def first_target(cap: int, block_size: int) -> int:
    return min(cap, block_size * math.ceil(_FIRST_LOOK / block_size))


def next_target(manifest: Manifest, store: MemoryStore, cell: int, measure: Measure) -> int | None:
    """The replications to have at the next look; None once the cell is done."""
    reps = manifest.reps[cell]
    if reps >= manifest.cap or manifest.precision is None:
        return None
    alone = dataclasses.replace(manifest, cells=[manifest.cells[cell]], reps=[reps], is_grid=False)
    cube = Assembly(alone, store).in_memory()
    if not (cube["status"] == 0).any():
        return None
    found = measure(cube)
    value, error = found["value"].to_numpy(), found["mcse"].to_numpy()
    # A rate of exactly 0 or 1 has a standard error of 0 but is only known to about 2/n.
    error = np.where((error == 0) & np.isin(value, (0, 1)), 2 / reps, error)
    worst = np.nanmax(error, initial=0.0)
    if worst <= manifest.precision:
        return None
    wanted = reps * min(max((worst / manifest.precision) ** 2, 1.02), 4)
    return min(manifest.cap, manifest.block_size * math.ceil(wanted / manifest.block_size))
