"""A block file: some seconds of records, however many cells that is, in a checksummed archive."""

import dataclasses
import io
import json
import uuid
import zipfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from simstudy._core.files import atomic_write
from simstudy._core.types import Array
from simstudy.engine.replication.record import CellRecord, Entry, Record
from simstudy.engine.replication.schema import Schema, schema_from_json, width
from simstudy.engine.store.migrations import current_record

_NAMES = f"{'[0-9]' * 6}*-{'[0-9a-f]' * 12}.npz"


class DamagedPart(Exception):
    """A block file cannot be read, or is not as it was written."""


def parts_in(directory: Path) -> list[Path]:
    """The block files of a folder, oldest first, and none of a user's own."""
    return sorted(directory.glob(_NAMES))


def new_part_name(serial_number: int) -> str:
    return f"{serial_number:06d}-{uuid.uuid4().hex[:12]}.npz"


def write_part(path: Path, records: Sequence[Record | CellRecord]) -> None:
    """The numbers of the records follow each other in this order."""
    index = json.dumps({"records": list(map(_described, records))}).encode()
    values = np.concatenate([record.values.ravel() for record in records])
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez(file, index=np.frombuffer(index, dtype=np.uint8), values=values)


def read_values(path: Path) -> Array:
    with np.load(path) as part:
        return part["values"]


def read_part(path: Path) -> list[Record | CellRecord]:
    try:
        with zipfile.ZipFile(path) as archive:
            # Reading a member to its end checks its checksum, which NumPy alone may stop short of.
            index, values = (
                np.load(io.BytesIO(archive.read(f"{name}.npy"))) for name in ("index", "values")
            )
        return _records(json.loads(index.tobytes()), values)
    except MemoryError:
        raise
    except Exception as error:  # damage to an archive's own tables shows as nearly any error
        raise DamagedPart(path.name) from error


def _described(record: Record | CellRecord) -> Any:
    if isinstance(record, CellRecord):
        return {"cell": record.cell, "schema": record.schema, "warnings": record.warnings}
    return [getattr(record.entry, field.name) for field in dataclasses.fields(Entry)]


def _records(index: Any, values: Array) -> list[Record | CellRecord]:
    is_current = isinstance(index, dict)
    records: list[Record | CellRecord] = []
    offset = 0
    for item in index["records"] if is_current else index:
        if isinstance(item, dict):
            schema = _schema(item["schema"])
            numbers = values[offset:][: width(schema)].copy()
            records.append(CellRecord(item["cell"], schema, numbers, item["warnings"]))
            offset += width(schema)
            continue
        cell, method, start, count, listed, failures, *later = item
        schema = _schema(listed)
        failures = {int(rep): message for rep, message in failures.items()}
        other_order, notes = later or ((), {})
        entry = Entry(cell, method, start, count, schema, failures, _schema(other_order), notes)
        numbers = values[offset:][: count * width(schema)].reshape(count, width(schema))
        record = Record(entry, numbers)
        records.append(record if is_current else current_record(record))
        offset += numbers.size
    if values.shape != (offset,):
        raise ValueError("the index does not describe the values")
    return records


def _schema(listed: Any) -> Schema:
    return _shared_schema(json.dumps(listed))


@lru_cache(maxsize=256)
def _shared_schema(text: str) -> Schema:
    """Most records repeat a few schemas, which then take their memory once."""
    return schema_from_json(json.loads(text))
