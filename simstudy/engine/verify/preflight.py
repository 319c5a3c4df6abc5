"""Find at a run's first results what would make it fail at its end."""

import dataclasses
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.cube.reading import open_cube
from simstudy.engine.design import describe
from simstudy.engine.replication.faults import ShapesDiffer
from simstudy.engine.replication.record import TRUTH, CellRecord, Entry, Record
from simstudy.engine.replication.schema import Field, Schema, reconcile, width
from simstudy.engine.replication.supervision import turn
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore
from simstudy.engine.verify.capacity import check_capacity
from simstudy.engine.verify.memory_limit import memory_limit
from simstudy.measures.contract import PLAIN, ROLE_NAMES
from simstudy.measures.summary import standard_measures
from simstudy.measures.table import to_table

_FEW_OUTPUTS = 10
_TURN_SECONDS = 1.0


class Preflight:
    """Checks that each method keeps its outputs, and that each new set of them makes a cube."""

    def __init__(self, manifest: Manifest, folder: Folder | None) -> None:
        self._manifest = manifest
        self._folder = folder
        self._memory = memory_limit()  # before the run's own records take some
        self._widest = 0
        self._schemas: dict[str, dict[str, Schema]] = defaultdict(dict)  # by cell and method
        self._cell_records: dict[str, CellRecord] = {}
        self._tried: set[object] = set()
        if folder:
            texts = {label for cell in manifest.cells for label in cell.values()}
            _require_storable([manifest.study, *manifest.methods, *texts])
        self.check_capacity()

    def check_capacity(self) -> None:
        check_capacity(self._manifest, self._stand_ins(self._schemas), self._folder, self._memory)

    def recall(self, store: MemoryStore) -> None:
        """Take note of a stored run's outputs, which new records must match."""
        asked = {*self._manifest.methods, *([TRUTH] if self._manifest.has_truth_by_rep else [])}
        for (cell, method), held in store.index.items():
            schema = next((stored.entry.schema for stored in held if stored.entry.schema), ())
            if schema and cell in self._manifest.numbers and method in asked:
                self._schemas[cell][method] = schema
        self._cell_records |= store.cell_records

    def check(self, records: Iterable[Record | CellRecord]) -> None:
        changed = {}
        for record in records:
            if isinstance(record, CellRecord):
                require(not record.failure, f"{self._where(record.cell)}: {record.failure}")
                self._cell_records[record.cell] = record
                changed[record.cell] = True
                continue
            if record.entry.method == TRUTH:
                self._require_truth(record.entry)
            if self._is_first(record.entry):
                changed[record.entry.cell] = True
        for cell in filter(self._schemas.get, changed):
            own = self._cell_records.get(cell)
            outputs = (frozenset(self._schemas[cell].items()), own and own.schema)
            if outputs in self._tried:
                continue
            self._tried.add(outputs)
            # Weighing visits every cell, so among very many kinds it is done only now and then.
            numbers = sum(map(width, self._schemas[cell].values()))
            if numbers > self._widest or len(self._tried) <= 64 or len(self._tried) % 64 == 0:
                self._widest = max(self._widest, numbers)
                self.check_capacity()
            self._try_cube(cell)

    def _require_truth(self, entry: Entry) -> None:
        """Leaving out a sample without a truth would select replications by their hidden parts."""
        for rep, message in entry.failures.items():
            require(
                message.startswith("generator: "),
                f"{self._where(entry.cell)}, replication {rep}: truth: {message}",
            )

    def _is_first(self, entry: Entry) -> bool:
        first = self._schemas[entry.cell].get(entry.method)
        if entry.schema and first is None:
            self._schemas[entry.cell][entry.method] = entry.schema
            return True
        if first and entry.schema and first != entry.schema:
            try:
                reconcile(first, entry.schema)
            except ShapesDiffer as error:
                raise ShapesDiffer(f"{self._where(entry.cell)}, {entry.method}: {error}") from None
        return False

    def _stand_ins(self, cells: Iterable[str]) -> list[Entry]:
        return [
            Entry(cell, method, 0, 1, schema, {})
            for cell in cells
            for method, schema in self._schemas[cell].items()
        ]

    def _try_cube(self, cell: str) -> None:
        entries = self._stand_ins([cell])
        store = MemoryStore(Record(e, np.full((1, width(e.schema)), 0.5)) for e in entries)
        fields = [field for entry in entries for field in entry.schema]
        if own := self._cell_records.get(cell):
            store.add([own])
            fields += own.schema
        labels = self._manifest.cells[self._manifest.numbers[cell]]
        alone = dataclasses.replace(self._manifest, cells=[labels], reps=[1])
        try:
            assembly = Assembly(alone, store)
            cube = assembly.in_memory()
            if self._folder:
                _require_storable([x for f in fields for axis in f.labels for x in axis])
                _try_file(assembly, [str(name) for name in cube.variables])
            # It writes a summary, or has a truth that must line up.
            if self._folder or own or TRUTH in self._schemas[cell]:
                # Two threads that set the filters at once can leave all warnings ignored for good.
                with turn(_TURN_SECONDS), warnings.catch_warnings(action="ignore"):
                    some = cube.drop_vars(_alike(fields) & set(cube.data_vars))
                    to_table(dict(standard_measures(some, "preflight")))
        except SimstudyError as error:
            raise SimstudyError(f"{self._where(cell)}: {error}") from None
        except (ValueError, RuntimeError) as error:
            names = listing(field.name for field in fields)
            raise SimstudyError(f"a cube cannot hold the outputs {names}: {error}") from error

    def _where(self, cell: str) -> str:
        return f"in {describe(self._manifest.cells[self._manifest.numbers[cell]])}"


def _alike(fields: list[Field]) -> set[str]:
    """Single numbers without a role are all summarised in one way, so a few stand for the rest."""
    special = {*ROLE_NAMES, *PLAIN, "truth", "status", *(f.name for f in fields if f.dims)}
    return set([field.name for field in fields if field.name not in special][_FEW_OUTPUTS:])


def _try_file(assembly: Assembly, names: list[str]) -> None:
    """netCDF takes any short name of plain letters; only others are worth a trial."""
    if all(name.isascii() and name[0] != "_" and len(name) < 200 for name in names):
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            assembly.write(Path(folder, "cube.nc"))
            open_cube(folder)[names]
        except (SimstudyError, KeyError) as error:
            cause = error.__cause__ and error.__cause__.__cause__
            raise ValueError(f"netCDF refuses a name ({cause or error})") from None


def _require_storable(labels: list[object]) -> None:
    for label in labels:
        if isinstance(label, str):
            storable = "\0" not in label and not any(0xD800 <= ord(c) <= 0xDFFF for c in label)
            require(storable, f"the label {label!r} has a character that netCDF cannot store")
