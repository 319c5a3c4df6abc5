"""Check the data that a VAR is fitted to."""

from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy._core.dates import as_periods, check_time, periods_per_year
from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.missing import as_floats
from simstudy._core.types import Array

MAX_VARIABLES = 50


class ObservedData(NamedTuple):
    values: Array
    names: tuple[str, ...]
    dates: pd.Index
    labelled: bool = True  # False if the dates only number the rows of an array


def default_names(count: int) -> tuple[str, ...]:
    return tuple(f"y{i + 1}" for i in range(count))


def as_sample(data: Any, names: Any = None) -> ObservedData:
    """An array or DataFrame with one column for each variable and the oldest row first."""
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name or "y1")
    dates = None
    if isinstance(data, pd.DataFrame):
        dates = _checked_dates(data.index)
        names = data.columns.tolist() if names is None else names
        data = _numbers(data)
    try:
        values = np.array(as_floats(data), order="C")
    except (TypeError, ValueError) as error:
        raise SimstudyError(f"the data must be numbers: {error}") from None
    values = values[:, None] if values.ndim == 1 else values
    require(values.ndim == 2 and values.size, "the data must be a table of rows by variables")
    k = values.shape[1]
    require(
        k <= MAX_VARIABLES,
        f"the data have {k} columns, past the limit of {MAX_VARIABLES} variables",
    )
    names = default_names(k) if names is None else tuple(map(str, names))
    if not len(set(names)) == len(names) == k:
        raise SimstudyError(f"{k} variables need {k} different names, not {listing(names)}")
    labelled = dates is not None
    dates = _row_numbers(len(values)) if dates is None else dates
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise SimstudyError(f"{names[column]!r} has a missing or infinite value at {dates[row]}")
    constant = (values == values[0]).all(axis=0)
    if len(values) > 1 and constant.any():
        raise SimstudyError(f"{names[constant.argmax()]!r} is constant")
    return ObservedData(values, names, dates, labelled)


@lru_cache(maxsize=8)
def _row_numbers(count: int) -> pd.Index:
    return pd.RangeIndex(count)


def _numbers(frame: pd.DataFrame) -> Array:
    if (values := frame.to_numpy()).dtype == float:  # a study's samples, for which checks are slow
        return values
    for name, dtype in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype):
            holds_numbers = pd.api.types.is_object_dtype(dtype) and all(
                isinstance(cell, Real | Decimal) for cell in frame[name].dropna()
            )
            require(holds_numbers, f"column {name!r} does not hold numbers")
            frame = frame.copy()
            frame[name] = frame[name].where(frame[name].notna(), np.nan).astype(float)
    return frame.to_numpy(dtype=float, na_value=np.nan)


def _checked_dates(index: pd.Index) -> pd.Index:
    """Timestamps of months, quarters or years become periods; other labels stay as they are."""
    check_time(index)
    periods = as_periods(index)
    return periods if periods_per_year(periods) in (1, 4, 12) else index
