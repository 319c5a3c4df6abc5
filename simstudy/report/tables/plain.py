"""Any DataFrame, labelled array or measure as a plain table: one row of heads, and no notes."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from simstudy._core.tables import plain_number
from simstudy.measures import to_table
from simstudy.report.tables import tex
from simstudy.report.tables.printed import Line, PrintedTable, Section


def latex_table(
    table: pd.DataFrame | xr.Dataset | xr.DataArray, *, caption: str | None = None, digits: int = 3
) -> str:
    """A plain LaTeX tabular. ``journal_table`` lays out measures more fully.

    All text is escaped. Greek, Cyrillic and mathematical signs compile in pdflatex with booktabs
    alone; a comment above the table names any character that needs more.

    Parameters
    ----------
    table : DataFrame, Dataset or DataArray
        A table or labelled array, or a measure, which gets a column for each method.
    caption : str, optional
        The table's caption.
    digits : int
        Decimals, or significant digits in a column of very small or large numbers.

    Returns
    -------
    str
        The LaTeX source.
    """
    return tex.simple(as_table(as_frame(table, digits), digits), caption)


def as_frame(table: pd.DataFrame | xr.Dataset | xr.DataArray, digits: int) -> pd.DataFrame:
    if isinstance(table, xr.Dataset):
        return by_method(table, digits) if "mcse" in table else table.to_dataframe()
    if isinstance(table, xr.DataArray):
        return (
            table.to_series().unstack(sort=False)
            if table.ndim > 1
            else table.to_series().to_frame()
        )
    return pd.DataFrame(table)


def by_method(measure: xr.Dataset, digits: int = 3) -> pd.DataFrame:
    """A row for each cell and a column for each method, with Monte Carlo errors in brackets."""
    table = to_table(measure)
    numbers = ("value", "mcse", "n_valid", *measure.data_vars)
    labels = [c for c in table if c not in ("method", *numbers) and table[c].notna().any()]
    shares = table["unbounded"] if "unbounded" in set(table) - set(labels) else [0.0] * len(table)
    shown = [_entry(*row, digits) for row in zip(table["value"], table["mcse"], shares)]
    if "method" not in table and not labels:
        return pd.DataFrame({"value": shown})
    table["value"] = shown
    if "method" not in table or not labels:
        return table.set_index(labels or "method")[["value"]]
    rows = table.groupby(labels, sort=False, dropna=False).ngroup()
    wide = table.set_index([rows, "method"])["value"].unstack()[table["method"].unique()]
    return wide.set_axis(
        pd.MultiIndex.from_frame(table.loc[~rows.duplicated(), labels])
    ).rename_axis(columns=None)


def _entry(value: float, error: float, unbounded: float, digits: int) -> str:
    text = f"{value:z.{digits}f}".replace("inf", "∞").replace("nan", "undefined")
    if math.isfinite(error):
        text += f" ({error:.{digits}f})"
    return f"{text} [{100 * unbounded:.3g}% unbounded]" if unbounded > 0 else text


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The index as columns, unless it only counts rows, and one row of headers."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis(
            [", ".join(filter(None, map(_label, c))) for c in table.columns], axis=1
        )
    if table.index.names == [None] and table.index.dtype.kind == "i":
        return table.reset_index(drop=True)
    return table.reset_index(
        names=[name or "" for name in table.index.names], allow_duplicates=True
    )


def as_table(table: pd.DataFrame, digits: int, *, worded: bool = False) -> PrintedTable:
    """The frame with its numbers rounded. A ``worded`` one may hold its numbers as text."""
    whole = flat(table)
    labels = whole.shape[1] - table.shape[1]
    columns = [whole.iloc[:, at] for at in range(whole.shape[1])]
    cells = [
        list(map(_label, c)) if at < labels else _numbers(c.tolist(), digits)
        for at, c in enumerate(columns)
    ]
    numeric = [at >= labels and column.dtype.kind in "iuf" for at, column in enumerate(columns)]
    for at in range(1, len(cells)) if worded else ():
        numeric[at] |= any(cell[:1].isdigit() for cell in cells[at])
    body = Section((), [Line(row) for row in zip(*cells)])
    return PrintedTable(list(map(_label, whole.columns)), numeric, [body])


def _label(value: Any) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    return plain_number(value) if isinstance(value, float) else str(value)


def _numbers(values: list[Any], digits: int) -> list[str]:
    reals = [v for v in values if isinstance(v, float) and math.isfinite(v)]
    if all(v.is_integer() and abs(v) < 1e15 for v in reals):
        return list(map(_label, values))
    largest = max(abs(v) for v in reals)
    # Fixed decimals would show a column in tiny units as zeros.
    form = f"z.{digits}f" if 10.0 ** (1 - digits) <= largest < 1e7 else f".{digits}g"
    return [format(v, form) if isinstance(v, float) and v == v else _label(v) for v in values]
