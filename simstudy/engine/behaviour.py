"""Compute some stored replications again, to see whether the code still gives their results."""

import random
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from simstudy.engine.executors.schedule import Job
from simstudy.engine.replication.agreement import (
    OUTPUTS,
    Difference,
    differences,
    stopped_from_outside,
)
from simstudy.engine.replication.glimpse import Glimpse
from simstudy.engine.replication.record import PER_CELL, Entry, Record
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore, Stored

Compute = Callable[[list[Job]], list[Record]]

_REPLICATIONS = 200  # over all cells, if time allows
_FEWEST = 4  # in a cell, if time allows
_FAILURES = 3  # of each method and kind of exception
_REPEATS = 30
_REPEAT_SECONDS = 1.0


@dataclass(frozen=True)
class Finding:
    cell: int
    method: str
    difference: Difference
    other_data: bool | None  # whether the generator's sample differs too, if that is known


def spread(manifest: Manifest, first: Collection[int] = ()) -> list[int]:
    """The cells, in an order that reaches every level of every factor early."""
    cells = list(range(len(manifest.cells)))
    random.Random(0).shuffle(cells)
    seen: set[object] = set()
    rank = {}
    for cell in cells:
        levels = manifest.cells[cell].items()
        rank[cell] = (cell not in first, seen.issuperset(levels))
        seen.update(levels)
    return sorted(cells, key=rank.__getitem__)


