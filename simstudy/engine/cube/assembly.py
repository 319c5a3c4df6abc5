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
from simstudy._core.version import FORMAT_VERSION
from simstudy.engine.cube.layout import Layout
from simstudy.engine.cube.lazy import PinnedParts, Window, deferred
from simstudy.engine.replication.record import TRUTH, CellRecord, Entry
from simstudy.engine.store.handles import let_go
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import FileStore, MemoryStore, Stored
from simstudy.measures.contract import NOT_RUN

_BUFFER_BYTES = 4 * 2**20
_CHUNK_NUMBERS = 2**15


class Assembly:
    """The cube of what a store holds of a manifest's request."""

    def __init__(self, manifest: Manifest, store: MemoryStore) -> None:
        self._manifest = manifest
        self._store = store
        self._records: list[tuple[int, Stored]] = []
        self._cell_records: dict[int, CellRecord] = {}
        in_order: list[Entry | CellRecord] = []  # which is that of the variables and their labels
        for cell, key in enumerate(manifest.keys):
            for method in manifest.methods_in(cell):
                for stored in store.held(key, method):
                    if stored.entry.start < manifest.reps_of(cell, method):
                        self._records.append((cell, stored))
                        in_order.append(stored.entry)
            if manifest.has_per_cell and key in store.cell_records:
                self._cell_records[cell] = store.cell_records[key]
                in_order.append(store.cell_records[key])
        self._layout = Layout(manifest, in_order)
        # Reading in the order of the parts opens each of them once.
        self._records.sort(key=lambda item: (item[1].part, item[1].offset))
        messages = {
            message
            for cell, (entry, _, _) in self._records
            for rep, message in entry.failures.items()
            if rep < manifest.reps_of(cell, entry.method) and entry.method != TRUTH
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
            name: deferred(self._layout.shape(name), _padding(name), partial(self._read, name))
            for name in self._layout.variables
        }
        return self._dataset(arrays)

    def _read(self, name: str, window: Window) -> None:
        if "rep" not in self._layout.variables[name]:
            return self._place_cell_values({name: window})
        is_truth = "method" not in self._layout.variables[name]
        for cell, stored in self._records:
            entry = stored.entry
            if is_truth != (entry.method == TRUTH):
                continue
            reps = slice(entry.start, entry.stop)
            if window.meets(self._layout.locate(cell, entry.method, reps)):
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
                small = 8 * math.prod(self._layout.shape(name)) <= _BUFFER_BYTES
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

    def _chunks(self, name: str) -> list[int]:
        """Runs of replications by the last dimension. Chunks never written take no space."""
        dims = self._layout.variables[name]
        shape = self._layout.shape(name)
        chunks = [1] * (len(dims) - 1) + [min(shape[-1], _CHUNK_NUMBERS)]
        if "rep" in dims:
            room = _CHUNK_NUMBERS if dims[-1] == "rep" else max(1, 4096 // chunks[-1])
            reps = self._layout.sizes["rep"]
            chunks[dims.index("rep")] = math.ceil(reps / math.ceil(reps / room))
        return chunks

    def _blank(self, name: str) -> Array:
        return np.full(self._layout.shape(name), _padding(name))

    def _fill(self, targets: Mapping[str, Any]) -> None:
        for cell, stored in self._records:
            self._place(cell, stored, targets)
        self._place_cell_values(targets)

    def _place_cell_values(self, arrays: Mapping[str, Any]) -> None:
        for cell, record in self._cell_records.items():
            for name, positions, where, shape in self._layout.targets(None, record.schema):
                if name in arrays:
                    box, spans = _spread(record.values[where].reshape(1, *shape), positions)
                    arrays[name][(*self._layout.locate_cell(cell), *spans)] = box[0]

    def _place(self, cell: int, stored: Stored, targets: Mapping[str, Any]) -> None:
        """Copy a record into those of its variables that are among the targets."""
        entry = stored.entry
        stop = min(entry.stop, self._manifest.reps_of(cell, entry.method))
        count = stop - entry.start
        index = self._layout.locate(cell, entry.method, slice(entry.start, stop))
        if "status" in targets and entry.method != TRUTH:
            status = np.zeros(count, dtype=np.int32)
            for rep, message in entry.failures.items():
                if rep < stop:
                    status[rep - entry.start] = self._codes[message]
            targets["status"][index] = status
        values = None
        for name, positions, where, shape in self._layout.targets(entry.method, entry.schema):
            if name in targets:
                values = self._store.values(stored) if values is None else values
                box, spans = _spread(values[:count, where].reshape(count, *shape), positions)
                targets[name][(*index, *spans)] = box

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
        if manifest.missing == "output":
            attributes["missing"] = json.dumps(manifest.missing)
        cube = xr.Dataset(variables, self._layout.coords, attributes)
        if "status" in cube:
            cube["status"].attrs["not_run"] = NOT_RUN
        return cube


def _padding(name: str) -> np.generic:
    return np.int32(NOT_RUN) if name == "status" else np.float64(np.nan)


def _spread(values: Array, positions: list[list[int]]) -> tuple[Array, list[slice]]:
    """Place values at their positions in the smallest box that holds them, NaN elsewhere."""
    if not positions:
        return values, []
    spans = [slice(min(along), max(along) + 1) for along in positions]
    if all(along == list(range(s.start, s.stop)) for along, s in zip(positions, spans)):
        return values, spans
    box = np.full((len(values), *(s.stop - s.start for s in spans)), np.nan)
    box[:, *np.ix_(*(np.array(along) - s.start for along, s in zip(positions, spans)))] = values
    return box, spans
