"""Shocks and decompositions over the sample."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy.report import style


def _time(index: pd.Index) -> Any:
    """Years with fractions, which also serves dates that timestamps cannot hold."""
    if isinstance(index, pd.PeriodIndex):
        return index.year + (index.asfreq("M", "start").month - 1) / 12
    return (
        index
        if isinstance(index, pd.DatetimeIndex) or index.dtype.kind in "iuf"
        else np.arange(len(index))
    )


@style.styled
def plot_shocks(shocks: xr.DataArray) -> Figure:
    """Draw the series of the structural shocks.

    Parameters
    ----------
    shocks : DataArray
        From ``structural_shocks``.

    Returns
    -------
    Figure
        With a panel for each shock.
    """
    count = shocks.sizes["shock"]
    figure, axes = style.panels(count, min(count, 2), 1.5, sharex=True, sharey=True)
    for ax, name in zip(axes, shocks["shock"].to_numpy()):
        ax.vlines(
            _time(shocks.get_index("time")), 0, shocks.sel(shock=name), color="black", linewidth=0.7
        )
        style.reference_line(ax, 0)
        ax.set_title(style.text(name))
    figure.supylabel("standard deviations", fontsize=8.5)
    return figure


@style.styled
def plot_components(components: xr.DataArray, data: pd.DataFrame | None = None) -> Figure:
    """Draw a historical decomposition or permanent components.

    Parameters
    ----------
    components : DataArray
        From ``historical_decomposition`` or ``permanent_components``.
    data : DataFrame, optional
        The series, to draw beside their components.

    Returns
    -------
    Figure
        On the left are the sum, the baseline and any data; on the right, each shock's part.
    """
    variables = components["variable"].to_numpy()
    index = components.get_index("time")
    figure, axes = style.panels(2 * len(variables), 2, 1.5, sharex=True)
    time = _time(index)
    handles = {}
    for left, right, variable in zip(axes[::2], axes[1::2], variables):
        parts = components.sel(variable=variable)
        if data is not None:
            (handles["data"],) = left.plot(
                time, data[variable].iloc[-len(index) :], color="0.7", linewidth=2
            )
        (handles["sum"],) = left.plot(time, parts.sum("component"), color="black", linewidth=0.8)
        (handles["baseline"],) = left.plot(
            time, parts.sel(component="baseline"), color="black", linestyle=":"
        )
        for number, name in enumerate(parts["component"].to_numpy()[1:], start=1):
            (handles[f"{name} shock"],) = right.plot(
                time, parts.sel(component=name), **style.line_style(number)
            )
        style.reference_line(right, 0)
        left.set_title(style.text(variable))
        right.set_title(style.text(f"{variable}: part of each shock"))
    style.legend(figure, list(handles.values()), handles)
    return figure
