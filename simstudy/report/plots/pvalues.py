"""The graphs of Davidson and MacKinnon (1998) for the whole distribution of a test's p-values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.levels import find_levels
from simstudy.measures import rejection_rate, size_adjusted_power, to_table
from simstudy.report import style
from simstudy.report.plots.curves import plot_measure


def _levels(highest: float) -> list[float]:
    return np.linspace(0, highest, 41)[1:].clip(max=0.999).tolist()


def _rates(cube: xr.Dataset, highest: float) -> pd.DataFrame:
    tables = (
        to_table(rejection_rate(cube, a)).assign(**{"nominal level": a}) for a in _levels(highest)
    )
    return pd.concat(tables, ignore_index=True)


@style.styled
def _with_diagonal(figure: Figure) -> Figure:
    for ax in figure.axes:
        if ax.get_xscale() == ax.get_yscale() == "linear":
            ax.axline((0, 0), slope=1, color="0.55", linewidth=0.6, zorder=0)
        else:
            at = np.linspace(ax.dataLim.xmin, ax.dataLim.xmax, 200)
            ax.plot(at, at, color="0.55", linewidth=0.6, zorder=0)
    return figure


def plot_pvalues(
    cube: xr.Dataset,
    highest: float = 0.25,
    *,
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """The rejection rate against the nominal level; an exact test follows the diagonal.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    highest : float
        The largest level to show.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        With a line for each method.

    References
    ----------
    Davidson and MacKinnon (1998), The Manchester School 66, 1–26.
    """
    return _with_diagonal(
        plot_measure(
            _rates(cube, highest),
            "nominal level",
            label="rejection rate",
            labels=labels,
            math=math,
            log=log,
        )
    )


def plot_discrepancy(
    cube: xr.Dataset,
    highest: float = 0.25,
    *,
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """The rejection rate less the nominal level.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    highest : float
        The largest level to show.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        With a line for each method.

    References
    ----------
    Davidson and MacKinnon (1998), The Manchester School 66, 1–26.
    """
    table = _rates(cube, highest)
    table["value"] -= table["nominal level"]
    return plot_measure(
        table,
        "nominal level",
        nominal=0,
        label="rejection rate less level",
        labels=labels,
        math=math,
        log=log,
    )


def plot_size_power(
    cube: xr.Dataset,
    null: Mapping[str, Any],
    highest: float = 0.25,
    *,
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """Draw power against true size.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    null : dict
        As in ``size_adjusted_power``.
    highest : float
        The largest level to show.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        With a line for each method.

    References
    ----------
    Davidson and MacKinnon (1998), The Manchester School 66, 1–26.
    """
    tables = (
        to_table(size_adjusted_power(cube, null, a)).assign(**{"true size": a})
        for a in _levels(highest)
    )
    table = pd.concat(tables, ignore_index=True)
    is_null = pd.Series(True, table.index)
    for name in null.keys() & set(table):
        found, _ = find_levels(name, null[name], np.unique(cube[name]).tolist())
        is_null &= table[name].isin(found[0])
    alternatives = table[~is_null]
    return _with_diagonal(
        plot_measure(alternatives, "true size", label="power", labels=labels, math=math, log=log)
    )
