"""Replications that every shard computes, so that a merge can compare them without the code."""

import time

import numpy as np

from simstudy.engine.behaviour import Compute, spread
from simstudy.engine.design import describe
from simstudy.engine.executors.schedule import Job
from simstudy.engine.replication.agreement import FAILS, close, differences, stopped_from_outside
from simstudy.engine.replication.record import PER_CELL, Record
from simstudy.engine.replication.schema import columns
from simstudy.engine.store.manifest import Manifest, Witness

_CELLS = 64
_REPLICATIONS = 32  # over all cells
_NUMBERS = 32  # of an output
_SECONDS = 1.0


def witness(manifest: Manifest, compute: Compute) -> Witness:
    """Some numbers of each output, by cell and method. Each is computed twice, to be sure of it."""
    cells = spread(manifest)[:_CELLS]
    reps = min(max(1, _REPLICATIONS // len(cells)), manifest.block_size, manifest.cap)
    found: Witness = {}
    erratic: set[tuple[str, str]] = set()
    tried: set[str] = set()
    spent = 0.0
    for cell in cells:
        methods = manifest.methods_in(cell)
        if spent > _SECONDS and tried.issuperset(methods):
            continue
        jobs = [Job(cell, 0, reps, methods)] if methods else []
        if manifest.has_per_cell:
            jobs.append(Job(cell, 0, 1, [PER_CELL]))
        tried.update(methods)
        records = compute(jobs)
        began = time.monotonic()  # only now, with compiling done
        for first, second in zip(records, compute(jobs)):
            entry = first[0]
            erratic |= {(entry.method, d.output) for d in differences(first, second)}
            if not any(map(stopped_from_outside, entry.failures.values())):
                found.setdefault(entry.cell, {})[entry.method] = _excerpt(first)
        spent += 2 * (time.monotonic() - began)
    unsure = {method for method, _ in erratic}
    return {key: {m: seen[m] for m in seen if m not in unsure} for key, seen in found.items()}


def disagreements(one: Manifest, other: Manifest) -> list[str]:
    """The methods whose common replications differ, each with a cell where they do."""
    found: dict[str, str] = {}
    for key, labels in zip(one.keys, one.cells):
        ours, theirs = one.witness.get(key, {}), other.witness.get(key, {})
        for method in ours.keys() & theirs.keys():
            if not _agree(ours[method], theirs[method]):
                name = "the truth or extras" if method == PER_CELL else f"method {method!r}"
                found.setdefault(method, f"{name} gave other results in {describe(labels)}")
    return sorted(found.values())


def _excerpt(record: Record) -> dict[str, list[str]]:
    """Numbers as text, since JSON has no NaN."""
    entry, values = record
    rows = np.delete(values, [rep - entry.start for rep in entry.failures], axis=0)
    excerpt = {FAILS: list(map(str, sorted(entry.failures)))}
    for field, where in columns(entry.schema):
        numbers = rows[:, where].ravel()
        places = np.linspace(0, len(numbers) - 1, min(len(numbers), _NUMBERS)).astype(int)
        excerpt[field.name] = list(map(repr, numbers[places].tolist()))
    return excerpt


def _agree(one: dict[str, list[str]], other: dict[str, list[str]]) -> bool:
    return one.keys() == other.keys() and all(
        len(one[name]) == len(other[name])
        and close(np.array(one[name], float), np.array(other[name], float)).all()
        for name in one
    )
