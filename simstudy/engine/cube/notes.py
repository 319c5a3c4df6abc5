"""The warnings and times of a run. They travel beside the cube, which stays reproducible."""

import json
import statistics
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from simstudy._core.errors import SimstudyError
from simstudy.engine.cube.doubts import StudyWarning, repeated_data
from simstudy.engine.replication.record import PER_CELL, Entry
from simstudy.engine.replication.supervision import MOST_MESSAGES, other_messages
from simstudy.engine.store.folder import NOTES_FILE
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore

_GENERATOR = "(generator)"
_SHOWN = 5

Notes = dict[str, Any]


class ReplicationWarning(UserWarning):
    """Some replications raised warnings; ``warnings_of(cube)`` counts them."""


def warnings_of(cube: xr.Dataset) -> pd.DataFrame:
    """The warnings raised inside a run's replications.

    Parameters
    ----------
    cube : Dataset
        As ``Study.run``, ``merge`` or ``open_run`` returned it. The table is of the whole run.

    Returns
    -------
    pandas.DataFrame
        A row for each cell, ``method`` and ``message``, with the ``count`` of replications that
        raised it and the first of them, ``rep``. The generator is the method ``(generator)``.
        A warning from a batched call counts for each replication of the batch.
    """
    return _table(cube, "warnings", ["method", "message", "count", "rep"])


def timings(cube: xr.Dataset) -> pd.DataFrame:
    """The time that each method, and the generator, took for a replication.

    Parameters
    ----------
    cube : Dataset
        As ``Study.run``, ``merge`` or ``open_run`` returned it. The table is of the whole run.

    Returns
    -------
    pandas.DataFrame
        A row for each cell and ``method``, with the ``seconds`` of a replication: the median of
        the blocks' means, which leaves compiling out. The generator is the method ``(generator)``.
    """
    return _table(cube, "seconds", ["method", "seconds"])


def gather(manifest: Manifest, store: MemoryStore) -> Notes:
    """Sum up what the blocks noted of the replications that are asked for."""
    notes: Notes = {"warnings": [], "seconds": [], "doubt": repeated_data(manifest, store)}
    for cell, labels in enumerate(manifest.cells):
        reps = manifest.reps[cell]
        for name, prefix, entries in _functions(manifest, store, cell):
            raised = [item for e in entries for item in e.notes.get(f"{prefix}warnings", ())]
            notes["warnings"] += [[labels, name, *row] for row in _counted(raised, reps)]
            if times := [item for e in entries for item in e.notes.get(f"{prefix}seconds", ())]:
                notes["seconds"].append([labels, name, statistics.median(times)])
    return notes


def attach(cube: xr.Dataset, notes: Notes) -> xr.Dataset:
    """xarray keeps a dataset's encoding when it selects, and ignores it when it compares."""
    cube.encoding["notes"] = notes
    return cube


def attach_stored(cube: xr.Dataset, folder: Path) -> xr.Dataset:
    try:
        return attach(cube, json.loads((folder / NOTES_FILE).read_bytes()))
    except (OSError, ValueError):  # the results are whole without them
        return cube


def notes_of(cube: xr.Dataset) -> Notes | None:
    return cube.encoding.get("notes")


def warning_totals(notes: Notes) -> list[tuple[str, str, int]]:
    """Method, message and count over all cells, the commonest first."""
    totals: Counter[tuple[str, str]] = Counter()
    for _, method, message, count, _ in notes["warnings"]:
        totals[method, message] += count
    return [(*cause, count) for cause, count in totals.most_common()]


def warn_of_notes(cube: xr.Dataset, stacklevel: int) -> None:
    notes = cube.encoding["notes"]
    if notes["doubt"]:
        warnings.warn(notes["doubt"], StudyWarning, stacklevel=stacklevel)
    if totals := warning_totals(notes):
        lines = ["replications raised warnings; warnings_of(cube) or warnings.csv counts them"]
        lines += [f"  {count:,} x {method}: {text}" for method, text, count in totals[:_SHOWN]]
        if len(totals) > _SHOWN:
            lines.append(f"  and {len(totals) - _SHOWN:,} more")
        warnings.warn("\n".join(lines), ReplicationWarning, stacklevel=stacklevel)


def _functions(
    manifest: Manifest, store: MemoryStore, cell: int
) -> Iterator[tuple[str, str, list[Entry]]]:
    """Each function's name in tables, the prefix of its notes, and the entries that hold them."""

    def entries(method: str) -> list[Entry]:
        held = store.held(manifest.keys[cell], method)
        return [stored.entry for stored in held if stored.entry.start < manifest.reps[cell]]

    methods = {method: entries(method) for method in manifest.methods_in(cell)}
    yield _GENERATOR, "generator_", [entry for held in methods.values() for entry in held]
    for method, held in methods.items():
        yield method, "", held
    if manifest.has_per_cell:
        yield "(truth or extras)", "", entries(PER_CELL)


def _counted(raised: list[Any], reps: int) -> list[tuple[str, int, int]]:
    """Message, count and first replication. A block that was stored twice counts once."""
    found: dict[str, set[int]] = {}
    for message, where in sorted(raised, key=lambda item: (item[1][0], item[0])):
        if message not in found and len(found) >= MOST_MESSAGES:
            message = other_messages(message)
        if asked := [rep for rep in where if rep < reps]:
            found.setdefault(message, set()).update(asked)
    return [(message, len(where), min(where)) for message, where in found.items()]


def _table(cube: xr.Dataset, part: str, columns: list[str]) -> pd.DataFrame:
    notes = notes_of(cube)
    if notes is None and cube.attrs.get("format_version") != 1:  # which recorded none
        raise SimstudyError(
            "this cube has lost its warnings and times; use it as run() or open_run() returns it, "
            f"with {NOTES_FILE} in its folder"
        )
    factors = json.loads(cube.attrs["factors"])
    rows = [[*map(labels.get, factors), *rest] for labels, *rest in (notes[part] if notes else ())]
    own = [f"{name}_" if name in factors else name for name in columns]
    return pd.DataFrame(rows, columns=[*factors, *own])
