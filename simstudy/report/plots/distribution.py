"""Densities and QQ plots of an estimate or its studentised error."""

import inspect
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtr, ndtri

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy._core.types import Array
from simstudy.report import style
from simstudy.report.facets import MEASURED, groups, line_factors, varying
from simstudy.report.labels import FigureLabels
from simstudy.report.plots.samples import samples

_FENCE = 4  # interquartile ranges beyond a quartile, where an axis ends at the latest
_POINTS = 200
_MOST_BINS = 20_000
_GREY = "0.85"


class _Line(NamedTuple):
    name: str
    look: dict[str, Any]
    ordered: Array


@style.styled
def plot_distribution(
    cube: xr.Dataset,
    kind: Literal["density", "qq"] = "density",
    *,
    studentised: bool = False,
    reference: Any = None,
    name: str | None = None,
    truth: Any = None,
    label: str = "",
    labels: Mapping[Any, str] | None = None,
    math: bool = False,
    log: style.LogAxes = None,
) -> Figure:
    """Draw the distribution of an estimate, or of its studentised error, against a reference law.

    Only valid replications count. An axis ends at most four interquartile ranges beyond the
    quartiles. Values further out still count, and the panel gives their share.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    kind : {"density", "qq"}
        Gaussian kernel densities, or quantiles against those of the reference. A QQ plot has the
        pointwise 95% band of a sample from the reference, as large as the panel's smallest.
    studentised : bool
        Whether to draw (estimate − truth) / se.
    reference : distribution or callable, optional
        A continuous law such as ``scipy.stats.chi2(2)``, or a function of factors that returns one,
        such as ``lambda n: stats.t(n - 1)``. For a studentised error it is the standard normal.
        An estimate has none, and its QQ plot shows normal quantiles without a band.
    name : str, optional
        The output to draw; by default ``estimate``, or a method's plain result.
    truth : float, array_like or dict, optional
        For a studentised error; by default the cube's own.
    label : str
        The name of what is drawn.
    labels, math
        Words for factors and levels, as in ``journal_table``.
    log : {"x", "y", "xy"}, optional
        The axes that are logarithmic.

    Returns
    -------
    Figure
        With a line for each method, and a panel for each cell and label.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy.report import plot_distribution, save_figure
    >>> def skewed(rng, n):
    ...     return rng.exponential(size=n)
    >>> def average(x):
    ...     return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}
    >>> cube = ss.Study(ss.grid(n=[5, 20]), skewed, {"mean": average}, truth=1).run(500)
    >>> png = save_figure(plot_distribution(cube, "qq", studentised=True), "t_ratio")
    """
    from scipy.stats import norm

    check_choice("kind", kind, ("density", "qq"))
    words = FigureLabels(labels, math)
    table, found = samples(cube, studentised, name, truth)
    method = line_factors(table, "method")
    parts = list(groups(table, varying(table, method), words))
    numbers = {key: number for number, (key, _) in enumerate(groups(table, method, words))}
    figure, axes = style.panels(len(parts), height=2.3)
    least = [found[int(at)][0] for at in table["value"]]
    handles: dict[str | None, Any] = {}
    for ax, (heading, part) in zip(axes, parts):
        lines = [
            _Line(key, style.line_style(numbers[key]), found[int(rows["value"].iloc[0])])
            for key, rows in groups(part, method, words)
        ]
        law = _law(norm() if reference is None and studentised else reference, part)
        if kind == "density":
            style.log_axes(ax, log, x=least, y=())
            handles |= _densities(ax, lines, law)
        else:
            style.log_axes(ax, log, x=(law or norm).ppf([1e-9]), y=least)
            handles |= _quantiles(ax, lines, law, norm)
        _write_counts(ax, lines, cube.sizes["rep"], kind)
        ax.set_title(heading)
    what = words.parse(label) or words.factor(
        "studentised error" if studentised else name or "estimate"
    )
    if kind == "density":
        style.axis_labels(figure, what, "density")
    else:
        style.axis_labels(
            figure, f"{'normal' if reference is None else 'reference'} quantile", what
        )
    law_name = "standard normal" if reference is None else "reference"
    keys = [key for key in (*numbers, None) if key in handles and key != ""]
    if keys:
        style.legend(figure, [handles[key] for key in keys], [key or law_name for key in keys])
    return figure


