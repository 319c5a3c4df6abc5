"""Refuse at once a request that cannot fit."""

import os

from simstudy._core.errors import require
from simstudy.engine.folder import Folder
from simstudy.engine.manifest import Manifest

MAX_BLOCKS = 20_000_000


def check_capacity(manifest: Manifest, numbers: int, folder: Folder | None) -> None:
    """``numbers`` is what one replication stores, over all its methods."""
    shards = manifest.shard[1] if manifest.shard else 1
    reps = len(manifest.cells) * manifest.cap // shards
    # Each number stands once in the blocks and once in the cube.
    needed = reps * (16 * numbers + 4 * len(manifest.methods))
    if folder:
        held = sum(part.stat().st_size for part in folder.blocks.glob("*.npz"))
        room, place, advice = folder.free_bytes() + held, f"the disk of {folder.path}", ""
    else:
        room, place, advice = _memory(), "memory", ", or give a folder to write to"
    require(
        needed <= room,
        f"{reps:,} replications need about {needed / 1e9:,.1f} GB, and {place} has "
        f"{room / 1e9:,.1f} GB; ask for fewer{advice}",
    )
    blocks = reps // manifest.block_size
    require(
        blocks <= MAX_BLOCKS,
        f"the run has {blocks:,} blocks, past the limit of {MAX_BLOCKS:,}; raise block_size",
    )


def _memory() -> int:
    if not hasattr(os, "sysconf"):
        return 2**40
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
