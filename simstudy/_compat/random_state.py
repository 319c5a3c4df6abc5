"""The global random generators of NumPy and Python, and live views of their memory.

A view changes with any draw or seed, and is far cheaper to read than the public state.
"""

# mypy: disable-error-code="attr-defined"

import ctypes
import random
import struct
from typing import Any

import numpy as np

from simstudy._compat.probe import probe

_SLOWER = "draws from global random streams cannot be noticed, so every call is seeded, at a cost"
_FIVE_WORDS = ctypes.c_char * 40
_open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def numpy_global() -> Any:
    return np.random.random.__self__


def python_global() -> Any:
    return random.random.__self__


def numpy_view(bits: np.random.MT19937) -> Any:
    """The last of the generator's 624 words and its position, in ``raw``; or None."""
    return _numpy_layout_holds() and _numpy_view(bits)


def python_view() -> Any:
    """The global generator's position and first two words, in ``raw``; or None."""
    return _python_layout_holds() and _python_view(python_global())


def sfc64_view(bits: np.random.SFC64) -> memoryview | None:
    """The generator's four words and a fifth for a spare half word, as bytes to write; or None."""
    return _sfc64_layout_holds() and _sfc64_view(bits)


def _sfc64_view(bits: np.random.SFC64) -> memoryview:
    # The capsule is far cheaper to open than `bits.ctypes`. Its first member points to the state.
    state = ctypes.c_void_p.from_address(_open_capsule(bits.capsule, b"BitGenerator")).value
    return memoryview(_FIVE_WORDS.from_address(state or 0)).cast("B")


@probe("numpy", "each replication's stream is set through its state, at a cost")
def _sfc64_layout_holds() -> bool:
    bits = np.random.SFC64(0)
    np.random.Generator(bits).integers(9, dtype=np.uint32)
    state = bits.state
    expected = struct.pack("4QiI", *state["state"]["state"], 1, state["uinteger"])
    return _sfc64_view(bits).tobytes() == expected


def _numpy_view(bits: np.random.MT19937) -> Any:
    return (ctypes.c_char * 8).from_address(bits.ctypes.state_address + 623 * 4)


def _python_view(generator: random.Random) -> Any:
    # Every seed gives the same position and first word.
    return (ctypes.c_char * 12).from_address(id(generator) + object.__basicsize__)


@probe("numpy", _SLOWER)
def _numpy_layout_holds() -> bool:
    bits = np.random.MT19937(0)
    view = _numpy_view(bits)
    for count in (0, 5, 624):
        bits.random_raw(count)
        state = bits.state["state"]
        if view.raw != struct.pack("Ii", state["key"][-1], state["pos"]):
            return False
    return True


@probe("python", _SLOWER)
def _python_layout_holds() -> bool:
    kind = type(python_global())
    if kind.__basicsize__ < object.__basicsize__ + 625 * 4:  # the words are kept elsewhere
        return False
    generator = kind(0)
    view = _python_view(generator)
    for count in (0, 5, 624):
        generator.randbytes(4 * count)
        *words, position = generator.getstate()[1]
        if view.raw != struct.pack("iII", position, *words[:2]):
            return False
    return True
