"""NumPy's own random numbers, bit for bit, drawn by a compiled loop that is twice as fast."""

import numpy as np

from simstudy._core.errors import require
from simstudy._core.jit import kernel
from simstudy._core.types import Array

_WORTH_THE_CALL = 4000  # handing a generator to compiled code costs about as much as this many


def standard_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    out = _empty(rng, shape)
    if out.size < _WORTH_THE_CALL:
        return rng.standard_normal(out=out)
    _fill_normal(rng, out.reshape(-1))
    return out


def uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    out = _empty(rng, shape)
    if out.size < _WORTH_THE_CALL:
        return rng.random(out=out)
    _fill_uniform(rng, out.reshape(-1))
    return out


def _empty(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    require(
        isinstance(rng, np.random.Generator), "rng must be a Generator: np.random.default_rng(1)"
    )
    return np.empty(shape)


@kernel
def _fill_normal(rng: np.random.Generator, out: Array) -> None:
    for i in range(out.size):
        out[i] = rng.standard_normal()


@kernel
def _fill_uniform(rng: np.random.Generator, out: Array) -> None:
    for i in range(out.size):
        out[i] = rng.random()
