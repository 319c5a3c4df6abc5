"""Digests of a cell's first samples. They show whether a generator gives the same data again."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from simstudy.engine.replication.record import Entry

FIRST_SAMPLES = 8
_DEPTH = 4
_MOST_PARTS = 1000


class SampleDigest(NamedTuple):
    rep: int
    digest: str
    randomness: str  # differs between samples that drew from streams of their own
    is_continuous: bool

    def repeats(self, other: "SampleDigest") -> bool:
        """Discrete data coincide by chance, so they must also come from the same randomness."""
        same_source = self.is_continuous or self.randomness == other.randomness
        return self.digest == other.digest and same_source


def digest_sample(rep: int, data: Any, randomness: Any) -> SampleDigest | None:
    try:
        arrays = [np.asarray(data)] if isinstance(data, float) else _arrays(data, _DEPTH)
    except Exception:  # data may be any object, and those we cannot read are not judged
        return None
    if not arrays:
        return None
    digest = hashlib.sha256(b"".join([array.tobytes() for array in arrays])).hexdigest()[:16]
    return SampleDigest(rep, digest, str(randomness), all(map(_is_continuous, arrays)))


def digests_in(entries: Iterable[Entry]) -> dict[int, SampleDigest]:
    """By replication."""
    noted = (item for entry in entries for item in entry.notes.get("samples", ()))
    return {item[0]: SampleDigest(*item) for item in noted}


def repeated_unit(digests: dict[int, SampleDigest], block_size: int) -> str | None:
    """The unit in which a generator repeats itself, if it does."""
    if (first := digests.get(0)) is None:
        return None
    if 1 in digests and all(map(first.repeats, digests.values())):
        return "replication"
    later = digests.get(block_size)
    if later and later.repeats(first) and later.randomness == first.randomness:
        return "block of replications"
    return None


def _arrays(data: Any, depth: int) -> list[np.ndarray]:
    if data is None:
        return []
    if hasattr(data, "__array__") or np.isscalar(data):
        array = np.asarray(data)
        if array.dtype != object:
            return [array]
        data = array.ravel().tolist()
    elif not isinstance(data, list | tuple):
        data = list((data if isinstance(data, dict) else vars(data)).values())
    if not depth or not data:
        raise ValueError("too deep to read")
    if all(isinstance(part, int | float) for part in data):
        return [np.asarray(data, dtype=float)]
    if len(data) > _MOST_PARTS:
        raise ValueError("too long to read")
    return [array for part in data for array in _arrays(part, depth - 1)]


def _is_continuous(array: np.ndarray) -> bool:
    some = array.ravel()[:12].tolist() if array.size > 3 and array.dtype.kind == "f" else []
    return len({value for value in some if value % 1 > 0}) >= 4
