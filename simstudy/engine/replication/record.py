"""The results of one method in one cell over a run of replications."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy._core.types import Array
from simstudy.engine.replication.schema import Schema

# The truth and the extras of a cell are stored like a method's only replication, under this name.
PER_CELL = ""


@dataclass(frozen=True)
class Entry:
    """What is known about a record without reading its numbers."""

    cell: str
    method: str
    start: int
    count: int
    schema: Schema
    failures: dict[int, str]
    other_order: Schema = ()  # the same outputs, if some replication gave them in another order
    # Optional parts by name. Each is a list of JSON values, and joining records joins the lists.
    notes: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def stop(self) -> int:
        return self.start + self.count


Record = tuple[Entry, Array]


def coalesce(records: Iterable[Record]) -> Iterator[Record]:
    """Join records that follow each other, so that storage pays by the task and not the block."""
    runs: dict[tuple[str, str], list[list[Record]]] = {}
    for entry, values in records:
        series = runs.setdefault((entry.cell, entry.method), [])
        last = series[-1][-1][0] if series else None
        if last and last.stop == entry.start and last.schema == entry.schema:
            series[-1].append((entry, values))
        else:
            series.append([(entry, values)])
    for series in runs.values():
        for run in series:
            if len(run) == 1:
                yield run[0]
                continue
            failures = {rep: text for entry, _ in run for rep, text in entry.failures.items()}
            count = run[-1][0].stop - run[0][0].start
            other_order = next((entry.other_order for entry, _ in run if entry.other_order), ())
            notes: dict[str, list[Any]] = {}
            for entry, _ in run:
                for name, items in entry.notes.items():
                    notes.setdefault(name, []).extend(items)
            joined = dataclasses.replace(
                run[0][0], count=count, failures=failures, other_order=other_order, notes=notes
            )
            yield joined, np.concatenate([values for _, values in run])
