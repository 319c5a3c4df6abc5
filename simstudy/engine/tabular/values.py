"""Check the results in a long table, find its failures, and lay columns out as arrays."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.types import Array
from simstudy.engine.cube.assembly import NOT_RUN
from simstudy.engine.tabular.keys import joint
from simstudy.engine.tabular.roles import RESULTS

_MOST_NUMBERS = 200_000_000
_RANGES = {"se": (0, np.inf), "pvalue": (0, 1), "df": (1e-300, np.inf)}


def numbers_in(column: pd.Series, role: str) -> Array:
    require(column.dtype.kind not in "cmM", f"the column {column.name!r} holds no real numbers")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    low, high = _RANGES.get(role, (-np.inf, np.inf))
    faults = {
        "is text, not a number": np.isnan(values) & column.notna().to_numpy(),
        f"is impossible for {role}": (values < low) | (values > high),
    }
    for fault, rows in faults.items():
        for at in np.flatnonzero(rows)[:1]:
            raise SimstudyError(
                f"row {column.index[at]}, column {column.name!r}: '{column.iloc[at]}' {fault}"
            )
    return values


def remarks(results: Mapping[str, Array]) -> list[str]:
    """What is kept as it stands, and may not be meant."""
    counts = {
        f"{name} is infinite": np.isinf(results[name]).sum()
        for name in ("estimate", "se")
        if name in results
    }
    counts |= {
        f"{name} is missing throughout, that is": len(values)
        for name, values in results.items()
        if np.isnan(values).all()
    }
    if "lower" in results and "upper" in results:
        lower, upper = results["lower"], results["upper"]
        empty = counts["lower exceeds upper, which is an empty set,"] = (lower > upper).sum()
        require(
            not empty or (lower < upper).any(),
            "the lower limits exceed the upper ones; exchange --lower and --upper",
        )
    return [f"{what} in {count:,} rows" for what, count in counts.items() if count]


def missing_values(results: Mapping[str, Array], own: Array) -> pd.Categorical:
    """For each row, why it failed: it lacks a value that its method gives in other rows."""
    needed = [name for name in results if name in RESULTS]
    lacks = np.zeros(len(own), dtype=np.int64)
    for bit, name in enumerate(needed):
        absent = np.isnan(results[name])
        lacks += (absent & (np.bincount(own, ~absent) > 0)[own]) << bit
    causes = [
        f"missing {listing(name for bit, name in enumerate(needed) if code >> bit & 1)}"
        for code in range(1, 2 ** len(needed))
    ]
    lacks[np.all([np.isnan(values) for values in results.values()], axis=0)] = len(causes) + 1
    return pd.Categorical.from_codes(lacks - 1, [*causes, "all values are missing"])


@dataclass
class Places:
    """Where each row goes. Along a label's axis, a row without that label has the place -1."""

    shared: dict[str, Array]  # the cell's axes, then method and rep
    labels: dict[str, Array]
    sizes: dict[str, int]

    def blank(self, dims: list[str], fill: np.generic) -> Array:
        shape = [self.sizes[dim] for dim in dims]
        require(
            math.prod(shape) <= _MOST_NUMBERS,
            f"the cube would be too large: {listing(map('{} {:,}'.format, dims, shape))}",
        )
        return np.full(shape, fill)

    def status(self, causes: pd.Categorical, absent_fail: bool) -> xr.Variable:
        """A method that lacks a row which others have failed, unless it has none in the cell."""
        dims = list(self.shared)
        causes = causes.remove_unused_categories()
        messages = [str(message) for message in causes.categories]
        status = self.blank(dims, np.int32(NOT_RUN))
        np.maximum.at(status, tuple(self.shared.values()), causes.codes.astype(np.int32) + 1)
        run = status != NOT_RUN
        absent = ~run & run.any(axis=-1, keepdims=True) & run.any(axis=-2, keepdims=True)
        if absent_fail and absent.any():
            messages.append("the table has no row")
            status[absent] = len(messages)
        return xr.Variable(dims, status, {"messages": json.dumps(messages), "not_run": NOT_RUN})

    def by_replication(self, name: str, values: Array) -> xr.Variable:
        filled = ~np.isnan(values)
        places = self.shared | self._labels_of(name, filled)
        array = self.blank(list(places), np.float64(np.nan))
        array[tuple(along[filled] for along in places.values())] = values[filled]
        return xr.Variable(list(places), array)

    def by_cell(self, name: str, values: Array) -> xr.Variable:
        """A column such as the truth, without the axes along which it never changes."""
        filled = ~np.isnan(values)
        labelled = {dim: along for dim, along in self.labels.items() if (along[filled] >= 0).all()}
        places = {dim: along[filled] for dim, along in (self.shared | labelled).items()}
        values = values[filled]

        def is_function_of(dims: list[str]) -> bool:
            groups = joint([places[dim] for dim in dims], len(values))
            some = np.empty(groups.max() + 1)
            some[groups] = values
            return bool((some[groups] == values).all())

        # A label without a truth must not get that of the others.
        everywhere = filled.all() and is_function_of([d for d in places if d not in labelled])
        for dims in (["rep"], ["method"], list(labelled) if everywhere else []):
            if is_function_of(rest := [dim for dim in places if dim not in dims]):
                places = {dim: places[dim] for dim in rest}
        require(is_function_of(list(places)), f"{name} has labels in some rows and not in others")
        array = self.blank(list(places), np.float64(np.nan))
        array[tuple(places.values())] = values if places else values[0]
        return xr.Variable(list(places), array)

    def _labels_of(self, name: str, filled: Array) -> dict[str, Array]:
        has = {dim: along[filled] >= 0 for dim, along in self.labels.items()}
        for dim, labelled in has.items():
            require(
                labelled.all() or not labelled.any(),
                f"{name} has a label under {dim!r} in some rows and none in others",
            )
        return {dim: self.labels[dim] for dim, labelled in has.items() if labelled.any()}
