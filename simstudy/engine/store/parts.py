"""Where finished blocks wait until the cube is assembled: in memory, or in checksummed files."""

import dataclasses
import json
import math
import time
import uuid
import zipfile
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simstudy._core.files import atomic_write
from simstudy._core.types import Array
from simstudy.engine.replication.record import Entry, Record
from simstudy.engine.replication.schema import schema_from_json, width

_PART_BYTES = 16 * 2**20
_PART_NAMES = f"{'[0-9]' * 6}*-{'[0-9a-f]' * 12}.npz"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile)

Pair = tuple[str, str]  # a cell's key and a method


def parts_in(directory: Path) -> list[Path]:
    """The block files of a folder, oldest first, and none of a user's own."""
    return sorted(directory.glob(_PART_NAMES))


class Stored(NamedTuple):
    entry: Entry
    part: str
    offset: int


class MemoryStore:
    """An index of records by cell and method. This one also holds their numbers."""

    def __init__(self) -> None:
        self.index: dict[tuple[str, str], list[Stored]] = {}
        self.damaged: list[Path] = []
        self._arrays: list[Array] = []

    def add(self, records: Iterable[Record]) -> None:
        for entry, values in records:
            self._note(Stored(entry, "", len(self._arrays)))
            self._arrays.append(values)

    def flush(self) -> None:
        """Make what was added permanent; memory has nothing to do."""

    def values(self, stored: Stored) -> Array:
        return self._arrays[stored.offset]

    def held(self, cell: str, method: str) -> list[Stored]:
        """A cell's records for a method, by first replication and then by age."""
        return sorted(self.index.get((cell, method), ()), key=lambda stored: stored.entry.start)

    def _note(self, stored: Stored) -> None:
        self.index.setdefault((stored.entry.cell, stored.entry.method), []).append(stored)


class FileStore(MemoryStore):
    """Records in ``.npz`` parts. A part holds some seconds of work, however many cells that is."""

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self.directory = directory
        self.before_writing: Callable[[], None] = lambda: None
        self._waiting: list[Record] = []
        self._waiting_bytes = 0
        self._opened = self._flushed = time.monotonic()
        self._cached: dict[str, Array] = {}
        self._parts = 0
        for path in parts_in(directory):
            try:
                entries = _checked_entries(path)
            except _DAMAGE:
                self.damaged.append(path)
            else:
                self._note_part(path.name, entries)

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            self._waiting.append(record)
            self._waiting_bytes += record[1].nbytes
        # A kill loses at most a twentieth of the time spent, and never more than half a minute.
        now = time.monotonic()
        patience = min(max((now - self._opened) / 20, 0.25), 30)
        if now - self._flushed > patience or self._waiting_bytes > _PART_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        self.before_writing()
        name = f"{self._parts:06d}-{uuid.uuid4().hex[:12]}.npz"
        write_part(self.directory / name, self._waiting)
        self._note_part(name, [entry for entry, _ in self._waiting])
        self._waiting = []
        self._waiting_bytes = 0
        self._flushed = time.monotonic()

    def values(self, stored: Stored) -> Array:
        if stored.part not in self._cached:
            if len(self._cached) == 2:  # parts are read nearly in order
                del self._cached[next(iter(self._cached))]
            with np.load(self.directory / stored.part) as part:
                self._cached[stored.part] = part["values"]
        shape = (stored.entry.count, width(stored.entry.schema))
        return self._cached[stored.part][stored.offset :][: math.prod(shape)].reshape(shape)

    def discard(self, pairs: Collection[Pair]) -> None:
        """Remove these cells' and methods' records, rewriting one whole part at a time."""
        kept: dict[str, list[Stored]] = {
            stored.part: [] for pair in pairs for stored in self.index.pop(pair, ())
        }
        for held in self.index.values():
            for stored in held:
                if stored.part in kept:
                    kept[stored.part].append(stored)
            held[:] = [stored for stored in held if stored.part not in kept]
        for name, held in kept.items():
            if held:
                write_part(self.directory / name, [(s.entry, self.values(s)) for s in held])
                self._note_part(name, [stored.entry for stored in held])
            else:
                (self.directory / name).unlink()
            self._cached.pop(name, None)

    def _note_part(self, name: str, entries: list[Entry]) -> None:
        self._parts += 1
        offset = 0
        for entry in entries:
            self._note(Stored(entry, name, offset))
            offset += entry.count * width(entry.schema)


def write_part(path: Path, records: list[Record]) -> None:
    listed = [[getattr(e, f.name) for f in dataclasses.fields(e)] for e, _ in records]
    index = np.frombuffer(json.dumps(listed).encode(), dtype=np.uint8)
    values = np.concatenate([values.ravel() for _, values in records])
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez(file, index=index, values=values)


def _checked_entries(path: Path) -> list[Entry]:
    """Read a part in full, which checks the zip format's checksums."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as part:
        listed = json.loads(part["index"].tobytes())
        values = part["values"]
    entries = [
        Entry(
            cell,
            method,
            start,
            count,
            schema_from_json(schema),
            {int(rep): message for rep, message in failures.items()},
            other_order=schema_from_json(later[0]) if later else (),
            notes=later[1] if len(later) > 1 else {},
        )
        for cell, method, start, count, schema, failures, *later in listed
    ]
    if values.shape != (sum(entry.count * width(entry.schema) for entry in entries),):
        raise ValueError("the index does not describe the values")
    return entries
