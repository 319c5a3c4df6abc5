"""Build a tiny cube from each new kind of result, so that no run fails only at its end."""

import dataclasses
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.engine.capacity import check_disk, check_memory
from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.cube.reading import open_cube
from simstudy.engine.design import describe
from simstudy.engine.replication.faults import ShapesDiffer
from simstudy.engine.replication.record import PER_CELL, Entry, Record
from simstudy.engine.replication.schema import Schema, reconcile, width
from simstudy.engine.room import memory_room
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore
from simstudy.measures.standard import standard_measures
from simstudy.measures.table import to_table


class Rehearsal:
    """Holds every record to its cell's first, and tries the cube and its summary on stand-ins."""

    def __init__(self, manifest: Manifest, folder: Folder | None) -> None:
        self._manifest = manifest
        self._folder = folder
        self._memory = memory_room()  # before the run's own blocks take some
        self._widest = 0
        self._most_reps = max(manifest.reps)
        self._numbers = {key: number for number, key in enumerate(manifest.keys)}
        self._schemas: dict[str, dict[str, Schema]] = defaultdict(dict)
        self._tried: set[frozenset[tuple[str, Schema]]] = set()
        if folder:
            texts = {label for cell in manifest.cells for label in cell.values()}
            _require_storable([manifest.study, *manifest.methods, *texts])

    def recall(self, store: MemoryStore) -> None:
        """Take note of a stored run's outputs, which new blocks must match."""
        for (cell, method), held in store.index.items():
            schema = next((stored.entry.schema for stored in held if stored.entry.schema), ())
            if schema and cell in self._numbers and method in (PER_CELL, *self._manifest.methods):
                self._schemas[cell][method] = schema

    def observe(self, records: list[Record]) -> None:
        cells = {entry.cell: None for entry, _ in records if self._is_first(entry)}
        for cell in cells:
            if (outputs := frozenset(self._schemas[cell].items())) not in self._tried:
                self._tried.add(outputs)
                self._weigh_kind(sum(width(schema) for _, schema in outputs))
                self._rehearse(cell)
        # A run to a precision asks for more as it goes.
        reps = max((self._manifest.reps[self._numbers[e.cell]] for e, _ in records), default=0)
        if reps > self._most_reps:
            self._most_reps = reps
            self._weigh()

    def _weigh_kind(self, numbers: int) -> None:
        """Weighing visits every cell, so among very many kinds it is done only now and then."""
        kinds = len(self._tried)
        if numbers > self._widest or kinds <= 64 or kinds % 64 == 0:
            self._widest = max(self._widest, numbers)
            self._weigh()

    def _weigh(self) -> None:
        entries = [
            Entry(cell, method, 0, 1, schema, {})
            for cell, schemas in self._schemas.items()
            for method, schema in schemas.items()
        ]
        check_memory(self._manifest, entries, bool(self._folder), self._memory)
        if self._folder:
            check_disk(self._manifest, entries, self._folder)

    def _is_first(self, entry: Entry) -> bool:
        first = self._schemas[entry.cell].get(entry.method)
        if entry.schema and first is None:
            self._schemas[entry.cell][entry.method] = entry.schema
            return True
        if first and entry.schema and first != entry.schema and entry.method != PER_CELL:
            try:
                reconcile(first, entry.schema)
            except ShapesDiffer as error:
                raise ShapesDiffer(f"{self._where(entry.cell)}, {entry.method}: {error}") from None
        return False

    def _rehearse(self, cell: str) -> None:
        store = MemoryStore()
        for method, schema in self._schemas[cell].items():
            store.add([(Entry(cell, method, 0, 1, schema, {}), np.full((1, width(schema)), 0.5))])
            if self._folder:
                _require_storable([x for field in schema for axis in field.labels for x in axis])
        labels = self._manifest.cells[self._numbers[cell]]
        alone = dataclasses.replace(self._manifest, cells=[labels], reps=[1])
        try:
            with warnings.catch_warnings(action="ignore"):
                self._summarise(Assembly(alone, store))
        except SimstudyError as error:
            raise SimstudyError(f"{self._where(cell)}: {error}") from None
        except (ValueError, RuntimeError) as error:
            names = listing(f.name for schema in self._schemas[cell].values() for f in schema)
            raise SimstudyError(f"a cube cannot hold the outputs {names}: {error}") from error

    def _summarise(self, assembly: Assembly) -> None:
        cube = assembly.in_memory()
        to_table(dict(standard_measures(cube, "rehearse")))
        names = [str(name) for name in cube.variables]
        # netCDF takes any short name of plain letters; only others are worth a trial.
        if self._folder and not all(
            name.isascii() and name[0] != "_" and len(name) < 200 for name in names
        ):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    assembly.write(Path(folder, "cube.nc"))
                    open_cube(folder)[names]
                except (SimstudyError, KeyError) as error:
                    cause = error.__cause__ and error.__cause__.__cause__
                    raise ValueError(f"netCDF refuses a name ({cause or error})") from None

    def _where(self, cell: str) -> str:
        return f"in {describe(self._manifest.cells[self._numbers[cell]])}"


def _require_storable(labels: list[object]) -> None:
    for label in labels:
        if isinstance(label, str):
            storable = "\0" not in label and not any(0xD800 <= ord(c) <= 0xDFFF for c in label)
            require(storable, f"the label {label!r} has a character that netCDF cannot store")
