"""From a file to a clean table of series."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy._core.files import PathLike
from simstudy._core.periods import periods_per_year, span_of
from simstudy.data.cells import tidy
from simstudy.data.dates import check_order, show
from simstudy.data.layout import Table, find_table
from simstudy.data.numbers import evidence, read_numbers
from simstudy.data.sources import load
from simstudy.data.timeline import find_dates

_FREQUENCIES = {1: "yearly", 4: "quarterly", 12: "monthly"}


def read_table(
    path: PathLike,
    columns: Sequence[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    log: Sequence[str] = (),
    diff: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    day_first: bool | None = None,
    date_column: str | None = None,
    missing: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read series from a CSV, TSV, Excel or Stata file, oldest row first and without gaps.

    ``attrs["description"]`` says what was read and what was left out. Rows at either end in which
    a chosen column is missing are trimmed; anything doubtful is refused with its row.

    Parameters
    ----------
    columns
        Matched without regard to case or stray spaces. By default every column of numbers.
    start, end
        The span to keep, as dates such as ``"1980Q1"``; without dates, as rows counted from 1.
    log, diff
        Columns to replace by their natural logarithm, and then by their first difference.
    sheet, encoding, decimal, day_first, date_column, missing
        Settle what a file leaves open: the Excel sheet, the code page, the decimal mark, the order
        in 01/02/1980, the column of dates (or ``"none"``), and further codes for missing values.
    """
    check_choice("decimal mark", decimal or ".", ".,")
    columns, log, diff = (
        [given] if isinstance(given, str) else list(given or ()) for given in (columns, log, diff)
    )
    try:
        source = load(Path(path), sheet, encoding)
        table = find_table(source, columns)
        notes = [*source.notes, *table.notes]
        dates: pd.Index | None = None
        not_data: list[int] = []
        if date_column != "none":
            named = None if date_column is None else find_column(date_column, table.names)
            dates, not_data = find_dates(table, named, day_first)
        chosen = _choose(table, columns, not_data, notes)

        order = np.arange(len(table.rows))
        if dates is not None and np.median(np.diff(dates.asi8, append=dates.asi8[-1])) < 0:
            order = order[::-1]
            notes.append("the newest row came first")
        index = pd.RangeIndex(1, len(order) + 1) if dates is None else dates[order]
        inside = _span(index, start, end, lead=int(bool(diff)))
        order, index = order[inside], index[inside]
        rows = [table.rows[at] for at in order]

        marks = {
            evidence(cells) for at, cells in enumerate(table.columns) if at not in not_data
        } - {None}
        frame = pd.DataFrame(index=index)
        for name, at in chosen.items():
            cells = table.columns[at]
            mark = decimal or evidence(cells) or (next(iter(marks)) if len(marks) == 1 else None)
            frame[name] = read_numbers(
                name, [cells[i] for i in order], rows, mark, source.separator, missing
            )
            if any(isinstance(cell, str) and cell.endswith("%") for cell in cells):
                notes.append(f"{name} is read in percent")
        frame, rows = _trimmed(frame, rows, notes)
        frame = _transformed(frame, rows, log, diff, notes)
    except SimstudyError as error:
        message = str(error)
        raise SimstudyError(message if str(path) in message else f"{path}: {message}") from None
    frame.attrs["description"] = _describe(Path(path).name, source.kind, frame, notes)
    return frame


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def find_column(name: str, names: Sequence[str]) -> int:
    """The position of a name, matched exactly or else without regard to case."""
    found = [at for at, have in enumerate(names) if have == tidy(name)]
    found = found or [at for at, have in enumerate(names) if _key(have) == _key(name)]
    require(found, f"there is no column {name!r}; choose from {listing(filter(None, names))}")
    require(len(found) == 1, f"{len(found)} columns are called {name!r}")
    return found[0]


def _choose(
    table: Table, wanted: list[str], not_data: list[int], notes: list[str]
) -> dict[str, int]:
    data = [at for at in range(len(table.names)) if at not in not_data]
    names = list(table.names)
    for number, at in enumerate(data, start=1):
        names[at] = names[at] or f"y{number}"
    if wanted:
        chosen = {tidy(name): find_column(name, names) for name in wanted}
        require(len(set(chosen.values())) == len(wanted), "a column is named twice")
        return chosen
    if text := [names[at] for at in data if table.is_text[at]]:
        notes.append(f"columns without numbers left out: {listing(text)}")
    chosen = {names[at]: find_column(names[at], names) for at in data if not table.is_text[at]}
    require(chosen, "it has no column of numbers beside the dates")
    return chosen