class Audit:
    """Compares the stored records that ``trusted`` accepts with what ``compute`` gives now."""

    def __init__(
        self,
        manifest: Manifest,
        store: MemoryStore,
        compute: Compute,
        trusted: Callable[[Stored], bool],
    ) -> None:
        self._manifest = manifest
        self._store = store
        self._compute = compute
        self._trusted = trusted
        self._found: dict[str, Finding] = {}
        self._erratic: set[tuple[str, str]] = set()  # outputs that do not repeat themselves
        self._pace: dict[int, float] = {}  # by cell, the seconds of a replication
        self._other_data: dict[int, bool] = {}  # by cell; only its first blocks show their data
        self._seconds_left = 0.0

    def findings(self, cells: list[int], seconds: float) -> list[Finding]:
        """The first difference of each method. Every method is tried, however long it takes."""
        self._seconds_left = seconds
        tried: set[str] = set()
        later = []
        for job in (job for cell in cells for job in self._first_jobs(cell)):
            if tried.issuperset(job.methods):
                later.append(job)
            else:
                tried.update(job.methods)
                self._pace[job.cell] = self._check(job)
        failures = list(self._failure_jobs(cells))
        for job in (*failures[:1], *later, *failures[1:], *self._longer_jobs(cells)):
            if self._seconds_left > self._pace.get(job.cell, 0) * (job.reps - 1):
                took = self._check(job)
                self._seconds_left -= took
                if PER_CELL not in job.methods:
                    self._pace[job.cell] = took / job.reps
        return list(self._found.values())

    def _held(self, cell: int, method: str) -> list[Stored]:
        return list(filter(self._trusted, self._store.held(self._manifest.keys[cell], method)))

    def _blocks(self, cell: int) -> dict[str, dict[int, int]]:
        """By method, the replications held in each block that is safe to compute again."""
        size = self._manifest.block_size
        key = self._manifest.keys[cell]
        found = {}
        for method in self._manifest.methods_in(cell):
            unsafe = {
                rep // size
                for stored in self._store.held(key, method)
                for rep, message in stored.entry.failures.items()
                if stopped_from_outside(message)
            }
            entries = sorted((s.entry for s in self._held(cell, method)), key=lambda e: e.stop)
            found[method] = {
                start // size: min(size, entry.stop - start)
                for entry in entries
                for start in range(entry.start, entry.stop, size)
                if start // size not in unsafe
            }
        return found

    def _jobs(self, cell: int, choose: Callable[..., int], most: int) -> Iterator[Job]:
        """Up to ``most`` replications of each method's chosen block, and about a tenth of all."""
        together: dict[tuple[int, int], list[str]] = {}
        for method, held in self._blocks(cell).items():
            if held:
                block = choose(held)
                reps = min(most, held[block], max(_FEWEST, sum(held.values()) // 10))
                together.setdefault((block, reps), []).append(method)
        return (Job(cell, block, reps, methods) for (block, reps), methods in together.items())

    def _first_jobs(self, cell: int) -> Iterator[Job]:
        if self._manifest.has_per_cell and self._held(cell, PER_CELL):
            yield Job(cell, 0, 1, [PER_CELL])
        yield from self._jobs(cell, min, 1)

    def _longer_jobs(self, cells: list[int]) -> Iterator[Job]:
        most = max(_FEWEST, _REPLICATIONS // len(cells))
        return (job for cell in cells for job in self._jobs(cell, max, most))

    def _failure_jobs(self, cells: list[int]) -> Iterator[Job]:
        """The stored failures that are quickest to reach, since a block starts at its beginning."""
        kinds: dict[tuple[str, str], list[Job]] = {}
        for cell in cells:
            for method, safe in self._blocks(cell).items():
                for stored in self._held(cell, method):
                    for rep, message in stored.entry.failures.items():
                        block, row = divmod(rep, self._manifest.block_size)
                        if block in safe:
                            jobs = kinds.setdefault((method, message.partition(":")[0]), [])
                            jobs.append(Job(cell, block, row + 1, [method]))
        for jobs in kinds.values():
            yield from sorted(jobs, key=lambda job: job.reps)[:_FAILURES]

    def _check(self, job: Job) -> float:
        """Returns the seconds that the job took."""
        methods = [method for method in job.methods if method not in self._found]
        began = time.monotonic()
        records = self._compute([job._replace(methods=methods)]) if methods else []
        took = time.monotonic() - began
        for record in records:
            entry = record[0]
            held = [s for s in self._held(job.cell, entry.method) if s.entry.start <= entry.start]
            stored = max(held, key=lambda s: s.entry.stop)
            if (other := _other_data(stored.entry, entry)) is not None:
                self._other_data[job.cell] = other or self._other_data.get(job.cell, False)
            found = differences((stored.entry, self._store.values(stored)), record)
            if self._lasting(entry.method, found):
                self._repeat(job._replace(methods=[entry.method]), record, found, took)
            if lasting := self._lasting(entry.method, found):
                in_generator = "fails with generator: " in lasting[0].text
                other_data = in_generator or self._other_data.get(job.cell)
                self._found[entry.method] = Finding(job.cell, entry.method, lasting[0], other_data)
        return took

    def _lasting(self, method: str, found: list[Difference]) -> list[Difference]:
        return [d for d in found if (method, d.output) not in self._erratic]

    def _repeat(self, job: Job, first: Record, found: list[Difference], took: float) -> None:
        """Note the outputs that differ between computations now, such as times or unseeded draws.

        A verdict may agree by chance, so more replications are tried, as often as time allows.
        """
        method = first[0].method
        if found[0].output == OUTPUTS:
            return
        began = time.monotonic()
        if method != PER_CELL:
            held = self._blocks(job.cell)[method][job.block]
            affordable = int(job.reps * _REPEAT_SECONDS / 4 / max(took, 1e-6))
            job = job._replace(reps=max(job.reps, min(held, affordable)))
        earlier = first
        for _ in range(max(2, _REPEATS // job.reps)):
            for again in self._compute([job]):
                self._erratic |= {(method, d.output) for d in differences(earlier, again)}
                earlier = again
            if not self._lasting(method, found) or time.monotonic() - began > _REPEAT_SECONDS:
                return


def _other_data(then: Entry, now: Entry) -> bool | None:
    before, after = ([Glimpse(*seen) for seen in e.notes.get("data", ())] for e in (then, now))
    same = [a.first == b.first for a in before for b in after if a.start == b.start]
    return not all(same) if same else None
