"""The tables of NumPy's normal generator. NumPy does not export them, but numba has a copy."""

from typing import NamedTuple

import numpy as np

from simstudy._compat.probe import probe

_LAYERS = 256


class Ziggurat(NamedTuple):
    widths: np.ndarray
    cores: np.ndarray
    heights: np.ndarray
    tail_start: float
    tail_scale: float


@probe("numba")
def tables() -> Ziggurat | None:
    """Tables that are safe to draw from. The caller must compare its draws with NumPy's."""
    from numba.np.random import _constants as copy

    found = Ziggurat(
        copy.wi_double,
        copy.ki_double,
        copy.fi_double,
        copy.ziggurat_nor_r,
        copy.ziggurat_nor_inv_r,
    )
    is_whole = found.widths.shape == found.cores.shape == found.heights.shape == (_LAYERS,)
    edges = found.widths[1:] * 2.0**52
    fits_density = np.allclose(found.heights[1:], np.exp(-(edges**2) / 2))
    fits_tail = np.allclose([found.tail_start, 1 / found.tail_scale], edges[-1])
    return found if is_whole and fits_density and fits_tail else None
