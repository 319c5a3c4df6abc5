"""A few replications that the calling process computed, which every worker must reproduce."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.engine.executors.schedule import Job
from simstudy.engine.replication.block import Program
from simstudy.engine.replication.record import PER_CELL, Record
from simstudy.engine.store.manifest import Manifest

_SHARE_OF_RUN = 0.005
_CHEAP_REPLICATIONS = 32
_MOST_CELLS = 200


class Known(NamedTuple):
    job: Job
    digests: dict[str, str]  # by method


class Differs(NamedTuple):
    """A worker's result is not the calling process's."""

    job: Job
    method: str
    failure: str | None  # the worker's, if it had one


def digests(records: Iterable[Record]) -> dict[str, str]:
    """The bits of each method's results. Messages are left out, for they may quote an address."""
    found = {}
    for entry, values in records:
        data = [glimpse[1] for glimpse in entry.notes.get("data", ())]
        outline = repr((entry.schema, sorted(entry.failures), data)).encode()
        bits = np.where(np.isnan(values), np.nan, values).tobytes()
        found[entry.method] = hashlib.sha256(outline + bits).hexdigest()[:24]
    return found


def first_difference(
    known: Sequence[Known], compute: Callable[[Job], list[Record]]
) -> Differs | None:
    for job, expected in known:
        records = compute(job)
        found = digests(records)
        for entry, _ in records:
            if entry.method in expected and found[entry.method] != expected[entry.method]:
                return Differs(job, entry.method, next(iter(entry.failures.values()), None))
    return None


def sample(manifest: Manifest, program: Program, is_built_in: bool) -> list[Job]:
    """The first replication of cells that show every level and method, and more where cheap."""
    cells = [cell for cell in range(len(manifest.cells)) if manifest.methods_in(cell)]
    if is_built_in:  # its code is simstudy's own, which is compared whole
        chosen = cells[:1]
    else:
        is_batched = any(call.batched for call in (program.generate, *program.methods.values()))
        budget = max(_SHARE_OF_RUN * sum(manifest.reps), _CHEAP_REPLICATIONS)
        affordable = min(int(budget / (program.block_size if is_batched else 1)), _MOST_CELLS)
        chosen = _covering(manifest, cells)
        others = sorted(set(cells) - set(chosen))
        if (room := min(affordable - len(chosen), len(others))) > 0:
            chosen += [others[i * len(others) // room] for i in range(room)]
    jobs = [Job(cell, 0, 1, manifest.methods_in(cell)) for cell in chosen]
    if manifest.has_per_cell and not is_built_in:
        jobs += [Job(cell, 0, 1, [PER_CELL]) for cell in sorted({*chosen[:1], *chosen[-1:]})]
    return jobs


def _covering(manifest: Manifest, cells: list[int]) -> list[int]:
    """Few cells that between them have each level of each factor, and each method."""

    def traits(cell: int) -> set[object]:
        return {*manifest.cells[cell].items(), *manifest.methods_in(cell)}

    unseen = {cell: traits(cell) for cell in cells[:: len(cells) // 5003 + 1]}
    chosen: list[int] = []
    while unseen and len(chosen) < _MOST_CELLS:
        chosen.append(max(unseen, key=lambda cell: len(unseen[cell])))
        seen = unseen[chosen[-1]]
        unseen = {cell: rest for cell, had in unseen.items() if (rest := had - seen)}
    return chosen
