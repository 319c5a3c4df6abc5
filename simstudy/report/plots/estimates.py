"""A measure's estimates with their Monte Carlo intervals, method beside method."""

import textwrap
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import require
from simstudy.report import style
from simstudy.report.facets import (
    drawn_values,
    groups,
    line_factors,
    long_table,
    require_distinct,
    varying,
)
from simstudy.report.labels import FigureLabels

_MOST_INTERVALS = 200


@style.styled
def plot_estimates(
    measure: xr.Dataset | pd.DataFrame,
    *,
    nominal: float | None = None,
    label: str = "",
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: Literal["x"] | None = None,
) -> Figure:
    """A measure's estimate for each method, with 1.96 Monte Carlo errors on either side.

    There is a row for each cell, or for each method if there is only one cell. An estimate that is
    not finite is written at the edge.

    Parameters
    ----------
    measure : Dataset or DataFrame
        A measure, or its table, with at most 200 estimates.
    nominal : float, optional
        Where to draw a reference line.
    label : str
        The name of the measure.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x"}, optional
        Makes the measure's axis logarithmic.

    Returns
    -------
    Figure
    """
    words = FigureLabels(labels, math)
    table = long_table(measure)
    require(
        len(table) <= _MOST_INTERVALS,
        f"the measure has {len(table):,} estimates; select at most {_MOST_INTERVALS}, "
        "or use plot_nested_loop",
    )
    method = line_factors(table, "method")
    factors = varying(table, method)
    require_distinct(table, [*factors, *method])
    rows = list(groups(table, factors or method, words))
    methods = list(groups(table, method, words))
    row_of = pd.concat([pd.Series(at, part.index) for at, (_, part) in enumerate(rows)])
    # A break inside a formula would undo it.
    headings = [title if math and "$" in title else textwrap.fill(title, 45) for title, _ in rows]
    abreast = len(methods) if factors else 1
    lines_of_text = 1 + max(heading.count("\n") for heading in headings)
    inches = max(0.1 + 0.09 * abreast, 0.1 + 0.14 * lines_of_text)
    figure = Figure(figsize=(5.6, inches * len(rows) + 0.7), layout="constrained")
    ax = figure.subplots()
    style.log_axes(ax, log, x=drawn_values(table, nominal))
    handles = []
    for number, (_, part) in enumerate(methods):
        look = style.line_style(number, markers=True)
        look["linestyle"] = "none"
        shift = 0.8 * ((number + 0.5) / abreast - 0.5) if factors else 0
        at = row_of[part.index].to_numpy() + shift
        value, error = part[["value", "mcse"]].to_numpy(float).T
        finite = np.isfinite(value)
        reach = np.where(np.isfinite(error), 1.96 * error, np.nan)
        handles.append(ax.errorbar(value[finite], at[finite], xerr=reach[finite], **look))
        for height, lost in zip(at[~finite], value[~finite]):
            shown = str(lost).replace("inf", "∞").replace("nan", "undefined")
            edge = ax.get_yaxis_transform()
            ax.text(1, height, shown, transform=edge, color=look["color"], ha="right", va="center")
    for row in range(1, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.955", linewidth=0, zorder=-1)
    if nominal is not None:
        ax.axvline(nominal, color="0.55", linewidth=0.6, zorder=0)
    ax.set_yticks(range(len(rows)), headings)
    ax.tick_params(axis="y", length=0)
    if not log:
        ax.locator_params(axis="x", nbins=6)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=words.parse(label))
    if factors and method:
        style.legend(figure, handles, [name for name, _ in methods])
    return figure
