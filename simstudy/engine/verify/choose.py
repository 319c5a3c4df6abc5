"""Choose which of some stored replications to compute again, the most telling first."""

import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from simstudy.engine.replication.faults import is_aborted
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.record import Entry
from simstudy.engine.replication.task import AnyJob, CellJob, Job
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore

# Whether to compare what a block file holds of a cell's method, or with None of its truth.
Filter = Callable[[str, str | None, str], bool]

_JOB_SECONDS = 0.01
_MOST_ROWS = 16
_FAILURES = 3  # of each method and kind of exception
_IMPORT_ERRORS = ("ImportError:", "ModuleNotFoundError:")


class Probe(NamedTuple):
    """A job is worth its time if it shows something that no earlier one did."""

    job: AnyJob
    essential: set[Any]  # shown whatever it costs
    useful: set[Any]


def is_import_error(message: str) -> bool:
    return any(kind in message for kind in _IMPORT_ERRORS)


def rows_for(seconds: float) -> int:
    """How many replications of this length a job has."""
    return max(1, min(_MOST_ROWS, int(_JOB_SECONDS / max(seconds, 1e-9))))


class Chooser:
    def __init__(
        self, manifest: Manifest, program: Program, store: MemoryStore, wanted: Filter
    ) -> None:
        self._manifest = manifest
        self._program = program
        self._random = random.Random(0)
        self._entries: dict[int, list[Entry]] = {}
        self._unsafe: set[tuple[str, str, int]] = set()  # blocks with a crash or a timeout
        size = manifest.block_size
        for (key, method), held in store.index.items():
            cell = manifest.numbers.get(key)
            if cell is None or method not in manifest.methods_in(cell):
                continue
            for entry, part, _ in held:
                if wanted(key, method, part):
                    self._entries.setdefault(cell, []).append(entry)
                for rep, message in entry.failures.items():
                    if is_aborted(message):
                        self._unsafe.add((key, method, rep // size))
        self._with_truth = {
            manifest.numbers[key]
            for key, part in store.cell_parts.items()
            if manifest.has_per_cell and key in manifest.numbers and wanted(key, None, part)
        }
        self.functions: set[Any] = {
            entry.method for held in self._entries.values() for entry in held
        }
        self.functions |= {None} if self._with_truth else set()
        self._cells = sorted(self._entries.keys() | self._with_truth)
        self._random.shuffle(self._cells)

    @property
    def replications(self) -> int:
        """About how many there are to choose from."""
        count = sum(entry.count for entries in self._entries.values() for entry in entries)
        return count // max(1, len(self.functions - {None}))

    def firsts(self) -> Iterator[Probe]:
        """Each cell's first replication, and its truth and extras."""
        for cell in self._cells:
            levels = self._manifest.cells[cell].items()
            if cell in self._with_truth:
                yield Probe(CellJob(cell), {None}, {("truth", *level) for level in levels})
            starts: dict[str, int] = {}
            for entry in sorted(self._entries.get(cell, ()), key=lambda entry: entry.start):
                size = self._manifest.block_size
                blocks = range(entry.start // size, (entry.stop - 1) // size + 1)
                safe = (b for b in blocks if (entry.cell, entry.method, b) not in self._unsafe)
                if (block := next(safe, None)) is not None:
                    starts.setdefault(entry.method, max(entry.start, block * size))
            for start in set(starts.values()):
                methods = [method for method in starts if starts[method] == start]
                yield Probe(self._job(cell, start, methods, 1), set(methods), set(levels))

    def failures(self) -> Iterator[Probe]:
        """A few of each kind. A failed import may be the fault of one worker's installation."""
        counts: dict[tuple[str, str], int] = {}
        for cell, entries in self._entries.items():
            for entry in entries:
                for rep, message in entry.failures.items():
                    kind = (entry.method, message.removeprefix("generator: ").partition(":")[0])
                    if counts.get(kind, 0) < _FAILURES and self._is_safe(entry, rep):
                        counts[kind] = counts.get(kind, 0) + 1
                        essential = {kind} if is_import_error(message) else set()
                        job = self._job(cell, rep, [entry.method], 1)
                        yield Probe(job, essential, {(*kind, counts[kind])})

    def at_random(self) -> Iterator[Job]:
        """Without end, so that each follows other calls than it did the first time."""
        while True:
            jobs = filter(None, map(self._random_job, self._cells))
            if (first := next(jobs, None)) is None:
                return
            yield first
            yield from jobs

    def _random_job(self, cell: int) -> Job | None:
        entries = self._entries.get(cell)
        if not entries:
            return None
        (chosen,) = self._random.choices(entries, [entry.count for entry in entries])
        rep = self._random.randrange(chosen.start, chosen.stop)
        holding = [e for e in entries if e.start <= rep < e.stop and self._is_safe(e, rep)]
        if not holding:
            return None
        seconds = sum(entry.notes.get("seconds", [0])[0] for entry in holding)
        # Those of the generator and the steps, which the methods share.
        shared = {k: v[0] for e in holding for k, v in e.notes.items() if k.endswith("_seconds")}
        rows = rows_for(seconds + sum(shared.values()))
        rows = min(rows, *(entry.stop - rep for entry in holding))  # an untried one might hang
        return self._job(cell, rep, list(dict.fromkeys(e.method for e in holding)), rows)

    def _is_safe(self, entry: Entry, rep: int) -> bool:
        return (entry.cell, entry.method, rep // self._manifest.block_size) not in self._unsafe

    def _job(self, cell: int, start: int, methods: list[str], rows: int) -> Job:
        """It stays within its block. Batched methods compute all of that anyway."""
        size = self._manifest.block_size
        first = start // size * size
        if all(self._program.methods[method].batched for method in methods):
            return Job(cell, first, first + size, methods)
        return Job(cell, start, min(start + rows, first + size), methods)
