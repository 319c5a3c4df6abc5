"""Join the shards of a job array."""

import dataclasses
import json
import shutil
from collections.abc import Iterable

import xarray as xr

from simstudy._core.errors import listing, require
from simstudy._core.files import PathLike, atomic_write
from simstudy.engine.design import describe
from simstudy.engine.replication.program import method_name
from simstudy.engine.results import publish, warn_of_notes
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.missing import missing
from simstudy.engine.store.parts import parts_in
from simstudy.engine.store.stores import FileStore
from simstudy.engine.store.versions import joined
from simstudy.engine.user_code import same_code
from simstudy.engine.verify.compare import differences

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
            changes = "; ".join(_mismatches(sources[0], whole, folder, stored))
            require(not changes, f"{folder.path} holds other results: {changes}. {_ELSEWHERE}")
            require(not stored.discarding, f"{folder.path} holds a stopped run. {_ELSEWHERE}")
            manifests.insert(0, stored)
        _join_histories(whole, manifests)
        folder.write(whole)
        copies = {folder.blocks / part.name: part for s in sources for part in parts_in(s.blocks)}
        if sources[0].witness_file.exists():
            copies[folder.witness_file] = sources[0].witness_file
        for copy, file in copies.items():
            with atomic_write(copy) as temporary:
                shutil.copyfile(file, temporary)
        store = FileStore(folder.blocks)
        lacking = (
            sorted(
                number
                for number in range(1, count + 1)
                if missing(dataclasses.replace(whole, shard=[number, count]), store)
            )
            if missing(whole, store)
            else []
        )
        require(
            not lacking,
            f"blocks of shard {listing(lacking)} are damaged or lost; run it again, then merge",
        )
        for path in store.damaged:
            path.unlink()
        cube = publish(folder, whole, store)
    warn_of_notes(cube)
    return cube


def _join_histories(whole: Manifest, manifests: list[Manifest]) -> None:
    whole.code = {name: digest for m in manifests for name, digest in m.code.items()}
    whole.versions = joined(*(m.versions for m in manifests))
    whole.accepted_changes = sorted({change for m in manifests for change in m.accepted_changes})
    whole.accepted_parts = sorted((part for m in manifests for part in m.accepted_parts), key=str)


def _mismatches(folder: Folder, one: Manifest, other_folder: Folder, other: Manifest) -> list[str]:
    """What shows that two runs came from other settings or code, or that nothing can show it."""
    if found := one.changes(other):
        return found
    witnesses = folder.read_witness(), other_folder.read_witness()
    cells = {d.method: json.loads(d.cell) for d in reversed(differences(*witnesses))}
    if cells:
        return sorted(f"{method_name(m)} gave other results in {describe(cells[m])}" for m in cells)
    ours, theirs = ({(*k, s.entry.start) for k in w.index for s in w.index[k]} for w in witnesses)
    shared = one.code.keys() & other.code.keys()
    if ours & theirs or all(same_code(one.code[name], other.code[name]) for name in shared):
        return []
    return ["their code cannot be compared; repeat each shard's command, which checks its blocks"]


def _check_shards(sources: list[Folder], manifests: list[Manifest]) -> int:
    """Return the number of shards, once all are present, finished and of one run."""
    first = dataclasses.replace(manifests[0])
    numbers: dict[int, bool] = {}
    for source, manifest in zip(sources, manifests):
        require(manifest.shard and first.shard, f"{source.path} is not a shard")
        number, count = manifest.shard or (0, 0)
        found = manifest.conflicts(first) + _mismatches(source, manifest, sources[0], first)
        found += [
            f"its {'reps' if 'cap' in name else name} differ"
            for name in ("cells", "methods", "cap", "method_caps", "precision")
            if getattr(manifest, name) != getattr(first, name)
        ]
        if first.shard and count != first.shard[1]:
            found.append(f"it is one of {count} shards, not of {first.shard[1]}")
        require(
            not found,
            f"{source.path} is not of the same run as {sources[0].path}: {'; '.join(found)}",
        )
        first.code = manifest.code | first.code
        numbers[number] = numbers.get(number, True) and manifest.finished
    absent = [f"{i}/{count}" for i in range(1, count + 1) if i not in numbers]
    require(not absent, f"missing shards: {listing(absent)}")
    unfinished = [f"{i}/{count}" for i, finished in sorted(numbers.items()) if not finished]
    require(not unfinished, f"unfinished shards: {listing(unfinished)}; repeat their commands")
    return count
