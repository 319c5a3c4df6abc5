"""Confidence sets that may be unbounded, named in words, since JSON has no infinity."""

import numpy as np
import xarray as xr

from simstudy.measures.contract import GAP


def with_shapes(bands: xr.Dataset) -> xr.Dataset:
    """Add the ``shape`` of each set, if a method's sets can be other than intervals."""
    if GAP[0] not in bands:
        return bands
    lower, upper = bands["lower"], bands["upper"]
    no_floor = lower == -np.inf
    no_ceiling = upper == np.inf
    shapes = {
        "undefined": lower.isnull() | upper.isnull(),
        "two rays": bands[GAP[0]].notnull(),
        "whole line": no_floor & no_ceiling,
        "ray": no_floor | no_ceiling,
    }
    words = np.select(list(shapes.values()), np.array(list(shapes)), "interval")
    return bands.assign(shape=lower.copy(data=words))


def methods_with_gaps(bands: xr.Dataset) -> list[str]:
    """Those of whose sets some are two rays."""
    if GAP[0] not in bands:
        return []
    return [m for m in bands["method"].to_numpy() if bands[GAP[0]].sel({"method": m}).count()]


def note_on_unbounded(bands: xr.Dataset) -> str:
    """How many sets are unbounded and how to read them; empty if none is."""
    unbounded = (bands["lower"] == -np.inf) | (bands["upper"] == np.inf)
    sentences = [
        f"{int(own.sum())} of the {own.size} sets of {method} are unbounded."
        for method in bands["method"].to_numpy()
        if (own := unbounded.sel({"method": method})).any()
    ]
    if methods_with_gaps(bands):
        sentences.append(
            f"A set with a gap holds every value but those between {GAP[0]} and {GAP[1]}."
        )
    return " ".join(sentences)
