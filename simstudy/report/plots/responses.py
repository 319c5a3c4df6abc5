"""Impulse responses, variance shares and their draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import check_choice
from simstudy.intervals import Draws
from simstudy.report import style
from simstudy.report.plots.unbounded import draw_sets, is_unbounded, make_room

Paths = xr.DataArray | xr.Dataset
_TITLE_WIDTH = 72  # characters that fit across a row of up to four panels


@style.styled
def plot_responses(responses: Paths | Mapping[str, Paths]) -> Figure:
    """Draw impulse responses, with any confidence bands.

    An unbounded set runs to the edge of its panel, where an arrowhead marks it.

    Parameters
    ----------
    responses : DataArray, Dataset or dict
        Responses, bands, or a dict of either by label.

    Returns
    -------
    Figure
        With a panel for each response and shock.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from simstudy import var
    >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    >>> from simstudy.intervals import Intervals
    >>> from simstudy.report import plot_responses, save_figure
    >>> structural = var.fit_var(data, lags=4).identify("cholesky")
    >>> png = save_figure(plot_responses(Intervals(structural, 20).band("hall")), "responses")
    """
    layers = _layers(responses)
    everything = [layer["estimate"] for layer in layers.values()]
    rows, columns = (
        list(dict.fromkeys(x for e in everything for x in e[dim].to_numpy()))
        for dim in ("response", "shock")
    )
    pairs = [(response, shock) for response in rows for shock in columns]
    in_grid = len(columns) > 1 and len(rows) > 1
    figure, axes = style.panels(
        len(pairs), len(columns) if in_grid else None, 1.45 if in_grid else 1.8, sharex=True
    )
    one_estimate = all(estimate.equals(everything[0]) for estimate in everything)
    longest = max(len(f"{shock} → {response}") for response, shock in pairs)
    gap = "\n" if longest * min(axes[0].get_gridspec().ncols, 4) > _TITLE_WIDTH else " "
    handles: dict[str, Any] = {}
    for ax, (response, shock) in zip(axes, pairs):
        paths = {
            (number, name): layer.sel(response=response, shock=shock)
            for number, (name, layer) in enumerate(layers.items())
            if response in layer["response"] and shock in layer["shock"]
        }
        make_room(ax, list(paths.values()))
        for (number, name), path in paths.items():
            handles[name] = _draw(ax, path, number, one_estimate)
        style.reference_line(ax, 0)
        style.whole_ticks(ax)
        ax.set_title(style.text(f"{shock} →") + gap + style.text(response))
    first = next(iter(layers.values()))
    shares = first.attrs.get("quantity") == "variance_share"
    level = f"; {100 * first.attrs['level']:.4g}% bands" if "level" in first.attrs else ""
    if any(map(is_unbounded, layers.values())):
        level += "; arrowheads mark unbounded sets"
    style.axis_labels(
        figure, f"horizon{level}", "share of forecast error variance" if shares else "response"
    )
    if any(handles):
        style.legend(figure, list(handles.values()), handles)
    return figure


def _layers(given: Paths | Mapping[str, Paths]) -> dict[str, xr.Dataset]:
    named = {"": given} if isinstance(given, xr.DataArray | xr.Dataset) else given
    layers = {}
    for name, item in named.items():
        layer = (
            xr.Dataset({"estimate": item}, attrs={"quantity": item.name})
            if isinstance(item, xr.DataArray)
            else item
        )
        layer = layer.expand_dims([dim for dim in ("response", "shock") if dim not in layer.dims])
        if "method" not in layer.dims:
            layers[name] = layer
        for method in layer["method"].to_numpy() if "method" in layer.dims else ():
            layers[f"{name} {method}".strip()] = layer.sel({"method": method}, drop=True)
    return layers


def _draw(ax: Any, path: xr.Dataset, number: int, one_estimate: bool) -> Any:
    """The first band is shaded; the others are outlined."""
    h = path["horizon"].to_numpy()
    look = style.line_style(number)
    handle = []
    if is_unbounded(path):
        handle.append(draw_sets(ax, path, number))
    elif "lower" in path and len(h) == 1:
        handle.append(ax.vlines(h + 0.1 * number, path["lower"], path["upper"], **look))
        ax.set_xlim(-1, 1)
    elif "lower" in path and number == 0:
        handle.append(ax.fill_between(h, path["lower"], path["upper"], color="0.83", lw=0))
    elif "lower" in path:
        outline = ax.plot(h, np.c_[path["lower"], path["upper"]], linewidth=0.8, **look)
        handle.append(outline[0])
    if number == 0 or not one_estimate:
        (line,) = ax.plot(
            h, path["estimate"], linewidth=1.4, marker=("o" if len(h) == 1 else ""), **look
        )
        handle = [*handle, line] if not (one_estimate and handle) else handle
    return tuple(handle)


@style.styled
def plot_variance_shares(shares: xr.DataArray) -> Figure:
    """Draw a variance decomposition, with the shocks' shares stacked.

    Parameters
    ----------
    shares : DataArray
        From ``variance_shares``.

    Returns
    -------
    Figure
        With a panel for each variable.
    """
    figure, axes = style.panels(shares.sizes["response"], sharey=True)
    shocks, h = shares["shock"].to_numpy(), shares["horizon"].to_numpy()
    edges = np.r_[h - 0.5, h[-1] + 0.5]
    for ax, response in zip(axes, shares["response"].to_numpy()):
        tops = (
            shares.sel(response=response).transpose("shock", "horizon").cumsum("shock").to_numpy()
        )
        handles = [
            ax.stairs(top, edges, baseline=base, fill=True, **style.fill_style(number, len(shocks)))
            for number, (top, base) in enumerate(zip(tops, np.r_[0 * tops[:1], tops]))
        ]
        ax.set(title=style.text(response), ylim=(0, 1), xlim=edges[[0, -1]])
        style.whole_ticks(ax)
    style.axis_labels(figure, "horizon", "share of forecast error variance")
    style.legend(figure, handles, shocks)
    return figure


@style.styled
def plot_draws(draws: Draws, horizon: int) -> Figure:
    """Histograms of the draws at one horizon, with the estimate and the fitted normal density.

    Parameters
    ----------
    draws : Draws
        From ``Intervals.draws``.
    horizon : int
        The one to show.

    Returns
    -------
    Figure
        With a panel for each response and shock.
    """
    labelled = draws.to_xarray()
    check_choice("horizon", horizon, range(labelled.sizes["horizon"]))
    rows, columns = labelled["response"].to_numpy(), labelled["shock"].to_numpy()
    figure, axes = style.panels(
        len(rows) * len(columns), len(columns) if len(columns) > 1 else None, 1.45
    )
    for ax, (i, j) in zip(axes, np.ndindex(len(rows), len(columns))):
        values, sd = draws.values[i, j, horizon], draws.sd[i, j, horizon]
        ax.set(title=style.text(f"{columns[j]} → {rows[i]}"), yticks=[])
        if draws.fixed[i, j, horizon]:
            ax.text(0.5, 0.5, "fixed", ha="center", transform=ax.transAxes)
            continue
        # A few wild draws would squeeze the rest into one bar.
        low, high = np.quantile(values, [0.002, 0.998])
        edges = np.linspace(low, high, 36)
        ax.stairs(
            np.histogram(values, edges)[0] / (len(values) * (edges[1] - edges[0])),
            edges,
            fill=True,
            color="0.75",
        )
        ax.plot(
            edges,
            np.exp(-0.5 * ((edges - values.mean()) / sd) ** 2) / (sd * np.sqrt(2 * np.pi)),
            **style.line_style(1),
        )
        ax.axvline(draws.estimate[i, j, horizon], color="black")
        ax.locator_params(axis="x", nbins=4)
    style.axis_labels(
        figure,
        f"draws at horizon {horizon}, with the estimate (solid) and a normal density (dashed)",
    )
    return figure