def _law(reference: Any, panel: pd.DataFrame) -> Any:
    """The reference law in a panel's cell."""
    if reference is None:
        return None
    if callable(reference) and not hasattr(reference, "ppf"):
        factors = panel.drop(columns=[*MEASURED, "method"], errors="ignore")
        levels = {name: factors[name].tolist()[0] for name in factors}
        parameters = inspect.signature(reference).parameters
        try:
            given = inspect.signature(reference).bind(
                **{name: level for name, level in levels.items() if name in parameters}
            )
        except TypeError as error:
            raise SimstudyError(
                f"the reference may name only the factors ({listing(levels)}): {error}"
            ) from None
        reference = reference(*given.args, **given.kwargs)
    try:
        is_law = np.isfinite(float(reference.pdf(reference.ppf(0.5))))
    except (AttributeError, TypeError):
        is_law = False
    require(
        is_law, "the reference must be one continuous law with valid parameters, such as stats.t(5)"
    )
    return reference


def _window(axis: Any, ordered: list[Array]) -> Array:
    """The limits that show the bulk of every sample, on the axis' own scale."""
    scale = axis.get_transform()
    ends = []
    for sample in ordered:
        finite = scale.transform(sample[np.isfinite(sample)])
        if not finite.size:
            continue
        # Where most values are equal, the quartiles say nothing of the rest.
        for tail in (0.25, 0.1, 0.01, 0):
            low, high = np.quantile(finite, [tail, 1 - tail])
            if low < high:
                break
        reach = _FENCE * (high - low)
        ends += [max(finite[0], low - reach), min(finite[-1], high + reach)]
    low, high = min(ends, default=0), max(ends, default=0)
    margin = 0.04 * (high - low) or 0.5 * abs(low) or 1
    return scale.inverted().transform(np.array([low - margin, high + margin]))


def _densities(ax: Any, lines: list[_Line], law: Any) -> dict[str | None, Any]:
    scale = ax.xaxis.get_transform()
    logarithmic = ax.get_xscale() == "log"
    bulk = law.ppf(np.linspace(0.001, 0.999, _POINTS)) if law else np.array([])
    bulk = bulk[bulk > 0] if logarithmic else bulk
    limits = _window(ax.xaxis, [bulk, *(line.ordered for line in lines)])
    low, high = scale.transform(limits)
    handles: dict[str | None, Any] = {}
    peaks = []
    for name, look, ordered in lines:
        at, height = _kernel_density(scale.transform(ordered), low, high)
        at = scale.inverted().transform(at)
        if logarithmic:
            height = height / (at * np.log(10))
        (handles[name],) = ax.plot(at, height, **look)
        peaks.append(height.max(initial=0))
        if ordered[0] == ordered[-1] and np.isfinite(ordered[0]):
            ax.axvline(ordered[0], **look)
    if law:
        at = np.union1d(scale.inverted().transform(np.linspace(low, high, _POINTS)), bulk)
        handles[None] = ax.fill_between(at, law.pdf(at), color=_GREY, lw=0, zorder=0)
        # Not the law's own peak, which may be infinite.
        peaks.append(law.pdf(law.ppf([0.25, 0.5, 0.75])).max())
    top = max(peaks) or 1
    ax.set(xlim=limits, ylim=(1e-4 * top, 10 * top) if ax.get_yscale() == "log" else (0, 1.3 * top))
    return handles


