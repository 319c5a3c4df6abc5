"""Assemble stored records into a cube, in memory or straight into a netCDF file."""

import json
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.files import atomic_write
from simstudy._core.types import Array
from simstudy.engine.cube.layout import Layout
from simstudy.engine.cube.lazy import PinnedParts, Window, deferred
from simstudy.engine.replication.record import PER_CELL
from simstudy.engine.replication.schema import columns
from simstudy.engine.store.handles import let_go
from simstudy.engine.store.manifest import FORMAT_VERSION, Manifest
from simstudy.engine.store.parts import FileStore, MemoryStore, Stored

NOT_RUN = -1
_BUFFER_BYTES = 16 * 2**20
_CHUNK_NUMBERS = 2**15


class Assembly:
    def __init__(self, manifest: Manifest, store: MemoryStore) -> None:
        self._manifest = manifest
        self._store = store
        per_cell = [PER_CELL] if manifest.has_per_cell else []
        self._records: list[tuple[int, Stored]] = [
            (cell, stored)
            for cell, key in enumerate(manifest.keys)
            for method in (*manifest.methods_in(cell), *per_cell)
            for stored in store.held(key, method)
            if stored.entry.start < manifest.reps[cell]
        ]
        entries = [stored.entry for _, stored in self._records]
        self._layout = Layout(manifest, entries)
        # Reading in the order of the parts opens each of them once.
        self._records.sort(key=lambda item: (item[1].part, item[1].offset))
        messages = {
            message
            for cell, (entry, _, _) in self._records
            for rep, message in entry.failures.items()
            if rep < manifest.reps[cell] and entry.method != PER_CELL
        }
        self._codes = {message: code for code, message in enumerate(sorted(messages), start=1)}

    def in_memory(self) -> xr.Dataset:
        arrays = {name: self._blank(name) for name in self._layout.variables}
        self._fill(arrays)
        return self._dataset(arrays)

    def on_demand(self) -> xr.Dataset:
        """A cube that takes no room: each selection is read from the blocks when it is used."""
        assert isinstance(self._store, FileStore)
        self._store = PinnedParts(self._store, {stored.part for _, stored in self._records})
        arrays = {
            name: deferred(self._shape(name), _padding(name), partial(self._read, name))
            for name in self._layout.variables
        }
        return self._dataset(arrays)

    def _read(self, name: str, window: Window) -> None:
        by_rep = "rep" in self._layout.variables[name]
        for cell, stored in self._records:
            entry = stored.entry
            index = self._layout.locate(cell, entry.method, slice(entry.start, entry.stop))
            if by_rep == (entry.method != PER_CELL) and window.meets(index):
                self._place(cell, stored, {name: window})

    def write(self, path: Path) -> None:
        """Write the cube with memory to spare: large variables go to disk a record at a time."""
        with atomic_write(path) as temporary:
            try:
                self._write(temporary)
            except RuntimeError as error:  # netCDF's way to report a full disk
                raise OSError(f"{error}; is the disk full? The blocks are intact") from error
            let_go(path)

    def _write(self, path: Path) -> None:
        import netCDF4

        self._dataset({}).to_netcdf(path, engine="netcdf4")
        with netCDF4.Dataset(path, "a") as file:
            for dim in self._layout.sizes.keys() - file.dimensions.keys():  # cells without factors
                file.createDimension(dim, self._layout.sizes[dim])
            targets: dict[str, Any] = {}
            for name, dims in self._layout.variables.items():
                small = 8 * math.prod(self._shape(name)) <= _BUFFER_BYTES
                fill: Any = _padding(name)
                variable = file.createVariable(
                    name,
                    fill.dtype,
                    dims,
                    fill_value=fill,
                    chunksizes=None if small else self._chunks(name),
                )
                variable.set_auto_mask(False)
                variable.setncatts(self._variable_attributes(name))
                if not small:
                    variable.set_var_chunk_cache(size=_BUFFER_BYTES // 2)
                targets[name] = self._blank(name) if small else variable
            self._fill(targets)
            for name, target in targets.items():
                if isinstance(target, np.ndarray):
                    file[name][...] = target
            # Without the attribute xarray keeps "not run" as an integer and not as NaN.
            file["status"].renameAttribute("_FillValue", "not_run")

    def _shape(self, name: str) -> list[int]:
        return [self._layout.sizes[dim] for dim in self._layout.variables[name]]

    def _chunks(self, name: str) -> list[int]:
        """Runs of replications by the last dimension. Chunks never written take no space."""
        dims = self._layout.variables[name]
        shape = self._shape(name)
        chunks = [1] * (len(dims) - 1) + [min(shape[-1], _CHUNK_NUMBERS)]
        if "rep" in dims:
            room = _CHUNK_NUMBERS if dims[-1] == "rep" else max(1, 4096 // chunks[-1])
            reps = self._layout.sizes["rep"]
            chunks[dims.index("rep")] = math.ceil(reps / math.ceil(reps / room))
        return chunks

    def _blank(self, name: str) -> Array:
        return np.full(self._shape(name), _padding(name))

    def _fill(self, targets: Mapping[str, Any]) -> None:
        for cell, stored in self._records:
            self._place(cell, stored, targets)

    def _place(self, cell: int, stored: Stored, targets: Mapping[str, Any]) -> None:
        """Copy a record into those of its variables that are among the targets."""
        entry = stored.entry
        stop = min(entry.stop, self._manifest.reps[cell])
        count = stop - entry.start
        index = self._layout.locate(cell, entry.method, slice(entry.start, stop))
        if entry.method != PER_CELL and "status" in targets:
            status = np.zeros(count, dtype=np.int32)
            for rep, message in entry.failures.items():
                if rep < stop:
                    status[rep - entry.start] = self._codes[message]
            targets["status"][index] = status
        for field, where in columns(entry.schema):
            name, positions = self._layout.target(entry.method, field)
            if name in targets:
                values = self._store.values(stored)[:count, where]
                box, spans = _spread(values.reshape(-1, *field.shape), positions)
                targets[name][(*index, *spans)] = box[0] if entry.method == PER_CELL else box

    def _variable_attributes(self, name: str) -> dict[str, Any]:
        if name == "status":
            return {"messages": json.dumps(list(self._codes))}
        return self._layout.attributes(name)

    def _dataset(self, arrays: Mapping[str, Array]) -> xr.Dataset:
        manifest = self._manifest
        variables = {
            name: (self._layout.variables[name], values, self._variable_attributes(name))
            for name, values in arrays.items()
        }
        attributes = {
            "format_version": FORMAT_VERSION,
            "study": manifest.study,
            "seed": str(manifest.seed),
            "finished": int(manifest.finished and not manifest.shard),
            **{
                name: json.dumps(getattr(manifest, name), sort_keys=True)
                for name in (
                    "settings",
                    "versions",
                    "factors",
                    "share_noise",
                    "block_size",
                    "precision",
                    "accepted_changes",
                )
            },
        }
        cube = xr.Dataset(variables, self._layout.coords, attributes)
        if "status" in cube:
            cube["status"].attrs["not_run"] = NOT_RUN
        return cube


def _padding(name: str) -> np.generic:
    return np.int32(NOT_RUN) if name == "status" else np.float64(np.nan)


def _spread(values: Array, positions: list[list[int]]) -> tuple[Array, list[slice]]:
    """Place values at their positions in the smallest box that holds them, NaN elsewhere."""
    spans = [slice(min(along), max(along) + 1) for along in positions]
    if all(along == list(range(s.start, s.stop)) for along, s in zip(positions, spans)):
        return values, spans
    box = np.full((len(values), *(s.stop - s.start for s in spans)), np.nan)
    box[:, *np.ix_(*(np.array(along) - s.start for along, s in zip(positions, spans)))] = values
    return box, spans
