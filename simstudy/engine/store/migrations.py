"""Read formats 1 and 2, which stored a cell's truth and extras under an empty method name."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.engine.replication.record import CellRecord, Entry, Record
from simstudy.engine.replication.schema import Field

_BEFORE_THE_FIRST = -1  # an excerpt is no replication, and is compared only with other excerpts


def current_manifest(fields: dict[str, Any]) -> dict[str, Any]:
    accepted = fields.get("accepted_parts", {}).items()
    return {name: value for name, value in fields.items() if name != "witness"} | {
        "accepted_parts": [[part, method or None] for method, parts in accepted for part in parts],
        "discarding": [[cell, method or None] for cell, method in fields.get("discarding", ())],
    }


def current_record(record: Record) -> Record | CellRecord:
    entry = record.entry
    if not entry.method:
        messages = [message for message, _ in entry.notes.get("warnings", ())]
        return CellRecord(entry.cell, entry.schema, record.values[0].copy(), messages)
    for start, digest, origin, signature, alike in entry.notes.pop("data", ()):
        for rep in range(start, start + (2 if alike > 1 else 1)):
            noted = [rep, digest, origin.partition(" ")[2], signature == digest]
            entry.notes.setdefault("samples", []).append(noted)
    return record


def format_2_witness(manifest_file: Path) -> list[Record]:
    """Such a shard has excerpts of the replications that all shards computed in its manifest."""
    records = []
    for cell, methods in json.loads(manifest_file.read_bytes()).get("witness", {}).items():
        for method, outputs in methods.items():
            schema = tuple(
                Field(name, ("number",), (tuple(range(len(numbers))),))
                for name, numbers in outputs.items()
            )
            values = np.array([[x for numbers in outputs.values() for x in numbers]], dtype=float)
            entry = Entry(cell, method or "truth", _BEFORE_THE_FIRST, 1, schema, {})
            records.append(Record(entry, values))
    return records
