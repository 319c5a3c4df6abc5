"""Decide what becomes of the run that a folder holds, so that one cube comes from one code."""

import json
import math

from simstudy._core.errors import SimstudyError, listing, require, warn
from simstudy._core.options import option
from simstudy.engine.replication.program import GENERATOR_NAME, method_name, step_name
from simstudy.engine.request import Request
from simstudy.engine.store import versions
from simstudy.engine.store.folder import Folder, restart_advice
from simstudy.engine.store.manifest import Manifest, level_name
from simstudy.engine.store.stores import FileStore, RecordKey
from simstudy.engine.verify.compare import OUTPUTS, Difference
from simstudy.engine.verify.doubts import described
from simstudy.engine.verify.verifier import Verifier

_SECONDS = 1.0
_SECONDS_WITHOUT_DIGESTS = 10.0  # once, after an upgrade


def stored_run(folder: Folder, request: Request, manifest: Manifest) -> Manifest | None:
    """The run to build on, if any. What the two manifests show is refused at once."""
    try:
        stored = folder.stored_run(manifest)
    except SimstudyError:
        if request.on_mismatch != "restart":
            raise
        return None
    if stored and (changes := manifest.changes(stored)):
        if request.on_mismatch == "restart":
            return None
        require(request.on_mismatch != "refuse", _refusal(folder, changes))
    return stored


def open_store(
    folder: Folder,
    request: Request,
    manifest: Manifest,
    stored: Manifest | None,
    verifier: Verifier,
) -> FileStore:
    """The store to go on with. The manifest takes over the stored run's history, and is written."""
    store = FileStore(folder.blocks) if stored else None
    if not (stored and store and _take_over(folder, request, manifest, stored, store, verifier)):
        folder.clear()
        store = FileStore(folder.blocks)
    folder.write(manifest)
    if store.damaged:
        warn(f"damaged blocks are computed again: {listing(path.name for path in store.damaged)}")
    for path in store.damaged:
        path.unlink()
    return store


def _take_over(
    folder: Folder,
    request: Request,
    manifest: Manifest,
    stored: Manifest,
    store: FileStore,
    verifier: Verifier,
) -> bool:
    """Whether the stored run is built on. Nothing is touched if it is refused."""
    policy = request.on_mismatch
    parts = store.parts_by_key()
    stale = _declared_stale(request, manifest, stored, set(parts))
    discarded = {(cell, method) for cell, method in stored.discarding}
    accepted = {(part, method) for part, method in stored.accepted_parts}
    skipped = discarded | stale if policy == "recompute" else discarded

    def is_trusted(cell: str, method: str | None, part: str) -> bool:
        return (cell, method) not in skipped and (part, method) not in accepted

    edited = {name for name, code in manifest.code.items() if stored.code.get(name, code) != code}
    seconds = _SECONDS_WITHOUT_DIGESTS if edited - set(manifest.changed_code(stored)) else _SECONDS
    found = verifier.check_each_level(store, seconds, is_trusted, most=math.inf)
    found += verifier.check_at_random(store, seconds, is_trusted)
    found = list({difference.method: difference for difference in reversed(found)}.values())[::-1]

    if found and policy == "restart":
        return False
    # Other names or labels would leave holes in the cube, so they cannot be accepted.
    unfit = found if policy == "refuse" else [d for d in found if d.output == OUTPUTS]
    if unfit and policy != "recompute":
        reasons = [described(difference, manifest) for difference in unfit]
        may_continue = all(difference.output != OUTPUTS for difference in unfit)
        raise SimstudyError(_refusal(folder, reasons, stored, may_continue))
    news = [d for d in found if (d.cell, d.method) not in stale]
    stale |= _found_stale(news, set(parts))

    if policy == "recompute":
        is_unknown = stored.accepted_changes and not accepted  # format 1 does not say which
        discarded |= stale | {
            key for key in parts if is_unknown or any((p, key[1]) in accepted for p in parts[key])
        }
    else:
        changes = [*manifest.changes(stored), *(described(d, manifest) for d in news)]
        manifest.accepted_changes = [*stored.accepted_changes, *changes]
        accepted |= {(part, key[1]) for key in stale for part in parts[key]}
        manifest.accepted_parts = sorted(map(list, accepted), key=str)
    folder.discard(discarded, stored, store)
    used = dict(manifest.code.items() & stored.code_after_use.items())
    manifest.code = stored.code | {n: d for n, d in manifest.code.items() if n not in used}
    manifest.code_after_use = {} if stale else dict(stored.code_after_use)
    if store.parts_by_key():
        manifest.versions = stored.versions
    return True


def _declared_stale(
    request: Request, manifest: Manifest, stored: Manifest, keys: set[RecordKey]
) -> set[RecordKey]:
    """What changed settings and digests bear on, also outside today's request."""
    changed = set(manifest.changed_code(stored))
    settings = set(manifest.changed_settings(stored))
    if GENERATOR_NAME in changed or settings & request.program.generate.taken:
        return keys

    def is_stale(cell: str, method: str | None) -> bool:
        levels = {level_name(*level) for level in json.loads(cell).items()}
        taken = request.taken.get(method, settings)  # a method that is gone may take any
        steps = map(step_name, request.steps.get(method, request.program.steps))
        return bool(changed & {method_name(method), *levels, *steps} or settings & taken)

    return {key for key in keys if is_stale(*key)} if changed or settings else set()


def _found_stale(found: list[Difference], keys: set[RecordKey]) -> set[RecordKey]:
    """Only some cells were tried, so a method that differs in one is stale in all."""
    methods = {difference.method for difference in found}
    if any(d.other_data is not False for d in found if d.method):  # the generator may be the cause
        methods |= {method for _, method in keys if method}
    return {key for key in keys if key[1] in methods}


def _refusal(
    folder: Folder, reasons: list[str], stored: Manifest | None = None, may_continue: bool = True
) -> str:
    text = f"{folder.path} holds other results: {'; '.join(reasons)}. "
    if stored:
        text += (
            f"They were {versions.then_and_now(stored.versions, versions.installed())}. If "
            "your code and data are the same, see docs/upgrade.md for corrected results. "
        )
    text += f"{option('on_mismatch', 'recompute')} computes again what has changed, "
    if may_continue:
        text += f"{option('on_mismatch', 'continue')} builds on the stored results, "
    return text + restart_advice()
