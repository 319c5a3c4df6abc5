"""Measures in any accepted form as one list of entries, and the place of each factor."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import check_choice, listing, require
from simstudy.measures.convergence import COUNT

MeasureResult: TypeAlias = xr.Dataset | pd.DataFrame
Factors = str | Sequence[str] | None
_NUMBERS = ["value", "mcse", "n_valid", "unbounded", COUNT]


class Entries(NamedTuple):
    """A row for each entry. ``codes`` holds the positions of its levels in ``levels``."""

    codes: pd.DataFrame
    levels: dict[str, list[Any]]
    numbers: pd.DataFrame

    def measures(self) -> list[Any]:
        """The measure of each entry; None for the only one, if it has no name."""
        if "measure" not in self.levels:
            return [None] * len(self.numbers)
        return [self.levels["measure"][code] for code in self.codes["measure"]]

    def follows_measure(self, name: str) -> bool:
        """Whether each measure has one level of a factor, as size and power have of an effect."""
        if name == "measure" or "measure" not in self.levels:
            return False
        return bool(self.codes.groupby("measure")[name].nunique().max() == 1)


def gather(measures: MeasureResult | Mapping[str, MeasureResult]) -> Entries:
    named = isinstance(measures, Mapping) and not isinstance(measures, xr.Dataset)
    by_name: Any = measures if named else {None: measures}
    require(by_name, "there are no measures to show")
    frames = []
    for name, measure in by_name.items():
        frame = _long(measure)
        require(not (named and "measure" in frame), "a factor is called 'measure'; rename it")
        frames.append(frame.assign(measure=name) if named else frame)
    table = pd.concat(frames, ignore_index=True)
    numbers = table.reindex(columns=_NUMBERS).astype(float)
    require((numbers["n_valid"] != 0).any(), "there is no valid replication to show")

    codes = pd.DataFrame(index=table.index)
    levels = {}
    for name in table.columns.difference(_NUMBERS, sort=False):
        column = table[name].astype(object).where(table[name].notna(), "")
        if (column != "").any():
            codes[name], found = pd.factorize(column)
            levels[name] = found.tolist()
    kept = _worth_showing(codes, numbers, _design(next(iter(by_name.values()))))
    return Entries(codes[kept], levels, numbers[kept])


def _long(measure: Any) -> pd.DataFrame:
    require(
        isinstance(measure, MeasureResult) and "value" in measure,
        "a table needs the result of a measure, such as coverage(cube), a DataFrame with a "
        "column 'value', or a dict of these",
    )
    if isinstance(measure, xr.Dataset):
        return _from_dataset(measure)
    named_index = [name for name in measure.index.names if name is not None]
    frame = measure.reset_index(named_index) if named_index else measure
    require(frame.columns.is_unique, "the table has two columns of the same name")
    for name in frame.columns.intersection(_NUMBERS):
        require(pd.api.types.is_numeric_dtype(frame[name]), f"the column {name!r} is not numeric")
    return frame


def _from_dataset(measure: xr.Dataset) -> pd.DataFrame:
    taken = [name for name in _NUMBERS if name in measure.coords]
    require(
        not taken, f"a factor is called {listing(taken)}, as a measure's numbers are; rename it"
    )
    numbers = measure[[name for name in _NUMBERS if name in measure]]
    if not numbers.dims:
        return numbers.expand_dims("cell").to_dataframe().reset_index(drop=True)
    frame = numbers.to_dataframe(dim_order=measure["value"].dims).reset_index()
    first = [name for name in _design(measure) if name in frame]
    frame = frame[list(dict.fromkeys([*first, *frame]))]
    # The cells of a design that is no grid are known by their factors.
    return frame.drop(columns="cell") if "cell" in numbers.dims and "cell" not in first else frame


def _design(measure: MeasureResult) -> list[str]:
    return json.loads(measure.attrs.get("factors", "[]"))


def _worth_showing(codes: pd.DataFrame, numbers: pd.DataFrame, design: list[str]) -> pd.Series:
    """Drop outputs that a method does not have, but keep a method that gave nothing in a cell."""
    valid = numbers["n_valid"] != 0
    keys = [codes[name] for name in (*design, "method") if name in codes]
    return valid | ~valid.groupby(keys or np.zeros(len(valid))).transform("any")


def place(
    entries: Entries, rows: Factors, columns: Factors, panels: Factors
) -> tuple[list[str], list[str], list[str]]:
    """The factors of rows, columns and panels. Those that vary in a measure need a place."""
    down, across, apart = (
        [names] if isinstance(names, str) else list(names or ())
        for names in (rows, columns, panels)
    )
    placed = [*down, *across, *apart]
    for name in placed:
        check_choice("factor", name, entries.levels)
        require(placed.count(name) == 1, f"the factor {name!r} is placed twice")
    left = [n for n in entries.levels if n not in placed and entries.codes[n].nunique() > 1]
    if columns is None:
        across = left if rows is not None else [n for n in ("measure", "method") if n in left]
        across = sorted(across, key=lambda name: name != "measure")
        left = [name for name in left if name not in across]
    left = [name for name in left if not entries.follows_measure(name)]
    if rows is None:
        down = left
        left = []
    require(
        not left,
        f"the table has no place for {listing(left)}; add each to rows, columns or panels, "
        "or select one level",
    )
    repeats = len(entries.codes) - len(set(map(tuple, entries.codes.to_numpy().tolist())))
    require(not repeats, f"{repeats} values have the same factors as another; a cell holds one")
    return down, across, apart
