"""Decide what is missing, cut it into tasks, and compute a task."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.engine.design import Cell
from simstudy.engine.replication.block import CellRunner, Program
from simstudy.engine.replication.heartbeat import Lookout, Place
from simstudy.engine.replication.record import PER_CELL, Record, coalesce
from simstudy.engine.replication.supervision import supervised
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore

_TASK_SECONDS = 0.15
_DEADLINE_SECONDS = 2.0


class Job(NamedTuple):
    cell: int
    block: int
    reps: int
    methods: list[str]


class Task(NamedTuple):
    jobs: list[Job]
    condemned: Mapping[Place, str]  # calls that crash or hang, which fail without being made


class Outcome(NamedTuple):
    records: list[Record]
    jobs: list[Job]
    seconds: float


def missing(manifest: Manifest, store: MemoryStore) -> Iterator[Job]:
    """The blocks of the request that the store does not hold in full."""
    size = manifest.block_size
    for cell, key in enumerate(manifest.keys):
        held: dict[tuple[str, int], int] = {}
        for method in (PER_CELL, *manifest.methods):
            for entry, _, _ in store.index.get((key, method), ()):
                for start in range(entry.start, entry.stop, size):
                    place = (method, start // size)
                    held[place] = max(held.get(place, 0), entry.stop - start)
        for block, reps, methods in manifest.blocks(cell):
            if absent := [method for method in methods if held.get((method, block), 0) < reps]:
                yield Job(cell, block, reps, absent)


def replications(jobs: Iterator[Job] | list[Job]) -> int:
    return sum(job.reps for job in jobs if PER_CELL not in job.methods)


class Pace:
    """Size tasks by how long the last ones took. Sizes affect speed only, never results."""

    def __init__(self) -> None:
        self.jobs_per_task = 1

    def observe(self, outcome: Outcome) -> None:
        fitting = _TASK_SECONDS * len(outcome.jobs) / max(outcome.seconds, 1e-6)
        self.jobs_per_task = max(1, min(int(fitting), 4 * len(outcome.jobs)))


def perform(program: Program, task: Task, cells: Sequence[Cell], lookout: Lookout) -> Outcome:
    """Compute a task's jobs. Past a deadline the rest are left for a later task."""
    # Once glibc has freed an array this large, it stops returning each block's smaller arrays to
    # the system, only to fault them in again for the next block.
    np.empty(2**24, dtype=np.uint8)
    runners = {cell: CellRunner(program, cells[cell]) for cell in {job.cell for job in task.jobs}}
    lookout.condemned = task.condemned
    records: list[Record] = []
    done: list[Job] = []
    with supervised(program.conditions, lookout) as supervisor:
        began = time.perf_counter()  # only now, for this thread may have waited for its turn
        for job in task.jobs:
            lookout.begin(job.cell, job.block)
            records += runners[job.cell].run(job.block, job.reps, job.methods, supervisor)
            done.append(job)
            if time.perf_counter() - began > _DEADLINE_SECONDS:
                break
    return Outcome(list(coalesce(records)), done, time.perf_counter() - began)
