"""The one rule for whether two computations of the same replications gave the same results."""

from typing import NamedTuple

import numpy as np

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.engine.replication.faults import ShapesDiffer, is_aborted
from simstudy.engine.replication.record import CellRecord, Entry, Record
from simstudy.engine.replication.sample_digests import digests_in
from simstudy.engine.replication.schema import Schema, columns, is_plain, reconcile
from simstudy.engine.store.stores import MemoryStore

# Other processors and library versions change last bits; an edit changes many more.
_RELATIVE = 1e-8
_OF_THE_LARGEST = 1e-12
FAILS = "(fails)"
OUTPUTS = "(outputs)"


class Difference(NamedTuple):
    cell: str
    method: str | None  # None for the truth and extras
    output: str  # its name, or FAILS, or OUTPUTS if the names or labels differ
    rep: int
    text: str
    other_data: bool | None = None  # whether the generator's sample differs too, if that is known


def close(one: Array, other: Array) -> Array:
    """Equal but for rounding, which near zero is judged by an output's largest value."""
    largest = np.abs(one[np.isfinite(one)]).max(initial=0.0)
    return np.isclose(other, one, _RELATIVE, _OF_THE_LARGEST * largest, equal_nan=True)


def differences(then: MemoryStore, now: MemoryStore) -> list[Difference]:
    """The first difference in each output, wherever both stores hold a replication."""
    found = [
        difference._replace(method=None)
        for cell, record in now.cell_records.items()
        if cell in then.cell_records
        for difference in _compare(_as_row(then.cell_records[cell]), _as_row(record))
    ]
    for key, held in now.index.items():
        for new in held:
            for old in then.index.get(key, ()):
                if old.entry.start < new.entry.stop and new.entry.start < old.entry.stop:
                    earlier = Record(old.entry, then.values(old))
                    found += _compare(earlier, Record(new.entry, now.values(new)))
    return found


def other_data(then: MemoryStore, now: MemoryStore) -> dict[str, bool]:
    """By cell, whether the generator's samples differ. Only the first samples have digests."""
    found: dict[str, bool] = {}
    for key, held in now.index.items():
        new = digests_in(stored.entry for stored in held)
        old = digests_in(stored.entry for stored in then.index.get(key, ())) if new else {}
        for rep in old.keys() & new.keys():
            found[key[0]] = found.get(key[0], False) or old[rep].digest != new[rep].digest
    return found


def _as_row(record: CellRecord) -> Record:
    failures = {0: record.failure} if record.failure else {}
    return Record(Entry(record.cell, "truth", 0, 1, record.schema, failures), record.values[None])


def _compare(then: Record, now: Record) -> list[Difference]:
    old = then.entry
    new = now.entry
    found: dict[str, Difference] = {}

    def note(output: str, rep: int, text: str) -> None:
        in_generator = "fails with generator: " in text or None
        found.setdefault(output, Difference(old.cell, old.method, output, rep, text, in_generator))

    reps = []
    for rep in range(max(old.start, new.start), min(old.stop, new.stop)):
        messages = [entry.failures[rep] for entry in (old, new) if rep in entry.failures]
        if not messages:
            reps.append(rep)
        elif len(messages) == 1 and not is_aborted(messages[0]):
            verb = "no longer fails" if rep in old.failures else "now fails"
            note(FAILS, rep, f"{verb} with {messages[0]}")
    if not reps:
        return list(found.values())
    stored = then.values[np.subtract(reps, old.start)]
    computed = now.values[np.subtract(reps, new.start)]
    if old.schema != new.schema:
        try:
            computed = computed[:, reconcile(old.schema, new.schema)[1]]
        except ShapesDiffer:
            names = f"{_names(new.schema)}, stored {_names(old.schema)}"
            note(OUTPUTS, reps[0], f"returns other outputs or labels: {names}")
            return [found[OUTPUTS]]
    for field, where in () if stored.tobytes() == computed.tobytes() else columns(old.schema):
        name = "value" if is_plain(old.schema) else field.name
        a, b = stored[:, where], computed[:, where]
        for row, column in np.argwhere(~close(a, b))[:1]:
            text = f"gives {name} {b[row, column]:.10g}, stored {a[row, column]:.10g}"
            note(name, reps[row], text)
    return list(found.values())


def _names(schema: Schema) -> str:
    return f"({listing(field.name for field in schema)})"
