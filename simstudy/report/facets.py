"""Split a long table into panels and lines."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from simstudy._core.errors import check_choice, require
from simstudy._core.tables import plain_number
from simstudy.measures import to_table
from simstudy.report.labels import FigureLabels

MEASURED = ("value", "mcse", "n_valid")


def varying(table: pd.DataFrame, besides: Sequence[str]) -> list[str]:
    """The label columns that take several values and are not spoken for."""
    return [
        c for c in table if c not in (*MEASURED, *besides) and table[c].nunique(dropna=False) > 1
    ]


def groups(
    table: pd.DataFrame, by: Sequence[str], words: FigureLabels | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The parts of a table in order of appearance, each with a title."""
    for name in by:
        check_choice("factor", name, table.columns)
    if not by:
        yield "", table
        return
    for levels, part in table.groupby(list(by), sort=False, dropna=False):
        yield (words.title if words else title)(dict(zip(by, levels))), part


def title(levels: dict[str, object]) -> str:
    """Words speak for themselves; numbers need their factor's name."""
    return ", ".join(
        level
        if isinstance(level, str)
        else f"{name} = {plain_number(level) if isinstance(level, float) else level}"
        for name, level in levels.items()
        if level == level and level != ""
    )


def measure_table(measure: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """A measure as a table, or the table itself if it is one of a measure."""
    table = to_table(measure) if isinstance(measure, xr.Dataset) else measure
    require(
        isinstance(table, pd.DataFrame) and {"value", "mcse"} <= set(table),
        "the plot needs one measure, such as bias(cube), or its table with 'value' and 'mcse'",
    )
    return table


def long_table(measure: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The same for a plot that needs some rows, and has no panel for a second measure."""
    table = measure_table(measure)
    require(len(table), "there is nothing to draw: the measure has no valid replication")
    if "measure" in table:
        require(table["measure"].nunique() == 1, "the table has several measures; select one")
    if "unbounded" in table and table["unbounded"].dtype.kind == "f":  # a share, and no label
        table = table.drop(columns="unbounded")
    return table.reset_index(drop=True)


def drawn_values(table: pd.DataFrame, nominal: float | None) -> list[float]:
    """The numbers that a measure's axis must show."""
    return [*table["value"], *([] if nominal is None else [nominal])]


def line_factors(table: pd.DataFrame, lines: str | Sequence[str]) -> list[str]:
    """The columns that tell lines apart. A measure need not have methods."""
    names = [lines] if isinstance(lines, str) else list(lines)
    return [] if names == ["method"] and "method" not in table else names


def require_distinct(table: pd.DataFrame, labels: Sequence[str]) -> None:
    repeated = table.duplicated(list(labels)).any() if labels else len(table) > 1
    require(not repeated, "the table has several rows with the same labels")
