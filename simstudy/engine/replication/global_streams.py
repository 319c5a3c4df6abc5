"""The global random streams of NumPy, Python and numba, which functions use without ``rng``."""

# ruff: noqa: NPY002
# mypy: disable-error-code="attr-defined"

import ctypes
import hashlib
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_OUR_BITS = np.random.MT19937(0)
# Its state is 624 words and a position. Any draw or seed changes the last word or the position.
_OUR_TAIL = ctypes.c_uint64.from_address(_OUR_BITS.ctypes.state_address + 623 * 4)
# numba keeps a position, 624 words, and a spare normal with its flag. It has no public way to
# read them, and none to seed them without compiling.
_NUMBA_STATE_BYTES = 2512


class GlobalStreams:
    """Seed the streams for a call, or, far more cheaply, notice that a call drew."""

    def __init__(self) -> None:
        from numba import _helperlib

        self._seed_numba = _helperlib.rnd_seed
        self._numba = [_helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()]
        # Any draw changes the position or the first word.
        self._heads = [ctypes.c_uint64.from_address(address) for address in self._numba]
        self._key: tuple[Any, ...] = ()

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Give the streams back as they were, whatever happens meanwhile."""
        bits = np.random.get_bit_generator()
        numpy_state = np.random.get_state(legacy=False)
        python_state = random.getstate()
        numba_states = [ctypes.string_at(address, _NUMBA_STATE_BYTES) for address in self._numba]
        try:
            np.random.set_bit_generator(_OUR_BITS)  # the caller may have chosen another kind
            self._set_sentinels()
            yield
        finally:
            np.random.set_bit_generator(bits)
            np.random.set_state(numpy_state)
            random.setstate(python_state)
            for address, state in zip(self._numba, numba_states):
                ctypes.memmove(address, state, _NUMBA_STATE_BYTES)

    def seed(self, *key: Any) -> None:
        """Give each stream 128 bits of its own. Stored results depend on this mapping."""
        self._key = key
        digest = hashlib.blake2b("\x1f".join(map(str, key)).encode()).digest()
        np.random.seed(np.frombuffer(digest[:16], dtype="<u4"))
        random.seed(int.from_bytes(digest[16:32], "little"))
        self._seed_numba(self._numba[0], digest[32:48])
        self._seed_numba(self._numba[1], digest[48:])

    def disturbed(self) -> bool:
        """Whether anything has drawn from a stream, or seeded it, since they were borrowed."""
        return (
            _OUR_TAIL.value != self._tail
            or np.random.get_bit_generator() is not _OUR_BITS
            or random.random() != self._python_twin.random()
            or self._heads[0].value != self._head
            or self._heads[1].value != self._head
        )

    def trace(self) -> list[float]:
        """Where the last seeded call left those streams that it used."""
        if not self._key:
            return []
        left = self._marks()
        self.seed(*self._key)
        return [mark for mark, fresh in zip(left, self._marks()) if mark != fresh]

    def _marks(self) -> list[float]:
        return [np.random.random(), random.random(), *(head.value for head in self._heads)]

    def _set_sentinels(self) -> None:
        """Put each stream at a seed that no user would choose, and note where that is."""
        sentinel = 0x9E3779B9
        np.random.seed(sentinel)
        self._tail = _OUR_TAIL.value
        random.seed(sentinel)
        self._python_twin = random.Random(sentinel)
        for address in self._numba:
            self._seed_numba(address, sentinel)
        self._head = self._heads[0].value
