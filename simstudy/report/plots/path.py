"""How a measure settles as the replications accumulate."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import SimstudyError, require
from simstudy.measures import MeasureWarning
from simstudy.report import style
from simstudy.report.facets import groups, long_table, varying
from simstudy.report.plots.curves import plot_measure

_POINTS = 40
_MOST_PANELS = 24
_COUNT = "number of replications"


def plot_path(
    cube: xr.Dataset,
    measure: Callable[[xr.Dataset], xr.Dataset],
    *,
    nominal: float | None = None,
    label: str = "",
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """A measure of the first n replications against n, with its 95% Monte Carlo band.

    The band holds at each n, not along the whole path. A path that still jumps late is the sign of
    heavy tails, under which the Monte Carlo error misleads.

    Parameters
    ----------
    cube : Dataset
        There is a line for each method and a panel for each of at most 24 cells.
    measure : callable
        A function of a cube, such as ``bias`` or ``lambda cube: rejection_rate(cube, 0.1)``. It is
        taken at up to 40 evenly spaced n, which count failed replications too.
    nominal : float, optional
        Where to draw a reference line.
    label : str
        The name of the measure.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
    """
    require(
        isinstance(cube, xr.Dataset) and cube.sizes.get("rep", 0) > 1,
        "a path needs a cube with at least two replications",
    )
    require(callable(measure), "measure must be a function of a cube: bias, not bias(cube)")
    reps = cube.sizes["rep"]
    whole = long_table(measure(cube))
    cells = len(list(groups(whole, varying(whole, ["method"]))))
    require(cells <= _MOST_PANELS, f"the measure has {cells} cells; select at most {_MOST_PANELS}")
    # The wide band of the first few replications would flatten the rest.
    first = max(2, min(10, reps // 2), reps // _POINTS)
    counts = np.unique(np.linspace(first, reps, _POINTS).round().astype(int))
    tables = {}
    for count in counts[:-1]:
        # The whole cube has given its warnings, and its start may hold nothing but failures.
        with (
            warnings.catch_warnings(action="ignore", category=MeasureWarning),
            suppress(SimstudyError),
        ):
            tables[count] = long_table(measure(cube.isel(rep=slice(count))))
    # The whole comes first, so that methods and cells keep their order.
    points = pd.concat({reps: whole} | tables, names=[_COUNT, None]).reset_index(_COUNT)
    return _from_zero(
        plot_measure(
            points, _COUNT, nominal=nominal, label=label, labels=labels, math=math, log=log
        )
    )


@style.styled
def _from_zero(figure: Figure) -> Figure:
    for ax in figure.axes:
        if ax.get_xscale() == "linear":
            ax.set_xlim(left=0)
    return figure
