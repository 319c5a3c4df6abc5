"""How the methods fare in one cell: whether each holds, by the rule of the check, and its rank."""

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.types import Array
from simstudy.checks.coverage.recommendation import ranked
from simstudy.checks.coverage.stored_bands import ends, gap, is_joint
from simstudy.checks.coverage.verdict import verdict, whole_paths
from simstudy.measures.definitions.coverage import covers
from simstudy.measures.definitions.length import scores
from simstudy.measures.reduction import average, median
from simstudy.measures.slabs import lengths

NOT_RUN = "not run"

_NUMBERS = ["score", "coverage", "mcse", "lowest", "whole path", "length", "unbounded"]


def with_truth(cell: xr.Dataset) -> xr.Dataset:
    """In memory, without the labels that only other cells have or that restrictions fix."""
    known = cell["truth"].notnull()
    kept = {d: np.flatnonzero(known.any([o for o in known.dims if o != d])) for d in known.dims}
    return cell.isel(kept).load()


def standings(cell: xr.Dataset, name: str, level: float, truths: int = 1) -> pd.DataFrame:
    """A row for each method, in the cube's order. ``lowest`` is of whole paths for a joint band.

    ``truths`` counts the cells that make up one verdict, as a check's models do.
    """
    rows = []
    medians = {}
    mean_scores = {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for method in cell["method"].to_numpy().tolist():
            status = cell["status"].sel({"method": method}).to_numpy()
            joint = is_joint(cell, method)
            row = {"method": method, "joint": joint, "failed": int((status > 0).sum())}
            lower, upper, truth = ends(cell, method)
            hits = covers(lower, upper, truth, *gap(cell, method))
            judged = whole_paths(hits) if joint else hits
            is_counted = not np.isnan(hits).all()
            has_run = is_counted or row["failed"]
            row["verdict"] = verdict(judged, status, level, truths) if has_run else NOT_RUN
            if is_counted:
                length = np.where(np.isnan(hits), np.nan, lengths(lower, upper))
                row |= _rates(hits, judged)
                row["unbounded"] = np.isinf(length).sum() / (~np.isnan(length)).sum()
                medians[method] = median(length)[0].ravel()
                if not joint:
                    each = scores(lower, upper, truth, level=level)
                    mean_scores[method] = average(each)[0].ravel()
            rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=["method", "verdict", *_NUMBERS, "failed", "joint"])
    table["length"] = table["method"].map(_relative(medians).median())
    score = _relative(mean_scores).mean()
    table["score"] = table["method"].map(score / score.min())
    table.insert(0, "cell", name)
    table.insert(2, "rank", _ranks(table))
    return table


def _rates(hits: Array, judged: Array) -> dict[str, float]:
    mean, error, _ = average(_by_sample(hits))
    return {
        "coverage": float(mean),
        "mcse": float(error),
        "lowest": float(np.nanmin(average(judged)[0])),
        "whole path": float(average(_by_sample(whole_paths(hits)))[0]),
    }


def _by_sample(hits: Array) -> Array:
    return average(hits.reshape(-1, hits.shape[-1]).T)[0]


def _relative(by_method: dict[str, Array]) -> pd.DataFrame:
    """Over the smallest positive and finite value that any method has for the same entry."""
    table = pd.DataFrame(by_method, dtype=float)
    return table.div(table.where(np.isfinite(table) & (table > 0)).min(axis=1), axis=0)


def _ranks(table: pd.DataFrame) -> pd.Series:
    """Joint bands are not ranked."""
    order = ranked(table[~table["joint"] & table["lowest"].notna()], "length").index
    return pd.Series(range(1, len(order) + 1), order, dtype="Int64").reindex(table.index)
