"""Refuse at once a request that cannot fit. Estimates err low, so that one that fits is let by."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

from simstudy._core.errors import require
from simstudy.engine.cube.layout import Layout
from simstudy.engine.replication.record import PER_CELL, Entry
from simstudy.engine.replication.schema import width
from simstudy.engine.room import Room, memory_room
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest

MAX_BLOCKS = 20_000_000
_NUMBER_BYTES = 8
_STATUS_BYTES = 4
_INDEX_BYTES = 32  # the timing that the index keeps for each block and function
# Summarising holds one output of one cell with its temporaries: bytes for each replication.
_SUMMARY_BYTES = 36
_INTERVAL_SUMMARY_BYTES = 70


def check_capacity(
    manifest: Manifest, entries: Iterable[Entry] | int | None, folder: Folder | None
) -> None:
    """``entries`` show the outputs seen so far; a method not yet seen counts as one number."""
    seen = [e for e in entries if e.schema] if isinstance(entries, Iterable) else []
    if folder:
        check_disk(manifest, seen, folder)
    check_memory(manifest, seen, folder is not None, memory_room())
    blocks = len(manifest.cells) * manifest.cap // _shards(manifest) // manifest.block_size
    require(
        blocks <= MAX_BLOCKS,
        f"the run has {blocks:,} blocks, past the limit of {MAX_BLOCKS:,}; raise block_size",
    )


def check_disk(manifest: Manifest, entries: Sequence[Entry], folder: Folder) -> None:
    held = sum(part.stat().st_size for part in folder.blocks.glob("*.npz"))
    room = Room(folder.free_bytes() + held, f"the disk of {folder.path}")
    _require_room(manifest, disk_needed(manifest, entries), room, "")


def check_memory(manifest: Manifest, entries: Sequence[Entry], on_disk: bool, room: Room) -> None:
    advice = " in each cell" if on_disk else ", or give a folder to write to"
    _require_room(manifest, memory_needed(manifest, entries, on_disk), room, advice)


def disk_needed(manifest: Manifest, entries: Sequence[Entry]) -> int:
    """Each number stands in the blocks and in the cube, whose padding takes no space on disk."""
    stored = _store_bytes(manifest, entries)
    if manifest.shard:
        return stored // manifest.shard[1]
    runs = sum(reps * len(manifest.methods_in(cell)) for cell, reps in enumerate(manifest.reps))
    return 2 * stored + _STATUS_BYTES * runs + _NUMBER_BYTES * max(manifest.reps)


def memory_needed(manifest: Manifest, entries: Sequence[Entry], on_disk: bool) -> int:
    """The peak of the calling process, beyond what the user's functions take."""
    calls = sum(
        math.ceil(reps / manifest.block_size) * (1 + len(manifest.methods_in(cell)))
        for cell, reps in enumerate(manifest.reps)
    )
    index = _INDEX_BYTES * calls
    if manifest.shard:
        return index // manifest.shard[1]
    if on_disk:
        names = {field.name for entry in entries for field in entry.schema}
        each = _INTERVAL_SUMMARY_BYTES if {"lower", "upper"} <= names else _SUMMARY_BYTES
        return index + each * max(manifest.reps)
    return index + _store_bytes(manifest, entries) + _cube_bytes(manifest, entries)


def _store_bytes(manifest: Manifest, entries: Sequence[Entry]) -> int:
    """In a cell not yet seen, a method is taken to be as narrow as it has been anywhere."""
    widths = {(e.cell, e.method): width(e.schema) for e in entries if e.method != PER_CELL}
    least: dict[str, int] = {}
    for (_, method), numbers in widths.items():
        least[method] = min(numbers, least.get(method, numbers))
    return _NUMBER_BYTES * sum(
        manifest.reps[cell] * widths.get((key, method), least.get(method, 1))
        for cell, key in enumerate(manifest.keys)
        for method in manifest.methods_in(cell)
    )


def _cube_bytes(manifest: Manifest, entries: Sequence[Entry]) -> int:
    """Every variable has room for every cell, every method and the union of its labels."""
    # Any count of replications can be multiplied, but not any can be laid out.
    layout = Layout(dataclasses.replace(manifest, reps=[1]), entries)
    sizes = layout.sizes | {"rep": max(manifest.reps)}
    counts = {name: math.prod(sizes[d] for d in dims) for name, dims in layout.variables.items()}
    runs = counts.pop("status")
    return _STATUS_BYTES * runs + _NUMBER_BYTES * max(sum(counts.values()), runs)


def _shards(manifest: Manifest) -> int:
    return manifest.shard[1] if manifest.shard else 1


def _require_room(manifest: Manifest, needed: int, room: Room, advice: str) -> None:
    require(
        needed <= room.size,
        f"{sum(manifest.reps) // _shards(manifest):,} replications need about {_size(needed)}, "
        f"and {room.place} has {_size(room.size)} left; ask for fewer{advice}",
    )


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
