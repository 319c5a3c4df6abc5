"""Split a long table into panels and lines."""

from collections.abc import Iterator, Sequence

import pandas as pd

from simstudy._core.errors import check_choice
from simstudy._core.tables import plain_number

MEASURED = ("value", "mcse", "n_valid")


def varying(table: pd.DataFrame, besides: Sequence[str]) -> list[str]:
    """The label columns that take several values and are not spoken for."""
    return [
        c for c in table if c not in (*MEASURED, *besides) and table[c].nunique(dropna=False) > 1
    ]


def groups(table: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The parts of a table in order of appearance, each with a title."""
    for name in by:
        check_choice("factor", name, table.columns)
    if not by:
        yield "", table
        return
    for levels, part in table.groupby(list(by), sort=False, dropna=False):
        yield title(dict(zip(by, levels))), part


def title(levels: dict[str, object]) -> str:
    """Words speak for themselves; numbers need their factor's name."""
    return ", ".join(
        level
        if isinstance(level, str)
        else f"{name} = {plain_number(level) if isinstance(level, float) else level}"
        for name, level in levels.items()
        if level == level and level != ""
    )
