"""Drive a run until nothing is missing."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy._core.errors import SimstudyError
from simstudy._core.parallel import worker_count
from simstudy.engine.cube.doubts import Repetition
from simstudy.engine.design import Cell, describe
from simstudy.engine.executors.dispatch import Dispatcher, Outcomes
from simstudy.engine.executors.executors import Stuck
from simstudy.engine.executors.schedule import Job, Pace, missing, replications
from simstudy.engine.interrupts import Interrupts
from simstudy.engine.precision import Measure, next_target
from simstudy.engine.progress import Progress
from simstudy.engine.rehearsal import Rehearsal
from simstudy.engine.replication.block import Program
from simstudy.engine.replication.record import PER_CELL, Entry, Record
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore

_WORKER_START_SECONDS = 2.0
_BUILT_IN = ("gursel", "coverage")
_BREADCRUMB = "run.computing"  # left behind by a run that died while it computed in its own process


@dataclass
class Runner:
    program: Program
    cells: Sequence[Cell]
    manifest: Manifest
    store: MemoryStore
    interrupts: Interrupts
    progress: Progress
    jobs: int | None
    client: Any
    rehearsal: Rehearsal
    timeout: float | None
    folder: Path | None
    repetition: Repetition = field(default_factory=Repetition)

    def __post_init__(self) -> None:
        source = self.manifest.source
        is_built_in = source is not None and source.split()[0] in _BUILT_IN
        self._breadcrumb = self.folder / _BREADCRUMB if self.folder and not is_built_in else None
        has_died = self._breadcrumb is not None and self._breadcrumb.exists()
        self._is_spread = self.client is not None or worker_count(self.jobs or 1) > 1
        # Whether even the first replication is kept out of this process.
        self._is_shielded = self.timeout is not None or (
            not is_built_in and (self._is_spread or has_died or source is not None)
        )
        self._dispatcher = Dispatcher(
            program=self.program,
            cells=self.cells,
            manifest=self.manifest,
            jobs=self.jobs,
            client=self.client,
            timeout=self.timeout,
            is_built_in=is_built_in,
            repetition=self.repetition,
            waiting=self._while_waiting,
        )

    def close(self) -> None:
        """End whatever is still being computed, and free the workers."""
        self._dispatcher.close()

    def probe(self) -> list[Entry]:
        """Try one replication, which also compiles kernels before any worker starts.

        Returns what a replication stores. If no cell's first block has a single
        success, the study stops here with the cause.
        """
        firsts = [
            Job(cell, 0, min(reps, self.manifest.block_size), self.manifest.methods_in(cell))
            for cell, reps in enumerate(self.manifest.reps)
        ]
        tries = [firsts[0]._replace(reps=1), *firsts]
        causes: Counter[str] = Counter()
        for job in (job for job in tries if job.methods):
            records = self.compute([job])
            entries = [entry for entry, _ in records]
            if succeeded := [r for r in records if len(r[0].failures) < r[0].count]:
                self.rehearsal.observe(succeeded)
                self.repetition.expect(succeeded)
                return entries
            causes.update(text for entry in entries for text in entry.failures.values())
        if not causes:
            raise SimstudyError("none of the chosen methods applies to any of the chosen cells")
        raise SimstudyError(
            "every replication failed in the first block of every cell: "
            f"{causes.most_common(1)[0][0]}"
        )

    def compute(self, jobs: list[Job]) -> list[Record]:
        """The records of these jobs, which are not stored."""
        found = []
        with closing(self._execute(jobs, None, self._is_shielded)) as outcomes:
            for outcome in outcomes:
                self.interrupts.check()
                found.append(outcome)
        found.sort(key=lambda outcome: jobs.index(outcome.jobs[0]))
        return [record for outcome in found for record in outcome.records]

    def finish(self, measure: Measure) -> None:
        """Compute the request, raising each cell's replications until it is precise enough."""
        manifest = self.manifest
        open_cells = list(range(len(self.cells))) if manifest.precision else []
        while True:
            self._compute_missing()
            targets = {
                cell: next_target(manifest, self.store, cell, measure) for cell in open_cells
            }
            open_cells = [cell for cell in open_cells if targets[cell] > manifest.reps[cell]]
            if not open_cells:
                return
            for cell in open_cells:
                manifest.reps[cell] = targets[cell]

    def _compute_missing(self) -> None:
        pace = Pace()
        while todo := list(missing(self.manifest, self.store)):
            # What is wrong with any cell shows in its first block.
            todo.sort(key=lambda job: job.block > 0)
            self.progress.expect(replications(todo))
            began = time.monotonic()
            try:
                with closing(
                    self._execute(todo, pace, self._is_shielded or self._is_spread)
                ) as outcomes:
                    for outcome in outcomes:
                        self.interrupts.check()
                        self._require_per_cell_values(outcome.records)
                        self.rehearsal.observe(outcome.records)
                        self.repetition.observe(outcome.records)
                        self.store.add(outcome.records)
                        self.progress.advance(replications(outcome.jobs))
                        pace.observe(outcome)
                        if self._workers_would_pay(time.monotonic() - began):
                            self._is_spread = True
                            self.progress.forget_pace()
                            break
            finally:
                self.store.flush()

    def _workers_would_pay(self, elapsed: float) -> bool:
        is_settled = self._is_spread or self._is_shielded or self.jobs is not None
        if is_settled or elapsed <= 0.2 or worker_count(None) == 1:
            return False
        return self.progress.seconds_left() > _WORKER_START_SECONDS

    def _execute(self, jobs: list[Job], pace: Pace | None, on_workers: bool) -> Outcomes:
        if on_workers and not self._dispatcher.must_stay:
            yield from self._dispatcher.on_workers(deque(jobs), pace)
            if self._breadcrumb and pace:
                self._breadcrumb.unlink(missing_ok=True)
        else:
            with self._leaving_a_trace():
                yield from self._dispatcher.here(deque(jobs), pace)

    @contextmanager
    def _leaving_a_trace(self) -> Iterator[None]:
        if self._breadcrumb:
            with suppress(OSError):  # a folder that cannot be written is reported by the store
                self._breadcrumb.touch()
        try:
            yield
        finally:
            if self._breadcrumb:
                self._breadcrumb.unlink(missing_ok=True)

    def _while_waiting(self, stuck: Stuck) -> None:
        self.store.add([])  # it writes what has waited long enough
        if stuck:
            place, seconds = max(stuck, key=lambda call: call[1])
            self.progress.wait_for(self._dispatcher.casualties.describe(place), seconds)
        else:
            self.progress.wait_for("", 0)

    def _require_per_cell_values(self, records: list[Any]) -> None:
        for entry, _ in records:
            if entry.method == PER_CELL and entry.failures:
                cell = self.manifest.cells[self.manifest.keys.index(entry.cell)]
                raise SimstudyError(f"in {describe(cell)}: {entry.failures[0]}")
