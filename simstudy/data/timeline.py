"""Decide which columns of a table give its dates."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError
from simstudy.data.cells import readings
from simstudy.data.dates import looks_like_date, read_dates
from simstudy.data.layout import Table

_DATE_NAME = re.compile(
    r"(.*[ _])?(date|datum|time|period|time_period|year|jahr|quarter|month|yyyymm|yyyyq|obs)s?"
)
_COUNTER_NAME = re.compile(r"|t|n|#|no\.?|id|row|obs|index|time|period|unnamed: 0")


def find_dates(
    table: Table, named: int | None, day_first: bool | None
) -> tuple[pd.Index | None, list[int]]:
    """The dates, if there are any, and the columns that hold dates or merely count the rows."""
    names = [name.casefold() for name in table.names]
    numbers = [
        _numbers(cells) if at < 4 or at == named else None for at, cells in enumerate(table.columns)
    ]
    counters = [
        at
        for at, values in enumerate(numbers)
        if values is not None
        and _COUNTER_NAME.fullmatch(names[at])
        and values[0] < 2
        and (np.diff(values) == 1).all()
    ]
    written = [
        at
        for at, cells in enumerate(table.columns)
        if 2 * sum(map(looks_like_date, cells[:50])) > len(cells[:50])
    ]
    if written and (named is None or named in written):
        chosen = written[0] if named is None else named
        calendar = [at for at, name in enumerate(names) if name in ("year", "quarter", "month")]
        return read_dates(table.columns[chosen], table.rows, day_first), [
            *written,
            *counters,
            *calendar,
        ]

    for part, mark in (("quarter", "Q"), ("qtr", "Q"), ("month", "M")):
        if named is None and "year" in names and part in names:
            pair = [names.index("year"), names.index(part)]
            years, parts = (
                [str(c).removesuffix(".0").lstrip("QqMm") for c in table.columns[at]] for at in pair
            )
            # Spreadsheets often give a year only in its first row.
            filled = pd.Series([year or None for year in years]).ffill().fillna("")
            cells = [f"{year}{mark}{part}" for year, part in zip(filled, parts)]
            return read_dates(cells, table.rows, None), [*pair, *counters]

    at = next((c for c in range(len(names)) if c not in counters), 0) if named is None else named
    values, titled = (
        numbers[at] if at < len(numbers) else None,
        named is not None or _DATE_NAME.fullmatch(names[at]),
    )
    if values is not None and _are_years(values) and (titled or _count_years(values)):
        return pd.PeriodIndex([pd.Period(year=int(year), freq="Y") for year in values]), [
            at,
            *counters,
        ]
    if titled and at not in counters:
        cells = table.columns[at] if values is None else _spelled_out(values, table.columns[at])
        try:
            return read_dates(cells, table.rows, day_first), [at, *counters]
        except SimstudyError as error:
            unread = [row for row, cell in zip(table.rows, cells) if not readings(cell)]
            cause = (
                f"row {unread[0]} has no readable date"
                if 0 < len(unread) < len(cells) / 2
                else error
            )
            raise SimstudyError(
                f"{cause}; if {table.names[at]!r} holds no dates, pass --date-column none"
            ) from None
    return None, counters


def _numbers(cells: list[Any]) -> Any:
    found = [readings(cell) for cell in cells]
    return np.array([next(iter(options.values())) for options in found]) if all(found) else None


def _are_years(values: Any) -> bool:
    return bool((values == values.round()).all() and values.min() >= 1 and values.max() <= 2999)


def _count_years(values: Any) -> bool:
    return bool(
        values.min() >= 1000 and len(values) > 2 and (np.abs(np.diff(values)) == 1).mean() > 0.8
    )


def _spelled_out(values: Any, cells: list[Any]) -> list[Any]:
    """Dates that a file holds as numbers: 19800131, 198001, Excel's serials, 1980.25 or 1980.1."""
    years, low, high = np.floor(values).astype(int), values.min(), values.max()
    if (values == years).all():
        if low >= 1e7:
            return [f"{v // 10_000}-{v // 100 % 100}-{v % 100}" for v in years]
        if low >= 1e5:
            return [f"{v // 100}M{v % 100}" for v in years]
        if (
            low >= 1e4
            and set(years % 10) == {1, 2, 3, 4}
            and np.median(np.abs(np.diff(years))) == 1
        ):
            return [f"{v // 10}Q{v % 10}" for v in years]
        if low > 60:
            return [dt.date(1899, 12, 30) + dt.timedelta(int(v)) for v in years]
    elif low >= 1000 and high < 3000:
        for scale, first, last, mark in (
            (4, 0, 3, "Q"),
            (10, 1, 4, "Q"),
            (100, 1, 12, "M"),
            (12, 0, 11, "M"),
        ):
            parts = (values - years) * scale
            if (
                (np.abs(parts - parts.round()) < 0.07).all()
                and first <= parts.round().min()
                and parts.round().max() <= last
            ):
                return [
                    f"{year}{mark}{round(part) + 1 - first}" for year, part in zip(years, parts)
                ]
    return cells
