"""The standard measures of a cube, and their long table."""

import json
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.measures.coverage import (
    covered,
    interval_length,
    intervals,
    median,
    missed,
    path_coverage,
    scores,
    stated_level,
)
from simstudy.measures.estimation import bias, empirical_se, mean, rmse
from simstudy.measures.reduction import Estimate, average, reduce_many
from simstudy.measures.rejection import rejection_rate

_COLUMNS = ["value", "mcse", "n_valid"]


def summarise(cube: xr.Dataset) -> dict[str, xr.Dataset]:
    """Every standard measure that the cube's variables allow, by name.

    ``pvalue`` gives the rejection rate at 5%; ``lower`` and ``upper`` give coverage and length;
    an estimate and the truth give bias, RMSE and empirical standard error. A cube with none of
    these gets the mean of each variable.
    """
    return dict(_standard_measures(cube))


def main_measure(cube: xr.Dataset) -> xr.Dataset:
    return next(_standard_measures(cube))[1]


def _standard_measures(cube: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    names = [str(name) for name in cube.data_vars if "rep" in cube[name].dims and name != "status"]
    has_intervals = "lower" in names and "upper" in names
    if "pvalue" in names:
        yield "rejection_rate", rejection_rate(cube)
    if has_intervals:
        yield from _interval_measures(cube).items()
    estimate = "estimate" if "estimate" in names else "value"
    if estimate in names and _has_truth(cube, estimate):
        yield "bias", bias(cube)
        yield "rmse", rmse(cube)
        yield "empirical_se", empirical_se(cube)
    # A test's statistic and estimate only serve its p-value; other outputs are wanted for
    # themselves.
    served = (
        {"pvalue", "upper_tail", "statistic", "estimate", "se", "lag"}
        if "pvalue" in names
        else set()
    )
    for name in names:
        if name not in served and not (has_intervals and name in ("lower", "upper")):
            yield "mean" if name == "value" else f"mean_{name}", mean(cube, name=name)


def _has_truth(cube: xr.Dataset, name: str) -> bool:
    return "truth" in cube and set(cube["truth"].dims) <= set(cube[name].dims)


def _interval_measures(cube: xr.Dataset) -> dict[str, xr.Dataset]:
    if not _has_truth(cube, "lower"):
        return {f"{c}_length": interval_length(cube, c) for c in ("mean", "median")}  # type: ignore[arg-type]
    level = stated_level(cube)
    names = ["coverage", "miss_below", "miss_above", "mean_length", "median_length"]

    def in_one_reading(lower: Array, upper: Array, true: Array) -> list[Estimate]:
        length = np.where(np.isnan(true), np.nan, upper - lower)
        return [
            covered(lower, upper, true),
            missed(lower, upper, true, "below"),
            missed(lower, upper, true, "above"),
            average(length),
            median(length),
            *([average(scores(lower, upper, true, level))] if level else []),
        ]

    names += ["interval_score"] * bool(level)
    found = dict(zip(names, reduce_many(cube, in_one_reading, len(names), intervals(cube, None))))
    if "horizon" in set(cube["lower"].dims) - set(json.loads(cube.attrs.get("factors", "[]"))):
        found["path_coverage"] = path_coverage(cube)
    return found


def to_table(measures: xr.Dataset | Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """One measure, or several by name, as a long table in the order of the design.

    The columns are the factors, other labels, ``method``, ``measure`` if there are several,
    ``value``, ``mcse`` and ``n_valid``. Combinations without a valid replication have no row.
    """
    single = isinstance(measures, xr.Dataset)
    by_name = {"": measures} if isinstance(measures, xr.Dataset) else measures
    if not by_name:
        return pd.DataFrame(columns=["method", "measure", *_COLUMNS])
    factors = json.loads(next(iter(by_name.values())).attrs.get("factors", "[]"))
    labels: dict[str, None] = {}
    frames = []
    for name, found in by_name.items():
        require(set(_COLUMNS) <= set(found), "a table needs the result of a measure")
        labels |= dict.fromkeys(map(str, [*found["value"].dims, *found.coords]))
        frames.append(_rows(found).assign(measure=name))
    table = pd.concat(frames, ignore_index=True)
    factors = [name for name in factors if name in labels]
    others = [name for name in labels if name not in (*factors, "method", "cell")]
    leading = [*factors, *others, *["method"] * ("method" in labels)]
    order = [f"position of {name}" for name in ("cell", *leading) if f"position of {name}" in table]
    table = table.sort_values(order, kind="stable", ignore_index=True)
    return table[[*leading, *["measure"] * (not single), *_COLUMNS]]


def _rows(found: xr.Dataset) -> pd.DataFrame:
    dims = found["value"].dims
    valid = found["n_valid"].to_numpy() > 0
    where = dict(zip(dims, np.nonzero(np.atleast_1d(valid))))
    table = {name: found[name].to_numpy()[valid] for name in _COLUMNS}
    for label, values in found.coords.items():
        table[str(label)] = (
            values.to_numpy()[where[values.dims[0]]] if values.dims else values.item()
        )
    return pd.DataFrame(table | {f"position of {dim}": index for dim, index in where.items()})
