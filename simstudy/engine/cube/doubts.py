"""Warn of a study that runs, but probably not as its author means it."""

import warnings
from collections.abc import Collection, Iterable

import numpy as np

from simstudy._core.errors import listing
from simstudy.engine.design import Design, describe, labels_of
from simstudy.engine.replication.glimpse import Glimpse
from simstudy.engine.replication.record import Entry, Record
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import MemoryStore


class StudyWarning(UserWarning):
    """A factor has no effect, or a function's random numbers are not those of the study."""


def warn_of_idle_factors(design: Design, taken: Collection[str]) -> None:
    """A factor that only names the levels of others is a label, and is left in peace."""
    untaken = [name for name in design.factors if name not in taken]
    first_alike: dict[frozenset[object], dict[str, object]] = {}
    idle = set()
    for labels in map(labels_of, design if untaken else ()):
        seen = frozenset(item for item in labels.items() if item[0] in taken)
        first = first_alike.setdefault(seen, dict(labels))
        idle |= {name for name in untaken if labels.get(name) != first.get(name)}
    if idle:
        warnings.warn(
            f"no function takes the factor {listing(map(repr, sorted(idle)))}, so its levels are "
            "the same experiment; name it in the signature of the generator or of a method",
            StudyWarning,
            stacklevel=3,
        )


def repeated_data(manifest: Manifest, store: MemoryStore) -> str | None:
    """What to say if the generator repeats itself in some cell."""
    found: dict[str, list[int]] = {}
    for cell, key in enumerate(manifest.keys):
        entries = [s.entry for name in manifest.methods_in(cell) for s in store.held(key, name)]
        blocks = {seen.start: seen for entry in entries for seen in _glimpses(entry)}.values()
        if len({seen.signature for seen in blocks}) != 1:
            continue
        if all(seen.alike for seen in blocks) and sum(seen.alike for seen in blocks) > 1:
            found.setdefault("replication", []).append(cell)
        elif len(blocks) > 1 and len({seen.origin for seen in blocks}) == 1:
            found.setdefault("block of replications", []).append(cell)
    for unit, cells in found.items():
        others = f" and {len(cells) - 1:,} more" if len(cells) > 1 else ""
        return (
            f"the generator gives the same data in every {unit} of "
            f"{describe(manifest.cells[cells[0]])}{others}, so Monte Carlo errors mean nothing; "
            "draw from its argument rng, and set no seed inside it"
        )
    return None


class Repetition:
    """A run computes its first replication twice, as a probe and in earnest. They must agree."""

    def __init__(self) -> None:
        self._probed: dict[tuple[str, str], Record] = {}
        self._culprits: list[str] = []

    def expect(self, records: Iterable[Record]) -> None:
        self._probed = {(entry.cell, entry.method): (entry, values) for entry, values in records}

    def observe(self, records: Iterable[Record]) -> None:
        for entry, values in records if self._probed else ():
            if entry.start or (entry.cell, entry.method) not in self._probed:
                continue
            probe, expected = self._probed.pop((entry.cell, entry.method))
            if len({seen.first for e in (probe, entry) for seen in _glimpses(e)[:1]}) > 1:
                self._culprits = ["the generator"]
                self._probed = {}
            elif probe.schema == entry.schema and not _agree(expected[0], values[0]):
                suspect = "" if _glimpses(probe) else " or the generator"
                self._culprits.append(f"method {entry.method!r}{suspect}")

    def compare(self, one: list[Record], other: list[Record]) -> None:
        """Take note of any other replication that was computed twice."""
        probed = self._probed
        self.expect(one)
        self.observe(other)
        self._probed = probed

    def doubt(self) -> str | None:
        if not self._culprits:
            return None
        culprits = listing(dict.fromkeys(self._culprits))
        return (
            f"{culprits} gave two results for one replication, so the seed does not "
            "repeat this run; take an argument rng and draw from it, not from a generator that is "
            "unseeded, such as default_rng(), or kept between calls"
        )


def _glimpses(entry: Entry) -> list[Glimpse]:
    return [Glimpse(*seen) for seen in entry.notes.get("data", ())]


def _agree(one: np.ndarray, other: np.ndarray) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)
