"""A cube's variables that are read from the stored blocks, a selection at a time."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from simstudy._compat.lazy_arrays import BasicIndex, lazy_array
from simstudy._core.types import Array
from simstudy.engine.store.handles import require_unchanged, stamp_of
from simstudy.engine.store.stores import FileStore, MemoryStore, Stored


class PinnedParts(MemoryStore):
    """Reads a store's parts only while they are the files that they were. Pickles as names."""

    def __init__(self, store: FileStore, parts: Iterable[str]) -> None:
        super().__init__()
        self._directory = store.directory
        self._stamps = {part: stamp_of(store.directory / part) for part in parts}
        self._store: FileStore | None = store

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_store": None}

    def values(self, stored: Stored) -> Array:
        require_unchanged(self._directory / stored.part, self._stamps[stored.part])
        if self._store is None:
            self._store = FileStore(self._directory)
        return self._store.values(stored)


class Window:
    """Stands in for a whole variable while it is filled, and keeps only a selection of it."""

    def __init__(self, ranges: list[range], fill: np.generic) -> None:
        self.ranges = ranges
        self.values = np.full([len(along) for along in ranges], fill)

    def meets(self, index: tuple[int | slice, ...]) -> bool:
        """Whether an index along the leading dimensions reaches into the selection."""
        return all(_overlap(along, at) for along, at in zip(self.ranges, index))

    def __setitem__(self, index: tuple[int | slice, ...], box: Array) -> None:
        if not self.meets(index):
            return
        here, there = [], []
        for along, at in zip(self.ranges, index):
            shared = _overlap(along, at)
            first = along.index(shared[0])
            if isinstance(at, slice):
                here.append(slice(first, first + len(shared)))
                there.append(slice(shared[0] - at.start, shared[-1] - at.start + 1, along.step))
            else:
                here.append(slice(first, first + 1))
        self.values[tuple(here)] = box[tuple(there)]


def deferred(shape: list[int], fill: np.generic, read: Callable[[Window], None]) -> Any:
    """An array for xarray, each selection of which ``read`` fills when it is used."""
    return lazy_array(shape, fill.dtype, partial(_select, shape, fill, read))


def _select(
    shape: list[int], fill: np.generic, read: Callable[[Window], None], key: BasicIndex
) -> Array:
    chosen = [range(size)[at] for size, at in zip(shape, key)]
    ranges = [at if isinstance(at, range) else range(at, at + 1) for at in chosen]
    window = Window(ranges, fill)
    read(window)
    return window.values.reshape([len(at) for at in chosen if isinstance(at, range)])


def _overlap(along: range, at: int | slice) -> range:
    """The part of an ascending range that an index covers."""
    start, stop = (at.start, at.stop) if isinstance(at, slice) else (at, at + 1)
    before_start = len(range(along.start, start, along.step))
    before_stop = len(range(along.start, stop, along.step))
    return along[before_start:before_stop]
