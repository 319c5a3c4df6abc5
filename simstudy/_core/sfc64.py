"""NumPy's normal and uniform numbers from SFC64, the generator of every study's streams.

NumPy calls its generator through a pointer for each number, and branches on a normal's sign, which
no processor can predict. Here the state stays in registers and the sign comes from a table.

The generator is Doty-Humphrey's; the normals come from the ziggurat of Marsaglia and Tsang (2000).
"""

import math

import numpy as np

from simstudy._compat import ziggurat
from simstudy._core.jit import helper, kernel
from simstudy._core.types import Array

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

# Without the tables, ``fill_normal`` cannot be used.
if _tables := ziggurat.tables():
    # From its lowest bit, a word holds 8 bits for the layer, 1 for the sign and 52 for the place.
    _SIGNED_WIDTHS = np.r_[_tables.widths, -_tables.widths]
    _CORES = np.tile(_tables.cores, 2).astype(np.int64)  # places surely under the density
    _HEIGHTS = _tables.heights
    _TAIL_START = _tables.tail_start
    _TAIL_SCALE = _tables.tail_scale


@kernel
def fill_normal(words: Array, out: Array) -> None:
    """Fill ``out``, and advance the generator's four ``words`` in place."""
    state = (words[0], words[1], words[2], words[3])
    for i in range(out.size):
        while True:
            word, state = _next_word(state)
            signed_layer = word & np.uint64(511)
            place = np.int64(word >> np.uint64(9) & np.uint64(2**52 - 1))
            x = place * _SIGNED_WIDTHS[signed_layer]
            if place < _CORES[signed_layer]:  # 99 times in 100
                break
            layer = np.int64(signed_layer) & 255
            if layer == 0:
                x, state = _next_in_tail(state)
                x = -x if place & 256 else x
                break
            u, state = _next_uniform(state)
            if (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * u + _HEIGHTS[layer] < math.exp(-x * x / 2):
                break
        out[i] = x
    words[0], words[1], words[2], words[3] = state


@kernel
def fill_uniform(words: Array, out: Array) -> None:
    """Fill ``out``, and advance the generator's four ``words`` in place."""
    state = (words[0], words[1], words[2], words[3])
    for i in range(out.size):
        out[i], state = _next_uniform(state)
    words[0], words[1], words[2], words[3] = state


@kernel
def fill_integers(words: Array, below: int, out: Array) -> None:
    """Fill ``out`` with a number ``below`` a bound from each half of a word, the low half first."""
    state = (words[0], words[1], words[2], words[3])
    for i in range(out.size // 2):
        word, state = _next_word(state)
        out[2 * i] = (word & np.uint64(2**32 - 1)) * np.uint64(below) >> np.uint64(32)
        out[2 * i + 1] = (word >> np.uint64(32)) * np.uint64(below) >> np.uint64(32)
    words[0], words[1], words[2], words[3] = state


@helper
def _next_word(state: State) -> tuple[np.uint64, State]:
    a, b, c, counter = state
    word = a + b + counter
    a = b ^ b >> np.uint64(11)
    b = c + (c << np.uint64(3))
    c = word + (c << np.uint64(24) | c >> np.uint64(40))
    return word, (a, b, c, counter + np.uint64(1))


@helper
def _next_uniform(state: State) -> tuple[float, State]:
    word, state = _next_word(state)
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53, state


@helper
def _next_in_tail(state: State) -> tuple[float, State]:
    """A normal number beyond the lowest layer, by rejection from an exponential one."""
    while True:
        u, state = _next_uniform(state)
        v, state = _next_uniform(state)
        excess = -_TAIL_SCALE * math.log1p(-u)
        if -2 * math.log1p(-v) > excess * excess:
            return _TAIL_START + excess, state
