"""One call of ``Study.run``: claim the folder, compute what is missing, and hand over the cube."""

import warnings
from contextlib import ExitStack, closing
from typing import Any, get_args

import xarray as xr

from simstudy._core.errors import check_choice, check_jobs, require
from simstudy._core.files import PathLike
from simstudy.engine.capacity import check_capacity
from simstudy.engine.cube.assembly import Assembly
from simstudy.engine.cube.doubts import StudyWarning
from simstudy.engine.cube.notes import attach, gather, warn_of_notes
from simstudy.engine.executors.cluster import dask_client
from simstudy.engine.interrupts import Interrupts, Stopped
from simstudy.engine.precision import Measure
from simstudy.engine.progress import Progress
from simstudy.engine.rehearsal import Rehearsal
from simstudy.engine.request import Request
from simstudy.engine.results import publish, shard_cube
from simstudy.engine.resuming import OnMismatch, Resumption
from simstudy.engine.runner import Runner
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore
from simstudy.engine.witness import witness
from simstudy.measures.summary import main_measure


class FailureWarning(UserWarning):
    """Some replications failed; ``failures(cube)`` lists them."""


def run_session(
    request: Request,
    jobs: int | None,
    out: PathLike | None,
    measure: Measure | None,
    scheduler: Any,
    on_mismatch: OnMismatch,
    show_progress: bool,
) -> xr.Dataset:
    check_jobs(jobs)
    check_choice("on_mismatch", on_mismatch, get_args(OnMismatch))
    require(out is not None or not request.shard, "a shard needs a folder to write to")
    folder = None if out is None else Folder(out)
    manifest = request.manifest(with_code=folder is not None)
    interrupts = Interrupts()
    try:
        with ExitStack() as stack:
            stack.enter_context(interrupts.caught())
            if folder:
                stack.enter_context(folder.locked())
            check_capacity(manifest, [], folder)
            runner = Runner(
                program=request.program,
                cells=list(request.design),
                manifest=manifest,
                store=MemoryStore(),
                interrupts=interrupts,
                progress=stack.enter_context(closing(Progress(request.name, show_progress))),
                jobs=jobs,
                client=stack.enter_context(dask_client(scheduler)),
                timeout=request.timeout,
                folder=folder.path if folder else None,
                rehearsal=Rehearsal(manifest, folder),
            )
            stack.enter_context(closing(runner))
            resumption = folder and Resumption(folder, request, manifest, on_mismatch)
            # Nothing is deleted or written before the study has shown that it can run.
            check_capacity(manifest, runner.probe(), folder)
            if resumption:
                runner.store = resumption.open(runner.compute)
                runner.rehearsal.recall(runner.store)
            runner.finish(measure or main_measure)
            if manifest.shard:
                manifest.witness = witness(manifest, runner.compute)
            if folder:
                manifest.code_after_use |= dict(request.digests().items() - manifest.code.items())
            cube = _conclude(folder, manifest, runner.store)
    except KeyboardInterrupt:
        advice = (
            f"the finished blocks are in {out}. Repeat the command to go on"
            if folder
            else "give the run a folder (out) to be able to go on later"
        )
        raise Stopped(f"stopped; {advice}", interrupts.signal) from None
    _warn_of_failures(manifest, runner.store)
    if doubt := runner.repetition.doubt():
        warnings.warn(doubt, StudyWarning, stacklevel=3)
    warn_of_notes(cube, stacklevel=4)
    return cube


def _conclude(folder: Folder | None, manifest: Manifest, store: MemoryStore) -> xr.Dataset:
    if folder and not manifest.shard:
        return publish(folder, manifest, store)
    manifest.finished = True
    if folder:
        folder.write(manifest)
        return shard_cube(folder)
    return attach(Assembly(manifest, store).in_memory(), gather(manifest, store))


def _warn_of_failures(manifest: Manifest, store: MemoryStore) -> None:
    failed = {
        (cell, method, rep): message
        for cell, key in enumerate(manifest.keys)
        for method in manifest.methods_in(cell)
        for stored in store.index.get((key, method), ())
        for rep, message in stored.entry.failures.items()
        if rep < manifest.reps[cell]
    }
    if failed:
        first = min(failed)
        warnings.warn(
            f"{len(failed):,} replications failed and are left out of every measure; "
            f"the first, in {first[1]}: {failed[first]}",
            FailureWarning,
            stacklevel=4,
        )
