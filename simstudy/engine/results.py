"""Publish a run's results, and read them and its status without the study's code."""

import atexit
import json
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from simstudy._core.errors import listing, warn
from simstudy._core.files import PathLike, remove, write_text
from simstudy._core.tables import write_csv
from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.cube.failures import failure_table, in_archive, in_blocks
from simstudy.engine.cube.notes import (
    Notes,
    ReplicationWarning,
    attach,
    attach_stored,
    gather,
    warning_totals,
    warnings_of,
)
from simstudy.engine.cube.reading import loaded_if_small, open_cube
from simstudy.engine.replication.record import PARTIAL, Entry
from simstudy.engine.replication.task import replications
from simstudy.engine.store.folder import NOTES_FILE, Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.missing import missing
from simstudy.engine.store.stores import FileStore, MemoryStore
from simstudy.engine.verify.doubts import StudyWarning
from simstudy.measures import summarise, to_table
from simstudy.measures.convergence import describe_unconverged

_SHOWN = 5


class FailureWarning(UserWarning):
    """Some replications failed; ``failures(cube)`` lists them."""


@dataclass(frozen=True)
class Status:
    """How far a stored run has come. ``failures`` has a command that replays each failure."""

    study: str
    finished: bool
    done: int
    total: int
    failures: pd.DataFrame
    damaged: list[str]
    shard: tuple[int, ...] | None

    def __str__(self) -> str:
        shard = f", shard {self.shard[0]} of {self.shard[1]}" if self.shard else ""
        lines = [
            f"{self.study}{shard}: {'finished' if self.finished else 'unfinished'}, "
            f"{self.done:,} of {self.total:,} replications, {len(self.failures):,} failed"
        ]
        if self.damaged:
            lines.append(f"damaged, and computed again by the next run: {listing(self.damaged)}")
        causes = self.failures.groupby(["method", "message"], sort=False)["replay"]
        for (method, message), commands in list(causes)[:10]:
            lines += [f"  {len(commands):,} x {method}: {message}", f"    {commands.iloc[0]}"]
        return "\n".join(lines)


def status(out: PathLike) -> Status:
    """The progress and failures of the run in a folder, also while it runs.

    Parameters
    ----------
    out : path
        The folder of a run.

    Returns
    -------
    Status
        Whether the run is ``finished``, the replications ``done`` of the ``total``, the
        ``failures`` with a command that replays each, and any ``damaged`` files.
    """
    folder = Folder(out)
    manifest = folder.read()
    store = FileStore(folder.blocks)
    total = manifest.replications
    emptied = not store.index and not store.damaged and folder.cube_file.exists()
    archived = manifest.finished and total > 0 and (emptied or not folder.blocks.exists())
    left = 0 if archived else replications(missing(manifest, store))
    failed = in_archive(manifest, folder) if archived else in_blocks(manifest, store)
    return Status(
        study=manifest.study,
        finished=manifest.finished and not left,
        done=total - left,
        total=total,
        failures=failure_table(manifest, failed),
        damaged=[path.name for path in store.damaged],
        shard=tuple(manifest.shard) if manifest.shard else None,
    )


def open_run(out: PathLike) -> xr.Dataset:
    """Open a stored run, without the study's code.

    Parameters
    ----------
    out : path
        The folder of a run.

    Returns
    -------
    Dataset
        Its cube. If the run is unfinished, the replications it has so far.
    """
    folder = Folder(out)
    if folder.cube_file.exists() and not folder.manifest_file.exists():
        return attach_stored(open_cube(folder.cube_file), folder.path)
    manifest = folder.read()
    if manifest.finished and not manifest.shard and folder.cube_file.exists():
        return attach_stored(open_cube(folder.cube_file), folder.path)
    store = FileStore(folder.blocks)
    manifest.finished &= not missing(manifest, store)
    if manifest.shard:
        return _from_blocks(manifest, store)
    scratch = tempfile.mkdtemp(prefix="simstudy-")
    Assembly(manifest, store).write(Path(scratch, "cube.nc"))
    # Slices of a lazy cube outlive it, so the file stays until the process ends.
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return attach(open_cube(scratch), gather(manifest, store))


def publish(folder: Folder | None, manifest: Manifest, store: MemoryStore) -> xr.Dataset:
    """A complete run's cube. A folder gets its files, and is only then marked as finished."""
    manifest.finished = True
    notes = gather(manifest, store)
    if folder is None:
        return attach(Assembly(manifest, store).in_memory(), notes)
    failed = list(in_blocks(manifest, store))
    if manifest.shard:  # which has no cube to hold its failures
        cube = _from_blocks(manifest, store)
        _write_notes(folder, notes | {"failures": failed})
    else:
        Assembly(manifest, store).write(folder.cube_file)
        _write_notes(folder, notes)
        cube = attach(open_cube(folder.cube_file), notes)
        write_csv(to_table(summarise(cube)), folder.path / "summary.csv")
        remove(folder.path / "summary-unfinished.csv")
        _write_if_any(warnings_of(cube), folder.path / "warnings.csv")
    _write_if_any(failure_table(manifest, failed), folder.path / "failures.csv")
    remove(folder.crash_marker)
    folder.write(manifest)
    return cube


def warn_of_failures(manifest: Manifest, store: MemoryStore) -> None:
    if failed := list(in_blocks(manifest, store)):
        _, method, _, message = min(failed)
        held = (store.index.get((manifest.keys[c], m), ()) for c, m in {row[:2] for row in failed})
        advice = advice_on_missing(stored.entry for records in held for stored in records)
        warn(
            f"{len(failed):,} replications failed and are left out of every measure; "
            f"the first, in {method}: {message}{advice}",
            FailureWarning,
        )


def advice_on_missing(entries: Iterable[Entry]) -> str:
    """A sentence that names the option, if it would keep some of these records' failures."""
    if not any(entry.notes.get(PARTIAL) for entry in entries):
        return ""
    return '. Where only some outputs are missing, Study(missing="output") keeps the others'


def warn_of_notes(cube: xr.Dataset) -> None:
    notes = cube.encoding["notes"]
    if notes["doubt"]:
        warn(notes["doubt"], StudyWarning)
    if fits := describe_unconverged(cube):
        warn(f"the results include {fits}", ReplicationWarning)
    if totals := warning_totals(notes):
        lines = ["replications raised warnings; warnings_of(cube) or warnings.csv counts them"]
        lines += [f"  {count:,} x {method}: {text}" for method, text, count in totals[:_SHOWN]]
        if len(totals) > _SHOWN:
            lines.append(f"  and {len(totals) - _SHOWN:,} more")
        warn("\n".join(lines), ReplicationWarning)


def _from_blocks(manifest: Manifest, store: MemoryStore) -> xr.Dataset:
    cube = loaded_if_small(Assembly(manifest, store).on_demand())
    return attach(cube, gather(manifest, store))


def _write_notes(folder: Folder, notes: Notes) -> None:
    write_text(folder.path / NOTES_FILE, json.dumps(notes))


def _write_if_any(table: pd.DataFrame, path: Path) -> None:
    if len(table):
        write_csv(table, path)
    else:
        remove(path)
