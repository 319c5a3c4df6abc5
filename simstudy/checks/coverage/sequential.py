"""Draw more samples for the methods that could still be the recommendation."""

from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from simstudy._core.files import PathLike
from simstudy.checks.coverage.recommendation import contenders, recommend
from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.interrupts import Stopped
from simstudy.engine.results import publish
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.stores import FileStore
from simstudy.engine.study import Study

FIRST_SAMPLES = 200
MORE_SAMPLES = (400, 700, 1000)  # in all, after each further round


def run_until_decided(study: Study, out: PathLike | None = None, **run: Any) -> xr.Dataset:
    """One cube, in which a method is not run in the samples that it did not need."""
    if out is not None:
        return _in_rounds(study, Folder(out), run)
    # Only a folder lets a round build on the one before.
    with TemporaryDirectory(prefix="simstudy-") as scratch:
        try:
            with _in_rounds(study, Folder(scratch), run) as cube:
                return cube.load()
        except Stopped as stop:
            stop.args = ("stopped; give the check a folder (out) to be able to go on later",)
            raise


def _in_rounds(study: Study, folder: Folder, run: dict[str, Any]) -> xr.Dataset:
    cube = study.run(FIRST_SAMPLES, out=folder.path, **run)
    if not (methods := contenders(recommend(cube).table)):
        return cube
    cube.close()
    first = folder.read()
    if run.get("on_mismatch") == "restart":
        run = run | {"on_mismatch": "refuse"}
    try:
        for reps in MORE_SAMPLES:
            study.run(reps, out=folder.path, methods=methods, **run).close()
            latest = folder.read()
            # The cube of this manifest has whatever the blocks hold of each method.
            together = replace(latest, methods=first.methods)
            with Assembly(together, FileStore(folder.blocks)).on_demand() as cube:
                if not (methods := contenders(recommend(cube).table)):
                    break
    except BaseException:
        # Else the folder would pass for a check of the contenders alone.
        with folder.locked():
            stopped = folder.read()
            folder.write(replace(stopped, methods=first.methods, finished=False))
        raise
    with folder.locked():
        cube = publish(folder, together, FileStore(folder.blocks))
        # A manifest has one count for all methods: the first round is what all have finished.
        folder.write(replace(together, cap=first.cap, reps=first.reps))
    return cube