def _span(index: pd.Index, start: Any, end: Any, lead: int) -> slice:
    """``lead`` keeps the row before the start, which a difference needs."""
    if (start is not None or end is not None) and not index.is_monotonic_increasing:
        return slice(None)  # refused later, with the row
    low = 0 if start is None else span_of(start, index)[0]
    high = len(index) if end is None else span_of(end, index)[1]
    require(
        low < high,
        f"no rows lie in that span; the data run from {show(index[0])} to {show(index[-1])}",
    )
    return slice(max(low - lead, 0), high)


def _trimmed(
    frame: pd.DataFrame, rows: list[int], notes: list[str]
) -> tuple[pd.DataFrame, list[int]]:
    absent = frame.isna().to_numpy()
    for name in frame.columns[absent.all(axis=0)]:
        raise SimstudyError(
            f"column {name!r} has no values in the span (formulas count only once a spreadsheet "
            "has saved their results)"
        )
    complete = np.flatnonzero(~absent.any(axis=1))
    require(complete.size, "no row has a value in every chosen column")
    keep = np.arange(complete[0], complete[-1] + 1)
    for count, side in ((keep[0], "start"), (len(frame) - 1 - keep[-1], "end")):
        if count:
            notes.append(f"{count} rows with missing values trimmed at the {side}")
    if not isinstance(frame.index, pd.RangeIndex):
        check_order(frame.index[keep], [rows[at] for at in keep])
    if _frequency(frame.index) == "daily" and (closed := absent[keep].all(axis=1)).any():
        notes.append(f"{closed.sum()} days without values left out as holidays")
        keep = keep[~closed]
    for at, column in np.argwhere(absent[keep])[:1]:
        raise SimstudyError(
            f"row {rows[keep[at]]}, column {frame.columns[column]!r}: a value is missing inside "
            "the sample; fill it, or choose a span without it with --start or --end"
        )
    if isinstance(frame.index, pd.DatetimeIndex) and len(keep) > 1:
        gaps = np.diff(frame.index[keep]) / np.timedelta64(1, "D")
        if gaps.max() > max(7, 1.5 * np.median(gaps)):
            notes.append(
                f"the longest gap is {gaps.max():.0f} days, before row "
                f"{rows[keep[gaps.argmax() + 1]]}"
            )
    return frame.iloc[keep], [rows[at] for at in keep]


def _transformed(
    frame: pd.DataFrame, rows: list[int], log: list[str], diff: list[str], notes: list[str]
) -> pd.DataFrame:
    frame, names = frame.copy(), list(frame.columns)
    for name in (*log, *diff):
        require(
            _key(name) in map(_key, names),
            f"{name!r} is not among the columns read: {listing(names)}",
        )
    log, diff = (
        list(dict.fromkeys(names[find_column(name, names)] for name in given))
        for given in (log, diff)
    )
    for name in log:
        for at in np.flatnonzero(frame[name] <= 0)[:1]:
            raise SimstudyError(
                f"row {rows[at]}, column {name!r}: {frame[name].iloc[at]:g} has no logarithm"
            )
    for chosen, what, transform in (
        (log, "logs", np.log),
        (diff, "differences", pd.DataFrame.diff),
    ):
        if chosen:
            frame[chosen] = transform(frame[chosen])
            notes.append(f"{what} of {listing(chosen)}")
    require(len(frame) > bool(diff), "a difference needs two rows")
    return frame.iloc[bool(diff) * 1 :]


def _frequency(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        days = np.median(np.diff(index) / np.timedelta64(1, "D")) if len(index) > 1 else 1
        return "daily" if days < 5 else "weekly" if days == 7 else "irregular"
    return _FREQUENCIES.get(periods_per_year(index) or 0, "undated")


def _describe(name: str, kind: str, frame: pd.DataFrame, notes: list[str]) -> str:
    span = f"{show(frame.index[0])} to {show(frame.index[-1])}"
    summary = (
        f"{name} ({kind}): {len(frame)} rows, {_frequency(frame.index)}, {span}; columns "
        f"{listing(frame.columns)}"
    )
    return "; ".join([summary, *notes])
