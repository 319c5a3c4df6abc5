"""Arrays that xarray reads only when, and only where, they are used."""

import pickle
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray

from simstudy._compat.probe import probe

BasicIndex = tuple[int | slice, ...]
Read = Callable[[BasicIndex], np.ndarray]


def lazy_array(shape: Sequence[int], dtype: np.dtype, read: Read) -> Any:
    """Data for a variable. ``read`` gets an integer or an ascending slice for each axis."""
    if _reads_lazily():
        return _wrapped(shape, dtype, read)
    return read((slice(None),) * len(shape))


class _Unread(BackendArray):
    def __init__(self, shape: Sequence[int], dtype: np.dtype, read: Read) -> None:
        self.shape = tuple(shape)
        self.dtype = dtype
        self._read = read

    def __getitem__(self, key: Any) -> Any:
        from xarray.core import indexing

        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)


def _wrapped(shape: Sequence[int], dtype: np.dtype, read: Read) -> Any:
    from xarray.core import indexing

    unread: Any = indexing.LazilyIndexedArray(_Unread(shape, dtype, read))
    return indexing.CopyOnWriteArray(unread)


@probe("xarray", "stored cubes are read into memory whole")
def _reads_lazily() -> bool:
    numbers = np.arange(12.0).reshape(3, 4)
    data = _wrapped(numbers.shape, numbers.dtype, numbers.__getitem__)
    variable = pickle.loads(pickle.dumps(xr.Variable(("row", "column"), data)))
    selects = np.array_equal(variable[[2, 0], ::-2], numbers[[2, 0], ::-2])
    variable[0, 0] = -1.0
    return selects and variable.to_numpy()[0].tolist() == [-1, 1, 2, 3]
