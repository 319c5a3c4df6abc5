"""Where records wait until the cube is assembled: in memory, or in block files."""

import copy
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from simstudy._core.types import Array
from simstudy.engine.replication.record import CellRecord, Entry, Record, coalesce
from simstudy.engine.replication.schema import width
from simstudy.engine.store import parts

_PART_BYTES = 2 * 2**20

RecordKey = tuple[str, str | None]  # a cell's key and a method, or None for its truth and extras


class Stored(NamedTuple):
    """A record, by where its numbers are."""

    entry: Entry
    part: str
    offset: int


class MemoryStore:
    """An index of records by cell and method. This one also holds their numbers."""

    def __init__(self, records: Iterable[Record | CellRecord] = ()) -> None:
        self.index: dict[tuple[str, str], list[Stored]] = {}
        self.cell_records: dict[str, CellRecord] = {}
        self.new_parts = {""}  # those written since the store was opened
        self.damaged: list[Path] = []
        self.cell_parts: dict[str, str] = {}
        self._arrays: list[Array] = []
        MemoryStore.add(self, records)

    def add(self, records: Iterable[Record | CellRecord]) -> None:
        for record in records:
            self._note(record, "", len(self._arrays))
            self._arrays.append(record.values)

    def flush(self) -> None:
        """Make what was added permanent; memory has nothing to do."""

    def roll_back(self) -> None:
        """Delete all that was added since the store was opened."""
        self._forget(self.new_parts)
        self._arrays.clear()

    def values(self, stored: Stored) -> Array:
        return self._arrays[stored.offset]

    def held(self, cell: str, method: str) -> list[Stored]:
        """A cell's records for a method, by first replication and then by age."""
        return sorted(self.index.get((cell, method), ()), key=lambda stored: stored.entry.start)

    def parts_by_key(self) -> dict[RecordKey, set[str]]:
        found: dict[RecordKey, set[str]] = {
            (c, None): {part} for c, part in self.cell_parts.items()
        }
        return found | {key: {stored.part for stored in held} for key, held in self.index.items()}

    def selection(
        self, keys: Iterable[RecordKey], wanted: Callable[[str, str | None, str], bool]
    ) -> "MemoryStore":
        """A view of these keys' records, of those that are wanted by cell, method and part."""
        view = copy.copy(self)
        view.index = {}
        view.cell_records = {}
        for cell, method in keys:
            if method is not None:
                held = self.index.get((cell, method), ())
                view.index[cell, method] = [s for s in held if wanted(cell, method, s.part)]
            elif cell in self.cell_records and wanted(cell, None, self.cell_parts[cell]):
                view.cell_records[cell] = self.cell_records[cell]
        return view

    def _note(self, record: Record | CellRecord, part: str, offset: int) -> None:
        if isinstance(record, CellRecord):
            self.cell_records[record.cell] = record
            self.cell_parts[record.cell] = part
        else:
            entry = record.entry
            self.index.setdefault((entry.cell, entry.method), []).append(
                Stored(entry, part, offset)
            )

    def _forget(self, names: Collection[str]) -> None:
        kept = {key: [s for s in held if s.part not in names] for key, held in self.index.items()}
        self.index = {key: held for key, held in kept.items() if held}
        self.cell_parts = {c: part for c, part in self.cell_parts.items() if part not in names}
        self.cell_records = {cell: self.cell_records[cell] for cell in self.cell_parts}


class FileStore(MemoryStore):
    """Records in the block files of a directory. The index shows them once they are written."""

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self.directory = directory
        self.new_parts = set()
        self._waiting: list[Record | CellRecord] = []
        self._waiting_bytes = 0
        self._writing = threading.RLock()  # another thread saves what waits behind a slow call
        self._opened = self._flushed = time.monotonic()
        self._cached: tuple[str, Array] | None = None
        self._count = 0
        for path in parts.parts_in(directory):
            try:
                self._note_part(path.name, parts.read_part(path))
            except parts.DamagedPart:
                self.damaged.append(path)

    def add(self, records: Iterable[Record | CellRecord]) -> None:
        with self._writing:
            for record in records:
                self._waiting.append(record)
                self._waiting_bytes += record.values.nbytes
            # A kill loses at most a twentieth of the time spent, and never more than half a minute.
            now = time.monotonic()
            patience = min(max((now - self._opened) / 20, 0.25), 30)
            if now - self._flushed > patience or self._waiting_bytes > _PART_BYTES:
                self.flush()

    def flush(self) -> None:
        with self._writing:
            if not self._waiting:
                return
            records: list[Record | CellRecord] = [
                *(record for record in self._waiting if isinstance(record, CellRecord)),
                *coalesce(record for record in self._waiting if isinstance(record, Record)),
            ]
            name = parts.new_part_name(self._count)
            parts.write_part(self.directory / name, records)
            self._note_part(name, records)
            self.new_parts.add(name)
            self._waiting = []
            self._waiting_bytes = 0
            self._flushed = time.monotonic()

    def roll_back(self) -> None:
        with self._writing:
            self._waiting = []
            super().roll_back()
            while self.new_parts:
                (self.directory / self.new_parts.pop()).unlink()

    def values(self, stored: Stored) -> Array:
        if not self._cached or self._cached[0] != stored.part:  # parts are read in their order
            self._cached = None
            self._cached = (stored.part, parts.read_values(self.directory / stored.part))
        rows = stored.entry.count
        columns = width(stored.entry.schema)
        return self._cached[1][stored.offset :][: rows * columns].reshape(rows, columns)

    def discard(self, keys: Collection[RecordKey]) -> None:
        """Remove these records, rewriting one whole part at a time."""
        held = defaultdict(set, self.parts_by_key())
        names = {name for key in keys for name in held[key]}
        self._forget(names)
        self._cached = None
        for path in (self.directory / name for name in sorted(names)):
            if kept := [record for record in parts.read_part(path) if _key(record) not in keys]:
                parts.write_part(path, kept)
                self._note_part(path.name, kept)
            else:
                path.unlink()

    def _note_part(self, name: str, records: Sequence[Record | CellRecord]) -> None:
        self._count += 1
        offset = 0
        for record in records:
            self._note(record, name, offset)
            offset += record.values.size


def _key(record: Record | CellRecord) -> RecordKey:
    if isinstance(record, CellRecord):
        return record.cell, None
    return record.entry.cell, record.entry.method
