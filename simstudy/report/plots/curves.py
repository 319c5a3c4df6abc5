"""A measure against one factor, or over two."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import check_choice
from simstudy.measures import to_table
from simstudy.measures.definitions.rejection import rejection_rate
from simstudy.measures.summary import main_measure
from simstudy.report import style
from simstudy.report.facets import drawn_values, groups, line_factors, measure_table, varying
from simstudy.report.labels import FigureLabels


@style.styled
def plot_measure(
    measure: xr.Dataset | pd.DataFrame,
    x: str,
    *,
    lines: str | Sequence[str] = "method",
    nominal: float | None = None,
    label: str = "",
    columns: int | None = None,
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """Draw a measure against a factor, with 95% Monte Carlo bands.

    Parameters
    ----------
    measure : Dataset or DataFrame
        A measure, or its long table.
    x : str
        The factor along the horizontal axis.
    lines : str or list of str
        There is a line for each level of these.
    nominal : float, optional
        Where to draw a reference line.
    label : str
        The measure's name, for the figure.
    columns : int, optional
        The number of panels in a row.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        With a panel for each combination of the other labels.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy.report import plot_measure, save_figure
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> cube = ss.Study(ss.grid(n=[5, 10, 20]), normal, {"ML": lambda x: x.var()}, truth=1).run(500)
    >>> png = save_figure(plot_measure(ss.bias(cube), "n", nominal=0, label="bias"), "bias")
    """
    words = FigureLabels(labels, math)
    table = measure_table(measure)
    check_choice("factor", x, table.columns)
    lines = line_factors(table, lines)
    table = table[table[x].notna()]
    parts = list(groups(table, varying(table, [x, *lines]), words))
    numbers = {name: number for number, (name, _) in enumerate(groups(table, lines, words))}
    figure, axes = style.panels(len(parts), columns, 2.5 if len(parts) < 3 else 2.1, sharey=True)
    handles = {}
    numeric = pd.api.types.is_numeric_dtype(table[x])
    levels = table[x].unique()
    for ax, (heading, part) in zip(axes, parts):
        style.log_axes(ax, log, x=table[x], y=drawn_values(table, nominal))
        for name, line in groups(part, lines, words):
            line = line.sort_values(x) if numeric else line
            at = line[x] if numeric else [words.level(x, level) for level in line[x]]
            look = style.line_style(numbers[name], markers=True)
            every = (numbers[name] % 4, 4) if len(line) > 12 else 1
            (handles[name],) = ax.plot(at, line["value"], markevery=every, **look)
            reach = 1.96 * line["mcse"]
            if len(line) == 1:
                ax.errorbar(at, line["value"], reach, color=look["color"], capsize=2)
            ax.fill_between(
                at,
                line["value"] - reach,
                line["value"] + reach,
                color=look["color"],
                alpha=0.13,
                lw=0,
            )
        if nominal is not None:
            style.reference_line(ax, nominal)
        if numeric and len(levels) <= 5:
            ax.set_xticks(levels, [words.level(x, at) for at in levels.astype(float).tolist()])
            ax.set_xticks([], minor=True)
        elif numeric and ax.get_xscale() == "linear" and (levels % 1 == 0).all():
            style.whole_ticks(ax)
        ax.set_title(style.text(heading))
    style.axis_labels(figure, words.factor(x), words.parse(label))
    if any(handles):
        style.legend(figure, [handles[name] for name in numbers], numbers)
    return figure


def plot_power(
    cube: xr.Dataset,
    x: str,
    level: float = 0.05,
    *,
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """Draw rejection rates against a factor.

    Parameters
    ----------
    cube : Dataset
        A cube, or a measure of power.
    x : str
        The factor.
    level : float
        The significance level.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        As from ``plot_measure``.
    """
    rates = cube if "mcse" in cube else rejection_rate(cube, level)
    return plot_measure(
        rates, x, nominal=level, label="rejection rate", labels=labels, math=math, log=log
    )


@style.styled
def plot_heat_map(
    cube: xr.Dataset,
    x: str,
    y: str,
    *,
    label: str = "",
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
) -> Figure:
    """Draw a measure over two factors.

    Parameters
    ----------
    cube : Dataset
        A measure; or a cube, for its first standard measure.
    x, y : str
        The factors along the axes.
    label : str
        The measure's name, for the figure.
    labels, math
        Words for factors and levels, as in ``journal_table``.

    Returns
    -------
    Figure
        With a panel for each combination of the other labels.
    """
    words = FigureLabels(labels, math)
    table = to_table(cube if "mcse" in cube else main_measure(cube))
    for name in (x, y):
        check_choice("factor", name, table.columns)
    table = table.dropna(subset=[x, y])
    parts = list(groups(table, varying(table, [x, y]), words))
    figure, axes = style.panels(len(parts), height=2.4)
    low, high = table["value"].min(), table["value"].max()
    for ax, (heading, part) in zip(axes, parts):
        cells = part.pivot(index=y, columns=x, values="value")
        image = ax.imshow(cells, cmap="cividis", vmin=low, vmax=high, origin="lower", aspect="auto")
        for set_ticks, levels in ((ax.set_xticks, cells.columns), (ax.set_yticks, cells.index)):
            every = 1 + len(levels) // 12
            set_ticks(
                range(0, len(levels), every),
                [words.level(levels.name, level) for level in levels[::every].tolist()],
            )
        for (row, column), value in (
            np.ndenumerate(cells.to_numpy()) if max(cells.shape) <= 8 else ()
        ):
            colour = "black" if value > (low + high) / 2 else "white"
            ax.text(
                column,
                row,
                "" if np.isnan(value) else f"{value:.2g}",
                ha="center",
                va="center",
                color=colour,
                size=6.5,
            )
        ax.set_title(style.text(heading))
    figure.colorbar(image, ax=axes, label=words.parse(label))
    style.axis_labels(figure, words.factor(x), words.factor(y))
    return figure
