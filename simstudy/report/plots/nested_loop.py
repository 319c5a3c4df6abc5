"""The nested-loop plot of Rücker and Schwarzer (2014)."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import check_choice, require
from simstudy._core.types import Array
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

_LADDER_INCHES = 0.3
_DENSE = 150  # with more steps than this, dashes and bands only blur the lines


@style.styled
def plot_nested_loop(
    measure: xr.Dataset | pd.DataFrame,
    factors: str | Sequence[str] = (),
    *,
    lines: str | Sequence[str] = "method",
    nominal: float | None = None,
    label: str = "",
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: Literal["y"] | None = None,
) -> Figure:
    """A measure in every cell of a design, in the order of nested loops over its factors.

    Each cell is a step, and a ladder for each factor shows its level there. Numbers ascend, and
    words keep the order of the design. Up to 150 cells have 95% Monte Carlo bands. A line has a
    gap where its value is missing or infinite.

    Parameters
    ----------
    measure : Dataset or DataFrame
        A measure, or its table.
    factors : str or sequence of str
        The outer loops, slowest first. The other factors follow in the order of the design.
    lines : str or sequence of str
        There is a line for each level of these.
    nominal : float, optional
        Where to draw a reference line.
    label : str
        The name of the measure.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"y"}, optional
        Makes the measure's axis logarithmic.

    Returns
    -------
    Figure

    References
    ----------
    Rücker, G. and Schwarzer, G. (2014). Presenting simulation results in a nested loop plot.
    BMC Medical Research Methodology 14, 129.
    """
    words = FigureLabels(labels, math)
    table = long_table(measure)
    lines = line_factors(table, lines)
    loops = _loops(table, [factors] if isinstance(factors, str) else list(factors), lines)
    parts = list(groups(table, lines, words))
    require_distinct(table, [*loops, *lines])
    codes, levels = zip(*(_ranked(table[name], words) for name in loops))
    cells, step = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    heights = [2.8, _LADDER_INCHES * len(loops)]
    figure = Figure(figsize=(7, sum(heights) + 0.4), layout="constrained")
    ax, below = figure.subplots(2, sharex=True, height_ratios=heights)
    style.log_axes(ax, log, y=drawn_values(table, nominal))
    handles = []
    for number, (_, part) in enumerate(parts):
        numbers = np.full((len(cells), 2), np.nan)
        numbers[step.ravel()[part.index]] = part[["value", "mcse"]].to_numpy(float)
        numbers[~np.isfinite(numbers)] = np.nan
        handles.append(_draw_line(ax, numbers[:, 0], numbers[:, 1], number))
    if nominal is not None:
        style.reference_line(ax, nominal)
    ax.set(xlim=(0, len(cells)), xticks=[], ylabel=words.parse(label))
    _draw_ladders(below, cells, list(zip(map(words.factor, loops), levels)))
    if lines:
        style.legend(figure, handles, [name for name, _ in parts])
    return figure


def _loops(table: pd.DataFrame, outer: list[str], lines: list[str]) -> list[str]:
    for name in outer:
        check_choice("factor", name, table.columns.difference(["value", "mcse", "n_valid"]))
    require(len({*outer, *lines}) == len(outer + lines), "a factor is named twice")
    loops = [*outer, *varying(table, [*outer, *lines])]
    require(loops, "no factor has several levels; plot_estimates draws a single cell")
    return loops


def _ranked(column: pd.Series, words: FigureLabels) -> tuple[Array, list[str]]:
    """The rank of each row's level, and the levels in that order."""
    numeric = pd.api.types.is_numeric_dtype(column)
    codes, levels = pd.factorize(column, sort=numeric, use_na_sentinel=False)
    return codes, [
        "none" if pd.isna(v) or v == "" else words.level(str(column.name), v)
        for v in levels.tolist()
    ]


def _steps(values: Array) -> tuple[Array, Array]:
    """The corners of a line that holds value i from i to i + 1."""
    return np.repeat(np.arange(len(values) + 1), 2)[1:-1], np.repeat(values, 2)


def _draw_line(ax: Any, values: Array, errors: Array, number: int) -> Any:
    look = style.line_style(number)
    at, value = _steps(values)
    if len(values) > _DENSE:
        return ax.plot(at, value, color=look["color"], linewidth=0.5)[0]
    reach = 1.96 * np.repeat(errors, 2)
    ax.fill_between(at, value - reach, value + reach, color=look["color"], alpha=0.13, lw=0)
    return ax.plot(at, value, **look)[0]


def _draw_ladders(ax: Any, cells: Array, levels: list[tuple[str, list[str]]]) -> None:
    for row, (name, shown) in enumerate(levels):
        at, rank = _steps(cells[:, row])
        rise = 0.4 / max(len(shown) - 1, 1)
        ax.plot(at, rise * rank - row, color="0.4", linewidth=0.5)
        if len(shown) > 10:
            shown = [*shown[:3], "…", f"{shown[-1]} ({len(shown)} levels)"]
        words = f"{style.text(name)}: {', '.join(shown)}"
        heading = words if "$" in words else textwrap.shorten(words, 115, placeholder=" …")
        ax.text(0, 0.48 - row, heading, size=7, va="bottom", in_layout=False)
    ax.set_ylim(0.9 - len(levels), 0.95)
    ax.set_axis_off()
