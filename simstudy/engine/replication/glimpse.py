"""Digests of a cell's first data, to show a generator that repeats itself or is unrepeatable."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

_DEPTH = 4
_MOST_PARTS = 1000


class Glimpse(NamedTuple):
    start: int
    first: str  # the first replication's data
    origin: str  # those data, and the randomness that made them
    signature: str  # the origin of discrete data, which coincide by chance; else the data alone
    alike: int  # the block's replications, if all have this signature, and else 0


class Glimpser:
    """Look at a block's samples until two differ, which is nearly always the first two."""

    def __init__(self, start: int, block_size: int) -> None:
        self.looking = start < max(2 * block_size, 20)
        self._start = start
        self._seen: Glimpse | None = None

    def see(self, data: Any, randomness: Any) -> None:
        """``randomness`` differs between samples if they drew from streams of their own."""
        try:
            arrays = _arrays(data, _DEPTH)
        except Exception:  # data may be any object, and those we cannot read are not judged
            arrays = []
        if not arrays:
            self.looking = False
            self._seen = self._seen and self._seen._replace(alike=0)
            return
        digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
        origin = f"{digest} {randomness}"
        signature = digest if all(map(_is_continuous, arrays)) else origin
        seen = self._seen or Glimpse(self._start, digest, origin, signature, 0)
        self.looking = signature == seen.signature
        self._seen = seen._replace(alike=seen.alike + 1 if self.looking else 0)

    def notes(self) -> list[Any]:
        return [list(self._seen)] if self._seen else []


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
    some = array.ravel()[:12].tolist() if array.dtype.kind == "f" else []
    return len({value for value in some if value % 1 > 0}) >= 4
