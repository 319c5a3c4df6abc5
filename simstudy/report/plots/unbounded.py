"""Confidence sets that are rays, two rays or the whole line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from simstudy.measures.contract import GAP
from simstudy.report import style

_MARGIN = 0.2  # of the finite values' range, left free so that rays show


def is_unbounded(band: xr.Dataset) -> bool:
    return "lower" in band and bool((np.isinf(band["lower"]) | np.isinf(band["upper"])).any())


def make_room(ax: Any, paths: Sequence[xr.Dataset]) -> None:
    """If some set is unbounded, fix the panel's range to hold zero and all that is finite."""
    if not any(map(is_unbounded, paths)):
        return
    names = ("estimate", "lower", "upper", *GAP)
    values = np.concatenate([[0], *(path[n] for path in paths for n in names if n in path)])
    finite = values[np.isfinite(values)]
    margin = _MARGIN * np.ptp(finite) or 1.0
    ax.set_ylim(finite.min() - margin, finite.max() + margin)


def draw_sets(ax: Any, path: xr.Dataset, number: int) -> Any:
    """A bar for each horizon, broken at its gap. The first band's bars are wide, as shading."""
    bottom, top = ax.get_ylim()
    h = path["horizon"].to_numpy()
    colour = style.line_style(number)["color"]
    lower, upper = (np.clip(path[end].to_numpy(), bottom, top) for end in ("lower", "upper"))
    gap_lower, gap_upper = (path[end].to_numpy() if end in path else np.nan * h for end in GAP)
    for start, end in (lower, np.fmin(upper, gap_lower)), (gap_upper, upper):
        shown = ~np.isnan(start)
        if number == 0:
            bars = ax.bar(h[shown], (end - start)[shown], 1, start[shown], color="0.83", lw=0)
        else:
            bars = ax.vlines(h[shown], start[shown], end[shown], colour, lw=0.5, alpha=0.6)
        if start is lower:
            handle = bars[0] if number == 0 else bars
    for limit, edge, arrowhead in ("lower", bottom, "v"), ("upper", top, "^"):
        at = h[np.isinf(path[limit].to_numpy())]
        ax.plot(at, np.full(len(at), edge), arrowhead, color=colour, markersize=2, clip_on=False)
    return handle
