"""Find the jobs of a request that a store does not hold."""

from collections.abc import Iterator
from itertools import pairwise

from simstudy.engine.replication.task import AnyJob, CellJob, Job
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore


def missing(manifest: Manifest, store: MemoryStore) -> list[AnyJob]:
    """What is wrong with a cell shows in its first block, so all first blocks come first."""
    firsts: list[AnyJob] = []
    later: list[AnyJob] = []
    size = manifest.block_size
    for cell, key in enumerate(manifest.keys):
        if manifest.has_per_cell and manifest.owns(cell, 0) and key not in store.cell_records:
            firsts.append(CellJob(cell))
        for start, stop, methods in _gaps(manifest, store, cell):
            edges = range(start // size * size + size, stop, size)
            cuts = edges if manifest.shard else [size] if size in edges else []
            for a, b in pairwise([start, *cuts, stop]):
                if manifest.owns(cell, a // size):
                    (firsts if a < size else later).append(Job(cell, a, b, methods))
    return firsts + later


def _gaps(
    manifest: Manifest, store: MemoryStore, cell: int
) -> Iterator[tuple[int, int, list[str]]]:
    """Each run of replications in which the same methods are absent."""
    methods = manifest.methods_in(cell)
    reps = manifest.reps[cell]
    key = manifest.keys[cell]
    if not manifest.method_caps and not any((key, method) in store.index for method in methods):
        yield from [(0, reps, methods)] if methods else []
        return
    changes: dict[int, list[tuple[str, int]]] = {0: [], reps: []}
    for method in methods:
        # What is not asked for counts as held.
        changes.setdefault(manifest.reps_of(cell, method), []).append((method, 1))
        for entry, _, _ in store.index.get((key, method), ()):
            changes.setdefault(min(entry.start, reps), []).append((method, 1))
            changes.setdefault(min(entry.stop, reps), []).append((method, -1))
    copies = dict.fromkeys(methods, 0)
    for start, stop in pairwise(sorted(changes)):
        for method, change in changes[start]:
            copies[method] += change
        if absent := [method for method in methods if not copies[method]]:
            yield start, stop, absent
