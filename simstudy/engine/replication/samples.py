"""Copy, stack and slice simulated data: arrays, or tuples and dicts of arrays."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy._compat.random_state import numpy_global
from simstudy.engine.replication.faults import Failure


def private_copy(data: Any) -> Any:
    """A copy that a method may change without harming the others."""
    kind = type(data)
    if kind is float or kind is int or kind is np.float64:
        return data
    if kind is np.ndarray and not data.dtype.hasobject:
        return data.copy(order="K")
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


def joined(batch: Any, drawn: Sequence[Any]) -> tuple[Any, list[int] | None]:
    """The generator's batch, or else one of the samples that did not fail, with their rows."""
    if batch is not None:
        return batch, None
    rows = [row for row, sample in enumerate(drawn) if not isinstance(sample, Failure)]
    return stack([drawn[row] for row in rows]), rows


def rows_in(batch: Any) -> set[int]:
    """The lengths of the leading axes; a well-formed batch has one."""
    if isinstance(batch, dict | tuple):
        parts = batch.values() if isinstance(batch, dict) else batch
        return {length for part in parts for length in rows_in(part)}
    return {len(batch)}


def _like(template: tuple[Any, ...], parts: list[Any]) -> tuple[Any, ...]:
    return template._make(parts) if hasattr(template, "_make") else tuple(parts)
