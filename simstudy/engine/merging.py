"""Join the shards of a job array."""

import dataclasses
import shutil
from collections.abc import Iterable

import xarray as xr

from simstudy._core.errors import listing, require
from simstudy._core.files import PathLike, atomic_write
from simstudy.engine.cube.notes import warn_of_notes
from simstudy.engine.executors.schedule import missing
from simstudy.engine.results import publish
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import FileStore, parts_in
from simstudy.engine.store.versions import joined
from simstudy.engine.user_code import same_code
from simstudy.engine.witness import disagreements

_ELSEWHERE = "Choose another folder"


def merge(shards: Iterable[PathLike], *, out: PathLike) -> xr.Dataset:
    """Join the folders of all shards of a run into one finished run.

    Parameters
    ----------
    shards : list of path
        The folders of the shards.
    out : path
        The folder for the whole run.

    Returns
    -------
    Dataset
        Its cube.
    """
    sources = [Folder(path) for path in shards]
    require(sources, "there are no shards to merge")
    manifests = [source.read() for source in sources]
    count = _check_shards(sources, manifests)
    by_number = {m.shard[0]: m for m in manifests if m.shard}
    first = manifests[0]
    folder = Folder(out)
    reps = [by_number[first.owner(cell, 0, count)].reps[cell] for cell in range(len(first.cells))]
    whole = dataclasses.replace(first, shard=None, reps=reps, finished=False)
    with folder.locked():
        if stored := folder.stored_run(whole):
            changes = "; ".join(_differences(whole, stored))
            require(not changes, f"{folder.path} holds other results: {changes}. {_ELSEWHERE}")
            require(not stored.discarding, f"{folder.path} holds a stopped run. {_ELSEWHERE}")
            manifests.insert(0, stored)
        _join_histories(whole, manifests)
        folder.write(whole)
        for part in (part for source in sources for part in parts_in(source.blocks)):
            with atomic_write(folder.blocks / part.name) as temporary:
                shutil.copyfile(part, temporary)
        store = FileStore(folder.blocks)
        lacking = sorted({whole.owner(job.cell, job.block, count) for job in missing(whole, store)})
        require(
            not lacking,
            f"blocks of shard {listing(lacking)} are damaged or lost; run it again, then merge",
        )
        for path in store.damaged:
            path.unlink()
        cube = publish(folder, whole, store)
    warn_of_notes(cube, stacklevel=3)
    return cube


def _join_histories(whole: Manifest, manifests: list[Manifest]) -> None:
    whole.code = {name: digest for m in manifests for name, digest in m.code.items()}
    whole.versions = joined(*(m.versions for m in manifests))
    whole.accepted_changes = sorted({change for m in manifests for change in m.accepted_changes})
    whole.accepted_parts = {
        method: sorted({part for m in manifests for part in m.accepted_parts.get(method, ())})
        for manifest in manifests
        for method in manifest.accepted_parts
    }


def _differences(one: Manifest, other: Manifest) -> list[str]:
    """What shows that two runs came from other settings or code, or that nothing can show it."""
    if found := one.changes(other) or disagreements(one, other):
        return found
    shared = one.code.keys() & other.code.keys()
    if (one.witness and other.witness) or all(
        same_code(one.code[n], other.code[n]) for n in shared
    ):
        return []
    return ["their code cannot be compared; repeat each shard's command, which checks its blocks"]


def _check_shards(sources: list[Folder], manifests: list[Manifest]) -> int:
    """Return the number of shards, once all are present, finished and of one run."""
    first = dataclasses.replace(manifests[0], witness=dict(manifests[0].witness))
    numbers: dict[int, bool] = {}
    for source, manifest in zip(sources, manifests):
        require(manifest.shard and first.shard, f"{source.path} is not a shard")
        number, count = manifest.shard or (0, 0)
        differences = manifest.conflicts(first) + _differences(manifest, first)
        differences += [
            f"its {'reps' if name == 'cap' else name} differ"
            for name in ("cells", "methods", "cap", "precision")
            if getattr(manifest, name) != getattr(first, name)
        ]
        if first.shard and count != first.shard[1]:
            differences.append(f"it is one of {count} shards, not of {first.shard[1]}")
        require(
            not differences,
            f"{source.path} is not of the same run as {sources[0].path}: {'; '.join(differences)}",
        )
        first.code = manifest.code | first.code
        first.witness = manifest.witness | first.witness
        numbers[number] = numbers.get(number, True) and manifest.finished
    absent = [f"{i}/{count}" for i in range(1, count + 1) if i not in numbers]
    require(not absent, f"missing shards: {listing(absent)}")
    unfinished = [f"{i}/{count}" for i, finished in sorted(numbers.items()) if not finished]
    require(not unfinished, f"unfinished shards: {listing(unfinished)}; repeat their commands")
    return count
