"""Have jobs computed, here or by workers, so that all results come from one code."""

import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from simstudy._core.errors import SimstudyError
from simstudy._core.parallel import worker_count
from simstudy.engine.cube.doubts import Repetition
from simstudy.engine.design import Cell, describe
from simstudy.engine.executors.casualties import Casualties
from simstudy.engine.executors.cluster import DaskCrew
from simstudy.engine.executors.executors import Crew, LocalCrew, Stuck, in_process
from simstudy.engine.executors.known import Differs, Known, digests, sample
from simstudy.engine.executors.schedule import Job, Outcome, Pace, Task
from simstudy.engine.executors.serving import Order
from simstudy.engine.executors.workers import Lost
from simstudy.engine.replication.block import Program
from simstudy.engine.replication.faults import REPEAT, fault_behind
from simstudy.engine.replication.record import PER_CELL, Record
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.user_code import CannotTravel, pack

Outcomes = Generator[Outcome, None, None]

_REPEATS = 200  # of a replication in doubt; a verdict of 0 or 1 may come out alike many times
_REPEAT_SECONDS = 2.0


@dataclass
class Dispatcher:
    program: Program
    cells: Sequence[Cell]
    manifest: Manifest
    jobs: int | None
    client: Any
    timeout: float | None
    is_built_in: bool
    repetition: Repetition
    waiting: Callable[[Stuck], None]  # called often while no result comes
    must_stay: bool = False  # workers have proved unfit
    _crew: Crew | None = None
    _known: tuple[Known, ...] = ()
    _unrepeatable: set[str] = field(default_factory=set)
    _own_import_errors: set[str] = field(default_factory=set)
    _name: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        self.casualties = Casualties(self.manifest)

    def close(self) -> None:
        if crew := self._crew:
            self._crew = None
            crew.close()

    def here(self, jobs: deque[Job], pace: Pace | None = None) -> Outcomes:
        with in_process(self.program, self.cells, self.waiting) as compute:
            while jobs:
                task = self._task(jobs, pace)
                outcome = compute(task)
                jobs.extendleft(reversed(task.jobs[len(outcome.jobs) :]))
                yield outcome

    def on_workers(self, jobs: deque[Job], pace: Pace | None = None) -> Outcomes:
        """Outcomes from workers, and from this process if they prove unfit."""
        try:
            if self._crew is None:
                self._enlist()
            yield from self._farm_out(jobs, pace)
            self.casualties.warn_of_chance_deaths()
            return
        except CannotTravel as error:
            self.close()
            self._stay_because(str(error))
        except BaseException as error:
            self.close()
            if isinstance(error, OSError) and (fault := fault_behind(error)):
                raise fault from error
            raise
        yield from self.here(jobs, pace)

    def _enlist(self) -> None:
        """Start workers, and compute the replications that each of them must reproduce."""
        payload = pack((self.program, list(self.cells)))
        if self.client is None:
            self._crew = LocalCrew(payload, worker_count(self.jobs))
        else:
            self._crew = DaskCrew(payload, self.client)
        self._known = ()
        jobs = sample(self.manifest, self.program, self.is_built_in)
        if not self.is_built_in:  # workers go first, to find what would crash or hang this process
            needed = min(self._crew.room(), sum(self.manifest.reps) // self._size)
            repeats = jobs[:1] * (needed - len(jobs))  # so that all of them start up together
            deque(self._farm_out(deque(jobs + repeats), None), maxlen=0)
        outcomes = self.here(deque(job for job in jobs if self._is_safe(job)))
        self._known = tuple(Known(done.jobs[0], digests(done.records)) for done in outcomes)

    def _farm_out(self, jobs: deque[Job], pace: Pace | None) -> Outcomes:
        crew = self._crew
        assert crew
        given: list[Task] = []

        def top_up() -> None:
            while jobs and crew.room() > 0:
                given.append(self._task(jobs, pace))
                crew.give(Order(self._name, given[-1], self._known, self.timeout, self._size))

        try:
            while jobs or given:
                top_up()
                outcomes = []
                for order, reply in crew.collect():
                    done = 0
                    if isinstance(reply, Lost):
                        self.casualties.note(reply, workers=len(given) + max(crew.room() - 1, 0))
                        self._known = tuple(k for k in self._known if self._is_safe(k.job))
                    elif isinstance(reply, Differs):
                        self._require_excuse(reply)
                    else:
                        self._require_own_import_errors(reply)
                        self.casualties.note_progress()
                        outcomes.append(reply)
                        done = len(reply.jobs)
                    given.remove(order.task)
                    jobs.extendleft(reversed(order.task.jobs[done:]))
                top_up()  # so that workers do not wait while results are stored
                yield from outcomes
                self.waiting(crew.stuck())
        finally:
            jobs.extendleft(job for task in given for job in reversed(task.jobs))

    @property
    def _size(self) -> int:
        return self.program.block_size

    def _task(self, jobs: deque[Job], pace: Pace | None) -> Task:
        count = min(pace.jobs_per_task if pace else 1, len(jobs))
        return Task([jobs.popleft() for _ in range(count)], dict(self.casualties.condemned))

    def _is_safe(self, job: Job) -> bool:
        return not any(place[:2] == job[:2] for place in self.casualties.condemned)

    def _records_here(self, job: Job) -> list[Record]:
        return [record for outcome in self.here(deque([job])) for record in outcome.records]

    def _require_excuse(self, differs: Differs) -> None:
        """A worker may differ only where this process does not repeat itself either."""
        job, method, failure = differs
        if method in self._unrepeatable:
            return self._excuse(method)
        if not self._is_safe(job):
            return None
        expected = next(known.digests[method] for known in self._known if known.job == job)
        began = time.monotonic()
        with closing(self.here(deque([job] * _REPEATS))) as outcomes:
            first = next(outcomes).records
            for outcome in outcomes:
                if {digests(first)[method], digests(outcome.records)[method]} != {expected}:
                    self.repetition.compare(first, outcome.records)
                    return self._excuse(method)
                if time.monotonic() - began > _REPEAT_SECONDS:
                    break
        what = "the truth or extras" if method == PER_CELL else f"method {method!r} or its data"
        why = failure or "a compiled or cached function may hold a value that has since changed"
        raise CannotTravel(
            f"a worker does not reproduce this process's result for {what} in "
            f"{describe(self.manifest.cells[job.cell])} ({why})"
        )

    def _excuse(self, method: str) -> None:
        self._unrepeatable.add(method)
        self._known = tuple(
            Known(job, {name: digest for name, digest in expected.items() if name != method})
            for job, expected in self._known
        )

    def _require_own_import_errors(self, outcome: Outcome) -> None:
        """A failed import is a replication's failure only if it fails in this process too."""
        for entry, _ in outcome.records:
            for rep, message in _failed_imports(entry.failures.items()):
                if message in self._own_import_errors:
                    continue
                block, row = divmod(rep, self._size)
                job = Job(self.manifest.keys.index(entry.cell), block, row + 1, [entry.method])
                ours = self._records_here(job)[0][0].failures.get(rep, "")
                if not _failed_imports([(rep, ours)]):
                    raise CannotTravel(f"a worker lacks a module that this process has ({message})")
                self._own_import_errors.add(message)

    def _stay_because(self, cause: str) -> None:
        if self.timeout is not None:
            raise SimstudyError(f"{cause}, and a timeout needs workers; mend that and {REPEAT}")
        if self.client is not None:
            raise SimstudyError(f"{cause}; mend that and {REPEAT}, or run it without a scheduler")
        self.must_stay = True
        warnings.warn(f"{cause}; the run stays in one process", stacklevel=1)


def _failed_imports(failures: Iterable[tuple[int, str]]) -> list[tuple[int, str]]:
    kinds = ("ImportError:", "ModuleNotFoundError:")
    return [(rep, text) for rep, text in failures if any(kind in text for kind in kinds)]
