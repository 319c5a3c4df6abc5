"""Refuse at once a request that cannot fit. Estimates err low, so that one that fits is let by."""

import dataclasses
import math

from simstudy._core.errors import require
from simstudy.engine.cube.layout import Layout
from simstudy.engine.replication.record import Entry
from simstudy.engine.replication.schema import width
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.verify.memory_limit import Limit

MAX_BLOCKS = 20_000_000
_NUMBER_BYTES = 8
_STATUS_BYTES = 4
# Summarising holds one output of one cell with its temporaries: bytes for each replication.
_SUMMARY_BYTES = 36
_INTERVAL_SUMMARY_BYTES = 70


def check_capacity(
    manifest: Manifest, entries: list[Entry], folder: Folder | None, memory: Limit
) -> None:
    """``entries`` show the outputs seen so far; a method not yet seen counts as one number."""
    shards = manifest.shard[1] if manifest.shard else 1
    stored = _store_bytes(manifest, entries)

    def require_room(needed: int, limit: Limit, advice: str = "") -> None:
        require(
            needed <= limit.size,
            f"{sum(manifest.reps) // shards:,} replications need about {_size(needed)}, "
            f"and {limit.place} has {_size(limit.size)} left; ask for fewer{advice}",
        )

    if folder is None:
        needed = stored + _cube_bytes(manifest, entries)
        require_room(needed, memory, ", or give a folder to write to")
    else:
        held = sum(part.stat().st_size for part in folder.blocks.glob("*.npz"))
        disk = Limit(folder.free_bytes() + held, f"the disk of {folder.path}")
        require_room(stored // shards if manifest.shard else _disk_bytes(manifest, stored), disk)
        names = {field.name for entry in entries for field in entry.schema}
        each = _INTERVAL_SUMMARY_BYTES if {"lower", "upper"} <= names else _SUMMARY_BYTES
        require_room(0 if manifest.shard else each * max(manifest.reps), memory, " in each cell")
    blocks = len(manifest.cells) * manifest.cap // shards // manifest.block_size
    require(
        blocks <= MAX_BLOCKS,
        f"the run has {blocks:,} blocks, past the limit of {MAX_BLOCKS:,}; raise block_size",
    )


def _store_bytes(manifest: Manifest, entries: list[Entry]) -> int:
    """In a cell not yet seen, a method is taken to be as narrow as it has been anywhere."""
    widths = {(entry.cell, entry.method): width(entry.schema) for entry in entries}
    least: dict[str, int] = {}
    for (_, method), numbers in widths.items():
        least[method] = min(numbers, least.get(method, numbers))
    return _NUMBER_BYTES * sum(
        manifest.reps_of(cell, method) * widths.get((key, method), least.get(method, 1))
        for cell, key in enumerate(manifest.keys)
        for method in manifest.methods_in(cell)
    )


def _disk_bytes(manifest: Manifest, stored: int) -> int:
    """Each number stands in the blocks and in the cube, whose padding takes no space on disk."""
    runs = sum(reps * len(manifest.methods_in(cell)) for cell, reps in enumerate(manifest.reps))
    return 2 * stored + _STATUS_BYTES * runs + _NUMBER_BYTES * max(manifest.reps)


def _cube_bytes(manifest: Manifest, entries: list[Entry]) -> int:
    """Every variable has room for every cell, every method and the union of its labels."""
    # The layout of one replication of one cell is cheap, and can be multiplied.
    layout = Layout(dataclasses.replace(manifest, cells=manifest.cells[:1], reps=[1]), entries)
    counts = {name: math.prod(layout.shape(name)) for name in layout.variables}
    runs = counts.pop("status")
    each = _STATUS_BYTES * runs + _NUMBER_BYTES * max(sum(counts.values()), runs)
    return each * len(manifest.cells) * max(manifest.reps)


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
