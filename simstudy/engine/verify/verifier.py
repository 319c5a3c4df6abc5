"""Compute some replications again, and compare them with what a store holds."""

import itertools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from simstudy.engine.executors.base import Executor
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.record import CellRecord, Record
from simstudy.engine.replication.task import AnyJob, CellJob, Job
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore
from simstudy.engine.verify.choose import Chooser, Filter, rows_for
from simstudy.engine.verify.compare import OUTPUTS, Difference, differences, other_data

_SHARE_OF_TIME = 0.03
# Counts of replications.
_FEW = 4
_FOR_LEVELS = 32
_MOST_AT_RANDOM = 128
_FOR_VERDICTS = 400  # which mostly agree by chance
_MOST_REPEATS = 200


def _everything(cell: str, method: str | None, part: str) -> bool:
    return True


class Verifier:
    """Remembers what it has tried and found, over any number of checks.

    Each method is tried once, however long it takes. Other checks end when all so far have taken
    their ``seconds``, or 3% of the time since the verifier was made if that is more.
    """

    def __init__(self, manifest: Manifest, program: Program, executor: Executor) -> None:
        self._began = time.monotonic()
        self.executor = executor
        self.erratic: dict[tuple[str | None, str], Difference] = {}  # by method and output
        self._manifest = manifest
        self._program = program
        self._shown: set[Any] = set()
        self._other_data: dict[str, bool] = {}
        self._seconds = 0.0
        self._replications = 0

    def check_each_level(
        self,
        store: MemoryStore,
        seconds: float,
        wanted: Filter = _everything,
        source: str = "",
        most: float = _FOR_LEVELS,
    ) -> list[Difference]:
        """Try each method, level, kind of failure and ``source`` of results that is new.

        Returns the lasting differences, and leaves in ``erratic`` those of outputs that differ in
        any two computations, such as times or unseeded draws. Past ``most`` replications, only the
        share of the time counts.
        """
        chooser = Chooser(self._manifest, self._program, store, wanted)
        tenth = sum(self._manifest.reps) // 10

        def affords(count: int) -> bool:
            count += self._replications
            return count <= max(most, tenth) and self._has_time(seconds if count <= most else 0)

        def is_worth_looking(_: object) -> bool:
            return affords(1) or not chooser.functions <= self._shown

        found = []
        firsts = itertools.takewhile(is_worth_looking, chooser.firsts())
        for job, essential, useful in itertools.chain(firsts, chooser.failures()):
            if source and isinstance(job, Job):
                useful.add(("source", source))
            is_useful = not useful <= self._shown and affords(self._cost(job))
            if is_useful or not essential <= self._shown:
                self._shown |= essential | useful
                found += self._check(job, store, wanted, seconds)
        return found

    def check_at_random(
        self, store: MemoryStore, seconds: float, wanted: Filter = _everything
    ) -> list[Difference]:
        """Try replications out of their order, and with the result of ``check_each_level``."""
        chooser = Chooser(self._manifest, self._program, store, wanted)
        left = max(_FEW, min(chooser.replications // 10, _MOST_AT_RANDOM))
        if _has_verdicts(store):
            left = max(left, min(3 * chooser.replications, _FOR_VERDICTS))
        found = []
        for number, job in enumerate(chooser.at_random()):
            if number and not self._has_time(seconds):
                break
            job = job._replace(stop=min(job.stop, job.start + max(left, 1)))
            if (left := left - self._cost(job)) < 0:
                break
            found += self._check(job, store, wanted, seconds)
        return found

    def witness(self, seconds: float) -> list[Record | CellRecord]:
        """Results that any shard computes alike, for a merge to compare without the code."""
        manifest = self._manifest
        kept: list[Record | CellRecord] = []
        began = time.monotonic()
        tried: set[str] = set()
        rows = 1
        cells = range(len(manifest.cells))
        for cell in sorted(cells, key=lambda cell: (cell * 0.618) % 1)[:_FOR_LEVELS]:
            methods = manifest.methods_in(cell)
            if time.monotonic() - began > seconds and tried.issuperset(methods):
                continue
            tried.update(methods)
            jobs: list[AnyJob] = [CellJob(cell)] if manifest.has_per_cell else []
            jobs += [Job(cell, 0, min(rows, manifest.cap), methods)] if methods else []
            records = self._computed(jobs)
            again = time.monotonic()
            for found in differences(MemoryStore(records), MemoryStore(self._computed(jobs))):
                self.erratic.setdefault((found.method, found.output), found)
            rows = rows_for((time.monotonic() - again) / rows)
            kept += records
        unsure = {method for method, _ in self.erratic}
        return [
            record
            for record in kept
            if (record.entry.method if isinstance(record, Record) else None) not in unsure
        ]

    def _check(
        self, job: AnyJob, store: MemoryStore, wanted: Filter, seconds: float
    ) -> list[Difference]:
        began = time.monotonic()
        now = MemoryStore(self._computed([job]))
        then = store.selection(now.parts_by_key(), wanted)
        for cell, differs in other_data(then, now).items():
            self._other_data[cell] = differs or self._other_data.get(cell, False)
        found = [
            d._replace(other_data=d.other_data or self._other_data.get(d.cell))
            for d in differences(then, now)
        ]
        self._repeat(job, now, found, began + seconds)
        self._seconds += time.monotonic() - began
        self._replications += self._cost(job)
        return self._lasting(found)

    def _repeat(self, job: AnyJob, first: MemoryStore, found: list[Difference], end: float) -> None:
        """Find which of some differences are erratic. A verdict may take many tries to show it."""
        for _ in range(_MOST_REPEATS):
            if all(d.output == OUTPUTS for d in self._lasting(found)):
                return
            for d in differences(first, MemoryStore(self._computed([job]))):
                known = d._replace(other_data=d.other_data or self._other_data.get(d.cell))
                self.erratic.setdefault((d.method, d.output), known)
            if time.monotonic() > end:
                return

    def _has_time(self, seconds: float) -> bool:
        return self._seconds < max(seconds, _SHARE_OF_TIME * (time.monotonic() - self._began))

    def _lasting(self, found: list[Difference]) -> list[Difference]:
        return [d for d in found if (d.method, d.output) not in self.erratic]

    def _computed(self, jobs: Iterable[AnyJob]) -> list[Record | CellRecord]:
        return [record for outcome in self.executor.compute(jobs) for record in outcome.results]

    def _cost(self, job: AnyJob) -> int:
        if isinstance(job, CellJob):
            return 1
        is_whole = any(map(self._program.needs_block, job.methods))
        return self._manifest.block_size if is_whole else job.stop - job.start


def _has_verdicts(store: MemoryStore) -> bool:
    """Whether some method returns whole numbers only, judged by its first record."""
    firsts = {method: held[0] for (_, method), held in reversed(store.index.items())}
    values = (store.values(stored) for stored in firsts.values() if stored.entry.schema)
    return any(not (np.nan_to_num(rows[:100]) % 1).any() for rows in values)
