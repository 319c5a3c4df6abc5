"""CSV files in which numbers keep every digit and text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy._core.files import write_text

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    shown = table.rename(columns=_as_text)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            shown.isetitem(position, table.iloc[:, position].map(_as_text))
    write_text(path, shown.to_csv(index=False, lineterminator="\n", float_format=plain_number))


def plain_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def without_rounding_noise(value: float) -> float:
    """0.8 for the 0.7999999999999999 of ``np.linspace``; a number such as 1/3 stays as it is."""
    short = float(f"{value:.12g}")
    return short if abs(short - value) <= 1e-15 * abs(value) else value


def _as_text(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value
