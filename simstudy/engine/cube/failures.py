"""A run's failures, from its blocks or, once they are deleted, from what it published."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError
from simstudy._core.replay_commands import ReplayCommands
from simstudy.engine.cube.reading import open_cube
from simstudy.engine.replication.record import TRUTH
from simstudy.engine.store.folder import NOTES_FILE, Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.stores import MemoryStore

FailureRow = tuple[int, str, int, str]  # cell, method, replication and message


def failure_table(manifest: Manifest, failures: Iterable[FailureRow]) -> pd.DataFrame:
    commands = ReplayCommands(manifest.source, manifest.seed, manifest.cells)
    rows = []
    for cell, method, rep, message in failures:
        labels = manifest.cells[cell]
        command = commands.replay(labels, method, rep)
        rows.append([*map(labels.get, manifest.factors), method, rep, message, command])
    return pd.DataFrame(rows, columns=[*manifest.factors, "method", "rep", "message", "replay"])


def in_blocks(manifest: Manifest, store: MemoryStore) -> Iterator[FailureRow]:
    for cell, key in enumerate(manifest.keys):
        for method in manifest.methods_in(cell):
            if method == TRUTH:  # it fails only with the generator, and so with every method
                continue
            held = store.index.get((key, method), ())
            failed = {rep: text for stored in held for rep, text in stored.entry.failures.items()}
            for rep, text in sorted(failed.items()):
                if rep < manifest.reps_of(cell, method):
                    yield cell, method, rep, text


def in_archive(manifest: Manifest, folder: Folder) -> list[FailureRow]:
    """A whole run has its failures in its cube, and a shard in its notes."""
    if not manifest.shard and folder.cube_file.exists():
        return list(_in_cube(manifest, folder))
    try:
        return list(json.loads((folder.path / NOTES_FILE).read_bytes())["failures"])
    except (OSError, ValueError, KeyError):
        raise SimstudyError(
            f"the run in {folder.path} finished, but its blocks were deleted and it has no "
            "cube, so its results and failures are lost"
        ) from None


def _in_cube(manifest: Manifest, folder: Folder) -> Iterator[FailureRow]:
    with open_cube(folder.cube_file) as cube:
        status = cube["status"].variable
        messages = json.loads(status.attrs["messages"])
        if not messages:
            return
        for cell, place in enumerate(np.ndindex(*status.shape[:-2])):
            for number, method in enumerate(manifest.methods):
                codes = status[(*place, number)].to_numpy()
                for rep in np.flatnonzero(codes > 0).tolist():
                    yield cell, method, rep, messages[codes[rep] - 1]
