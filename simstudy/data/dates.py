"""Read a column of dates, find their frequency, and check that no period is skipped or repeated."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, require

_FULL = "january february march april may june july august september october november december"
MONTH_NAMES = {key: i + 1 for i, name in enumerate(_FULL.split()) for key in (name, name[:3])} | {
    "sept": 9
}
_NAME = rf"(?P<name>{'|'.join(MONTH_NAMES)})\.?"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d{2})"
_CLOCK = r"(?:[ T]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?(?: ?[ap]m)?(?:Z|[+-]\d{2}:?\d{2})?)?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}[ \-/:._]?Q(?P<quarter>\d)",
        rf"Q(?P<quarter>\d)[ \-/:]?{_YEAR}",
        rf"{_YEAR}(?:[ \-:]?M|[\-/])(?P<month>\d{{1,2}})",
        rf"(?P<month>\d{{1,2}})[/\-]{_YEAR}",
        rf"{_YEAR}:(?P<part>\d{{1,2}})",
        rf"{_NAME}[ \-/]?{_ANY_YEAR}",
        rf"{_YEAR}[ \-/]?{_NAME}",
        rf"{_YEAR}[\-/.](?P<month>\d{{1,2}})[\-/.](?P<day>\d{{1,2}}){_CLOCK}",
        rf"(?P<day>\d{{1,2}})\.?[ \-]?{_NAME}[ \-]?{_ANY_YEAR}",
        rf"{_NAME} (?P<day>\d{{1,2}}),? {_YEAR}",
        rf"(?P<day>\d{{1,2}})\.(?P<month>\d{{1,2}})\.{_ANY_YEAR}{_CLOCK}",
        rf"(?P<first>\d{{1,2}})[/\-](?P<second>\d{{1,2}})[/\-]{_ANY_YEAR}{_CLOCK}",
    )
]


def looks_like_date(cell: Any) -> bool:
    return isinstance(cell, dt.date) or (isinstance(cell, str) and _parts(cell) is not None)


@lru_cache(maxsize=2**16)
def _parts(text: str) -> dict[str, int] | None:
    match = (
        next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
        if len(text) > 4
        else None
    )
    if match is None:
        return None
    found = match.groupdict()
    parts = {key: int(value) for key, value in found.items() if key != "name"}
    if len(found["year"]) == 2:  # the latest such year that is not well in the future
        latest = dt.date.today().year + 5
        parts["year"] = latest - (latest - parts["year"]) % 100
    return parts | ({"month": MONTH_NAMES[found["name"].lower()]} if "name" in found else {})


def read_dates(cells: Sequence[Any], rows: Sequence[int], day_first: bool | None) -> pd.Index:
    """In the file's order: periods if monthly, quarterly or yearly, and else timestamps."""
    parts = []
    for cell, row in zip(cells, rows):
        found = (
            {"year": cell.year, "month": cell.month, "day": cell.day}
            if isinstance(cell, dt.date)
            else _parts(str(cell))
        )
        if found is None:
            raise SimstudyError(
                f"row {row}: {cell!r} is not a date such as 1980Q1, 1980-01 or 1980-01-31"
                if cell != ""
                else f"row {row} has no date"
            )
        parts.append(dict(found))
    _settle_parts(parts)
    _settle_day_and_month(parts, cells, rows, day_first)
    days = []
    for found, cell, row in zip(parts, cells, rows):
        try:
            days.append(
                dt.date(
                    found["year"],
                    found.get("month", 3 * found.get("quarter", 1)),
                    found.get("day", 1),
                )
            )
        except ValueError:
            raise SimstudyError(f"row {row}: {cell!r} is not a date") from None
    stamps = pd.DatetimeIndex(np.array(days, dtype="datetime64[s]"))
    if all("quarter" in found for found in parts):
        return stamps.to_period("Q")
    if len(stamps) > 1 and np.median(np.abs(np.diff(stamps.to_numpy()))) < np.timedelta64(27, "D"):
        if any("day" in found for found in parts):
            return stamps
        return stamps.to_period("M")
    step = np.median(np.abs(np.diff(stamps.year * 12 + stamps.month))) if len(stamps) > 1 else 1
    return stamps.to_period("Y" if step >= 12 else "Q" if step >= 3 else "M")


def _settle_parts(parts: list[dict[str, int]]) -> None:
    """1980:1 is a quarter unless the column counts past four."""
    numbered = [found for found in parts if "part" in found]
    monthly = sum(found["part"] > 4 for found in numbered) > len(numbered) // 10
    for found in numbered:
        found["month" if monthly else "quarter"] = found["part"]


def _settle_day_and_month(
    parts: list[dict[str, int]], cells: Sequence[Any], rows: Sequence[int], day_first: bool | None
) -> None:
    open_ = [(found, cell, row) for found, cell, row in zip(parts, cells, rows) if "first" in found]
    firsts, seconds = ({found[key] for found, _, _ in open_} for key in ("first", "second"))
    differing = [(cell, row) for found, cell, row in open_ if found["first"] != found["second"]]
    if day_first is None and differing:
        several_years = len({found["year"] for found in parts}) > 1
        if max(firsts) > 12 or max(seconds) > 12:
            day_first = max(firsts) > 12
        elif several_years and (len(firsts) == 1) != (len(seconds) == 1):
            day_first = len(firsts) == 1  # the other reading has a few days of one month each year
        else:
            require(
                len(firsts) == len(seconds) == 1,
                f"row {differing[0][1]}: {differing[0][0]!r} can be read day first or month first; "
                "settle it with --day-first or --month-first",
            )
    for found, _, _ in open_:
        found["day"], found["month"] = (found["first"], found["second"])[:: 1 if day_first else -1]


def check_order(index: pd.Index, rows: Sequence[int]) -> None:
    """The dates must rise, and by one period where they are periods."""
    steps = np.diff(index.asi8)
    for at in np.flatnonzero(steps <= 0)[:1]:
        problem = (
            "repeats"
            if index[at + 1] in index[: at + 1]
            else f"is out of order, after {show(index[at])}"
        )
        raise SimstudyError(f"row {rows[at + 1]}: the date {show(index[at + 1])} {problem}")
    for at in np.flatnonzero(steps > 1)[:1] if isinstance(index, pd.PeriodIndex) else ():
        raise SimstudyError(
            f"row {rows[at + 1]}: {index[at] + 1} is skipped, between {index[at]} and "
            f"{index[at + 1]}; add it, or choose a span without the gap with --start or --end"
        )


def show(label: Any) -> str:
    return str(label.date() if isinstance(label, pd.Timestamp) else label)