def _kernel_density(ordered: Array, low: float, high: float) -> tuple[Array, Array]:
    """Points between two limits, and there the density of the whole sample.

    The bandwidth is Silverman's rule of thumb. The kernel is reflected at an end where values
    pile up, so that a variance or a Wald statistic gets no mass below zero.
    """
    from scipy.ndimage import gaussian_filter1d

    finite = ordered[np.isfinite(ordered)]
    if not finite.size or finite[0] == finite[-1]:
        return np.array([]), np.array([])
    spread = np.ptp(np.quantile(finite, [0.25, 0.75])) / 1.34 or (high - low) / 20
    with np.errstate(over="ignore"):
        bandwidth = 0.9 * np.fmin(finite.std(), spread) * len(finite) ** -0.2
    # A thinning tail has only a few values within a bandwidth of its last.
    few = 2 + np.sqrt(len(finite)) / 2
    first, last = (
        edge if (np.abs(finite - edge) < bandwidth).sum() > few else edge + 4 * sign * bandwidth
        for sign, edge in ((-1, finite[0]), (1, finite[-1]))
    )
    start, end = max(first, low - 4 * bandwidth), min(last, high + 4 * bandwidth)
    # Bins narrower than the floats' spacing cannot be formed.
    narrowest = max(bandwidth / 5, 4 * np.spacing(max(abs(start), abs(end))))
    bins = int(np.clip((end - start) / narrowest, 1, _MOST_BINS))
    counts, edges = np.histogram(finite, bins, (start, end))
    width = (end - start) / bins
    height = gaussian_filter1d(counts / (len(ordered) * width), bandwidth / width, mode="reflect")
    return (edges[:-1] + edges[1:]) / 2, height


def _ranks(count: int) -> Array:
    """Which order statistics to draw, from 0: all in the tails, and fewer in the middle."""
    edge = ndtri(0.5 / count)
    return np.unique((count * ndtr(np.linspace(edge, -edge, _POINTS))).astype(int))


def _quantiles(ax: Any, lines: list[_Line], law: Any, normal: Any) -> dict[str | None, Any]:
    quantile = (law or normal).ppf
    counts = [len(line.ordered) for line in lines]
    expected = quantile((np.arange(max(counts)) + 0.5) / max(counts))
    shown = [line.ordered for line in lines]
    if law:
        shown.append(expected[expected > 0] if ax.get_yscale() == "log" else expected)
    ax.set(xlim=_window(ax.xaxis, [expected]), ylim=_window(ax.yaxis, shown))
    handles: dict[str | None, Any] = {}
    for name, look, ordered in lines:
        ranks = _ranks(len(ordered))
        at = quantile((ranks + 0.5) / len(ordered))
        marker = "o" if len(ordered) < 20 else ""
        (handles[name],) = ax.plot(at, ordered[ranks], marker=marker, **look)
    if law:
        count = min(counts)
        ranks = _ranks(count)
        # The k-th of n uniform numbers follows a beta law.
        band = (quantile(betaincinv(ranks + 1, count - ranks, p)) for p in (0.025, 0.975))
        at = quantile((ranks + 0.5) / count)
        handles[None] = ax.fill_between(at, *band, color=_GREY, lw=0, zorder=0)
        ax.plot(at, at, color="0.55", linewidth=0.6, zorder=1)
    return handles


def _write_counts(ax: Any, lines: list[_Line], reps: int, kind: str) -> None:
    """Say what the picture leaves out."""
    low, high = ax.get_xlim() if kind == "density" else ax.get_ylim()
    row = 0
    for name, look, ordered in lines:
        facts = [f"{len(ordered):,} valid"] if len(ordered) < reps else []
        if outside := np.mean((ordered < low) | (ordered > high)):
            facts.append(f"{100 * outside:.3g}% off the axis")
        if facts:
            ax.annotate(
                f"{name}: {', '.join(facts)}" if len(lines) > 1 else ", ".join(facts),
                (0, 1),
                (3, -8 * row),
                xycoords="axes fraction",
                textcoords="offset points",
                va="top",
                size=6.5,
                color=look["color"],
                in_layout=False,
            )
            row += 1
