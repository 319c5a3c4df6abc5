"""Dates as economists write them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError

_PER_YEAR = {"Y": 1, "A": 1, "Q": 4, "M": 12}


def periods_per_year(index: pd.Index) -> int | None:
    """1, 4 or 12 for yearly, quarterly or monthly periods, and None for any other index."""
    if not isinstance(index, pd.PeriodIndex):
        return None
    code = index.freqstr.split("-")[0]
    return _PER_YEAR.get(code)


def as_periods(index: pd.Index) -> pd.Index:
    """Turn timestamps a month, a quarter or a year apart into periods."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return index
    months = np.diff(index.year * 12 + index.month)
    code = {1: "M", 3: "Q", 12: "Y"}.get(int(np.abs(months).min()))
    return index.tz_localize(None).to_period(code) if code else index


def span_of(date: Any, index: pd.Index) -> tuple[int, int]:
    """The first row at a date and the row after the last; a year covers all of its periods.

    Without dates, ``date`` is a label of the index. The rows may lie outside the data.
    """
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        labels = [str(label) for label in index]
        if str(date) not in labels:
            raise SimstudyError(
                f"the data have no dates and no row {date!r}; rows run from {index[0]} "
                f"to {index[-1]}"
            )
        return labels.index(str(date)), labels.index(str(date)) + 1
    period = _parse(date, periods_per_year(index))
    days = pd.PeriodIndex(index, freq="D") if isinstance(index, pd.DatetimeIndex) else index
    start, end = (period.asfreq(days.freq, how) for how in ("start", "end"))
    return int(days.searchsorted(start)), int(days.searchsorted(end, side="right"))


def position_of(date: Any, index: pd.Index) -> int:
    """The first row at a date, which must lie within the data."""
    start, stop = span_of(date, index)
    if start == stop and start in (0, len(index)):
        raise SimstudyError(f"{date} is outside the data, which run from {index[0]} to {index[-1]}")
    return start


def _parse(date: Any, per_year: int | None) -> pd.Period:
    if isinstance(date, pd.Period):
        return date
    text = str(date).strip()
    try:
        if re.fullmatch(r"\d{3,4}", text):
            return pd.Period(year=int(text), freq="Y")
        if found := re.fullmatch(r"(\d{4})[ -]?([QqMm:])(\d{1,2})", text):
            year, mark, number = found.groups()
            quarterly = mark in "Qq" or (mark == ":" and per_year == 4)
            return pd.Period(f"{year}Q{int(number)}" if quarterly else f"{year}-{int(number):02d}")
        if not re.fullmatch(r"\d{1,2}[/.-]\d{1,2}[/.-]\d+", text):  # day and month could swap
            return pd.Period(text)
    except ValueError:
        pass
    raise SimstudyError(f"cannot read the date {text!r}; write it as 1980Q1, 1980-01 or 1980-01-31")
