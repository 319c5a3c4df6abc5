"""Copy, stack and slice simulated data: arrays, or tuples and dicts of arrays."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy._compat.random_state import numpy_global


def private_copy(data: Any) -> Any:
    """A copy that a method may change without harming the others."""
    plain = type(data) is np.ndarray and data.dtype != object
    if plain:
        return data.copy(order="K")
    if type(data) in (float, int):
        return data
    # scipy's frozen distributions hold the global stream, and their copies must go on using it.
    return copy.deepcopy(data, {id(numpy_global()): numpy_global()})


def take(batch: Any, rows: int | slice) -> Any:
    if isinstance(batch, dict):
        return {name: take(part, rows) for name, part in batch.items()}
    if isinstance(batch, tuple):
        return _like(batch, [take(part, rows) for part in batch])
    return batch.iloc[rows] if isinstance(batch, pd.DataFrame | pd.Series) else batch[rows]


def stack(samples: Sequence[Any]) -> Any:
    first = samples[0]
    if isinstance(first, dict):
        return {name: stack([sample[name] for sample in samples]) for name in first}
    if isinstance(first, tuple):
        return _like(first, [stack(parts) for parts in zip(*samples)])
    return np.stack(samples)


def rows_in(batch: Any) -> set[int]:
    """The lengths of the leading axes; a well-formed batch has one."""
    if isinstance(batch, dict | tuple):
        parts = batch.values() if isinstance(batch, dict) else batch
        return {length for part in parts for length in rows_in(part)}
    return {len(batch)}


def _like(template: tuple[Any, ...], parts: list[Any]) -> tuple[Any, ...]:
    return template._make(parts) if hasattr(template, "_make") else tuple(parts)
