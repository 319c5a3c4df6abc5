"""How the methods fare in one cell: whether each holds, by the rule of the check, and its rank."""

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.types import Array
from simstudy.checks.coverage.recommendation import (
    AXES,
    FEWEST_SAMPLES,
    MOST_FAILURES,
    covers_enough,
)
from simstudy.measures.contract import GAP
from simstudy.measures.definitions.coverage import covers
from simstudy.measures.definitions.length import scores
from simstudy.measures.reduction import average, median
from simstudy.measures.slabs import lengths
from simstudy.studies.bands.band_study import is_joint

HOLDS = "holds"
FALLS_SHORT = "falls short"
FAILS_OFTEN = "fails too often"
TOO_FEW = "too few samples"
NOT_RUN = "not run"

_NUMBERS = ["score", "coverage", "mcse", "lowest", "whole path", "length", "unbounded"]


def with_truth(cell: xr.Dataset) -> xr.Dataset:
    """In memory, without the labels that only other cells have or that restrictions fix."""
    known = cell["truth"].notnull()
    kept = {d: np.flatnonzero(known.any([o for o in known.dims if o != d])) for d in known.dims}
    return cell.isel(kept).load()


def ends(cell: xr.Dataset, method: str) -> tuple[Array, Array, Array]:
    """Lower and upper limits by response, shock, horizon and sample, and the truth beside them."""
    own = cell.sel({"method": method})
    return (
        own["lower"].transpose(*AXES, "rep").to_numpy(),
        own["upper"].transpose(*AXES, "rep").to_numpy(),
        own["truth"].transpose(*AXES).to_numpy()[..., None],
    )


def gap(cell: xr.Dataset, method: str) -> list[Array]:
    """What sets of two rays leave out, laid out as their limits; nothing if no method has any."""
    own = cell.sel({"method": method})
    return [own[end].transpose(*AXES, "rep").to_numpy() for end in GAP if end in own]


def standings(cell: xr.Dataset, name: str, level: float) -> pd.DataFrame:
    """A row for each method, in the cube's order. ``lowest`` is of whole paths for a joint band."""
    rows = []
    medians = {}
    mean_scores = {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for method in cell["method"].to_numpy().tolist():
            status = cell["status"].sel({"method": method}).to_numpy()
            joint = is_joint(cell, method)
            row = {"method": method, "joint": joint, "failed": int((status > 0).sum())}
            row["verdict"] = FAILS_OFTEN if row["failed"] else NOT_RUN
            lower, upper, truth = ends(cell, method)
            hits = covers(lower, upper, truth, *gap(cell, method))
            if not np.isnan(hits).all():
                length = np.where(np.isnan(hits), np.nan, lengths(lower, upper))
                row |= _of_hits(hits[..., status >= 0], status[status >= 0], joint, level)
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


def _of_hits(hits: Array, status: Array, joint: bool, level: float) -> dict[str, object]:
    counted = (~np.isnan(hits)).any(axis=2, keepdims=True)
    paths = np.where(counted, ~(hits == 0).any(axis=2, keepdims=True), np.nan)
    rate, rate_error, _ = average(paths if joint else hits)
    mean, error, _ = average(_by_sample(hits))
    if len(status) < FEWEST_SAMPLES:
        verdict = TOO_FEW
    elif not covers_enough(
        xr.DataArray(rate, dims=AXES), xr.DataArray(rate_error, dims=AXES), level
    ):
        verdict = FALLS_SHORT
    elif (status > 0).mean() > MOST_FAILURES:
        verdict = FAILS_OFTEN
    else:
        verdict = HOLDS
    return {
        "verdict": verdict,
        "coverage": float(mean),
        "mcse": float(error),
        "lowest": float(np.nanmin(rate)),
        "whole path": float(average(_by_sample(paths))[0]),
    }


def _by_sample(hits: Array) -> Array:
    return average(hits.reshape(-1, hits.shape[-1]).T)[0]


def _relative(by_method: dict[str, Array]) -> pd.DataFrame:
    """Over the smallest positive and finite value that any method has for the same entry."""
    table = pd.DataFrame(by_method, dtype=float)
    return table.div(table.where(np.isfinite(table) & (table > 0)).min(axis=1), axis=0)


def _ranks(table: pd.DataFrame) -> pd.Series:
    """Pointwise methods that hold, by length; then the others, by their lowest coverage."""
    ranked = table[~table["joint"] & table["lowest"].notna()]
    holds = ranked["verdict"] == HOLDS
    order = [
        *ranked[holds].sort_values("length", kind="stable").index,
        *ranked[~holds].sort_values("lowest", ascending=False, kind="stable").index,
    ]
    return pd.Series(range(1, len(order) + 1), order, dtype="Int64").reindex(table.index)
