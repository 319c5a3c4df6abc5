"""Load the vector type of ``lane_type``, which builds on numba's internals, and try it."""

from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np

from simstudy._compat.probe import probe

SOURCE = Path(__file__).with_name("lane_type.py")


@probe("numba")
def register(lanes: ModuleType) -> bool:
    """Teach numba the functions of the module ``lanes``."""
    from simstudy._compat import lane_type

    lane_type.register(lanes)
    return True


@probe("numba")
def compile_correctly(lanes: Any) -> bool:
    """Whether every operation gives, compiled, what it gives in Python."""

    def every_operation(packed: np.ndarray) -> np.ndarray:
        given = lanes.lanes(packed)
        spare = lanes.zeros((2,))
        result = lanes.packed_zeros((2, 2))
        out = lanes.lanes(result)
        x, y = given[0], given[1]
        spare[0] = lanes.sqrt(abs(-x)) * y / 2.0 - lanes.splat(1.0)
        out[0, 1] = spare[0] + spare[1]
        out[1, 0] = lanes.if_less(x, y, x, y)
        if lanes.any_less(x, y):
            out[1, 1] = x
        return result

    count = np.arange(float(lanes.WIDTH))
    packed = np.array([count**2, count[::-1]])
    if not register(lanes):
        return False
    return np.array_equal(numba.njit(every_operation)(packed), every_operation(packed))
