"""The zipper plot of Morris, White and Crowther (2019)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import require
from simstudy.measures.coverage import intervals, nominal_level
from simstudy.report import style
from simstudy.report.facets import title

_MOST_LINES = 1000


@style.styled
def plot_zipper(cube: xr.Dataset, level: float | None = None, *, truth: Any = None) -> Figure:
    """Each replication's interval less the truth, ranked by how nearly it misses.

    With the right coverage the dark intervals, which miss, begin at the line. There is a panel for
    each method and cell, so ``select`` a few first.
    """
    lower, upper, true = intervals(cube, truth)
    level = nominal_level(cube, level)
    dims = [dim for dim in lower.dims if dim != "rep"]
    count = lower.size // lower.sizes["rep"]
    require(count <= style.MAX_PANELS, f"the cube has {count} sets of intervals; select fewer")
    found = []
    for position in np.ndindex(*(lower.sizes[dim] for dim in dims)):
        at = dict(zip(dims, position))
        low, up = (
            (end.isel(at) - true.isel(at, missing_dims="ignore")).dropna("rep")
            for end in (lower, upper)
        )
        labels = {
            str(k): v.item()
            for k, v in low.coords.items()
            if k != "rep" and len(np.unique(lower[k])) > 1
        }
        if low.size:
            found.append((title(labels), low.to_numpy(), up.to_numpy()))
    figure, axes = style.panels(len(found), height=2.6, sharex=True, sharey=True)
    for ax, (heading, below, above) in zip(axes, found):
        order = np.argsort(np.abs(below + above) / (above - below + 1e-300))
        shown = np.unique(np.linspace(0, len(order) - 1, _MOST_LINES).round().astype(int))
        misses = (below > 0) | (above < 0)
        rows = order[shown]
        ax.hlines(
            100 * (shown + 0.5) / len(order),
            below[rows],
            above[rows],
            np.where(misses[rows], "#8c2d04", "0.72"),
            lw=0.5,
        )
        ax.axvline(0, color="black", linewidth=0.6)
        ax.axhline(100 * level, color="black", linewidth=0.6, linestyle="--")
        ax.set_title(f"{style.text(heading)}\ncovers {1 - misses.mean():.1%}".lstrip())
    style.axis_labels(figure, "interval less the truth", "centile of the distance from the truth")
    return figure
