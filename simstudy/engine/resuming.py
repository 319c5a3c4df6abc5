"""Decide what becomes of the run that a folder holds, so that one cube comes from one code."""

import dataclasses
import json
import warnings
from typing import Literal

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.engine.behaviour import Audit, Compute, Finding, spread
from simstudy.engine.design import describe
from simstudy.engine.replication.agreement import OUTPUTS
from simstudy.engine.replication.record import PER_CELL
from simstudy.engine.request import Request
from simstudy.engine.store import versions
from simstudy.engine.store.folder import RESTART, Folder
from simstudy.engine.store.manifest import GENERATOR, TRUTH, Manifest, level_name, method_name
from simstudy.engine.store.parts import FileStore, Pair, Stored

OnMismatch = Literal["refuse", "recompute", "continue", "restart"]

_SECONDS = 2.0
_SECONDS_WITHOUT_DIGESTS = 10.0  # once, after an upgrade
_CHOICES = (
    "--on-mismatch recompute computes again what has changed, --on-mismatch continue builds on "
    f"the stored results, {RESTART}"
)


class Resumption:
    """Refuses at once what the manifests show; ``open`` then checks behaviour, and writes."""

    def __init__(
        self, folder: Folder, request: Request, manifest: Manifest, on_mismatch: OnMismatch
    ) -> None:
        self._folder = folder
        self._request = request
        self._manifest = manifest
        self._policy = on_mismatch
        self._stored = self._compatible()

    def open(self, compute: Compute) -> FileStore:
        """The store to go on with. The manifest takes over the stored run's history."""
        store = FileStore(self._folder.blocks) if self._stored else None
        if not (self._stored and store and self._take_over(self._stored, store, compute)):
            self._folder.clear()
            store = FileStore(self._folder.blocks)
        self._folder.write(self._manifest)
        if store.damaged:
            names = listing(path.name for path in store.damaged)
            warnings.warn(f"damaged blocks are computed again: {names}", stacklevel=4)
        for path in store.damaged:
            path.unlink()
        store.before_writing = self._record_versions
        return store

    def _compatible(self) -> Manifest | None:
        try:
            stored = self._folder.stored_run(self._manifest)
        except SimstudyError:
            if self._policy != "restart":
                raise
            return None
        if stored and (changes := self._manifest.changes(stored)):
            if self._policy == "restart":
                return None
            require(self._policy != "refuse", self._refusal(changes, _CHOICES))
        return stored

    def _take_over(self, stored: Manifest, store: FileStore, compute: Compute) -> bool:
        """Whether the stored run is built on. Nothing is touched if it is refused."""
        manifest = self._manifest
        stale = self._declared_stale(stored, store)
        findings = self._audit(stored, store, compute, stale)
        reasons = [self._described(finding) for finding in findings]
        if findings and self._policy == "restart":
            return False
        if self._policy == "refuse":
            require(not findings, self._refusal(reasons, _CHOICES, stored))
        if self._policy == "continue":
            unfit = [r for r, f in zip(reasons, findings) if f.difference.output == OUTPUTS]
            advice = f"--on-mismatch recompute computes them again, {RESTART}"
            require(not unfit, self._refusal(unfit, advice, stored))
        news = [f for f in findings if (manifest.keys[f.cell], f.method) not in stale]
        stale |= self._found_stale(news, store)

        discarded = {(cell, method) for cell, method in stored.discarding}
        if self._policy == "recompute":
            discarded |= stale | _accepted(stored, store)
        else:
            changes = [*manifest.changes(stored), *map(self._described, news)]
            manifest.accepted_changes = [*stored.accepted_changes, *changes]
            manifest.accepted_parts = _with_parts(stored.accepted_parts, stale, store)
        self._folder.discard(discarded, stored, store)
        used = dict(manifest.code.items() & stored.code_after_use.items())
        manifest.code = stored.code | {n: d for n, d in manifest.code.items() if n not in used}
        manifest.code_after_use = {} if stale else dict(stored.code_after_use)
        if store.index:
            manifest.versions = stored.versions
        return True

    def _declared_stale(self, stored: Manifest, store: FileStore) -> set[Pair]:
        """What changed settings and digests bear on, also outside today's request."""
        changed = set(self._manifest.changed_code(stored))
        settings = set(self._manifest.changed_settings(stored))
        if GENERATOR in changed or settings & self._request.program.generate.taken:
            return set(store.index)

        def is_stale(cell: str, method: str) -> bool:
            levels = {level_name(*level) for level in json.loads(cell).items()}
            name = TRUTH if method == PER_CELL else method_name(method)
            taken = self._request.taken.get(method, settings)  # a method that is gone may take any
            return bool(changed & {name, *levels} or settings & taken)

        return {pair for pair in store.index if is_stale(*pair)} if changed or settings else set()

    def _audit(
        self, stored: Manifest, store: FileStore, compute: Compute, stale: set[Pair]
    ) -> list[Finding]:
        manifest = self._manifest
        skipped = {(cell, method) for cell, method in stored.discarding}
        if self._policy == "recompute":
            skipped |= stale
        accepted = {method: set(parts) for method, parts in stored.accepted_parts.items()}

        def trusted(held: Stored) -> bool:
            cell, method = held.entry.cell, held.entry.method
            return (cell, method) not in skipped and held.part not in accepted.get(method, ())

        unsure = {
            name
            for name, digest in manifest.code.items()
            if stored.code.get(name, digest) != digest
        }
        suspects = {
            cell
            for cell, labels in enumerate(manifest.cells)
            if any(level_name(*level) in unsure for level in labels.items())
        }
        upgraded = unsure - set(manifest.changed_code(stored))
        seconds = _SECONDS_WITHOUT_DIGESTS if upgraded else _SECONDS
        return Audit(manifest, store, compute, trusted).findings(
            spread(manifest, suspects), seconds
        )

    def _found_stale(self, findings: list[Finding], store: FileStore) -> set[Pair]:
        """Only some cells were tried, so a method that differs in one is stale in all."""
        methods = {finding.method for finding in findings}
        data = [finding.other_data for finding in findings if finding.method != PER_CELL]
        if any(other is not False for other in data):  # the generator may be the cause
            methods |= {method for _, method in store.index} - {PER_CELL}
        return {pair for pair in store.index if pair[1] in methods}

    def _described(self, finding: Finding) -> str:
        cell = describe(self._manifest.cells[finding.cell])
        _, rep, text = finding.difference
        if finding.method == PER_CELL:
            return f"{TRUTH} in {cell} {text}"
        cause = " (the generator gives other data)" if finding.other_data else ""
        return f"{method_name(finding.method)} in {cell}, replication {rep}, {text}{cause}"

    def _refusal(self, reasons: list[str], advice: str, stored: Manifest | None = None) -> str:
        text = f"{self._folder.path} holds other results: {'; '.join(reasons)}. "
        if stored:
            text += (
                f"They were {versions.then_and_now(stored.versions, versions.installed())}. If "
                "your code and data are the same, see docs/upgrade.md for corrected results. "
            )
        return text + advice

    def _record_versions(self) -> None:
        used = versions.joined(self._manifest.versions, versions.installed())
        if used != self._manifest.versions:
            self._manifest.versions = used
            self._folder.write(dataclasses.replace(self._manifest, finished=False))


def _accepted(stored: Manifest, store: FileStore) -> set[Pair]:
    """What an earlier ``continue`` kept. Format 1 does not say, so there it may be anything."""
    if stored.accepted_changes and not stored.accepted_parts:
        return set(store.index)
    parts = {method: set(names) for method, names in stored.accepted_parts.items()}
    return {
        pair
        for pair, held in store.index.items()
        if any(one.part in parts.get(pair[1], ()) for one in held)
    }


def _with_parts(
    accepted: dict[str, list[str]], stale: set[Pair], store: FileStore
) -> dict[str, list[str]]:
    parts = {method: set(names) for method, names in accepted.items()}
    for pair in stale:
        parts.setdefault(pair[1], set()).update(held.part for held in store.index[pair])
    return {method: sorted(names) for method, names in parts.items()}
