"""The nine figures and the tables of Gursel (2002), chapter 1."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy import rejection_rate, select, to_table
from simstudy.report import Page, plot_measure, style
from simstudy.studies.gursel.claims import judge_claims

_PROCESSES = {"arch": "ARCH", "switching_arch": "Switching ARCH", "semi_markov": "Semi-Markov"}
_TESTS = {"mrr": "MRR", "gph": "GPH"}
_RATE = "rejection rate at 5%"
_BANDS = "Bands are 95% Monte Carlo intervals. The paper plots acceptance rates, one less these."


def fill(page: Page, cube: xr.Dataset) -> None:
    rates = rejection_rate(cube)
    table = to_table(rates)
    page.text(
        "The tests are applied to the squared series, at the 5% level. ARCH and switching ARCH "
        "have short memory, so their rejection rates are sizes; that of the semi-Markov process is "
        "power."
    )
    if "qu" in table["method"].to_numpy():
        page.text(
            "Qu's test has another null: that memory, short or long, is true. Its rates are no "
            "power against the semi-Markov process, but say how often it calls the memory spurious."
        )
    page.heading("The paper's claims, and what this run found")
    page.table(
        "claims",
        judge_claims(cube),
        'Section 6 and the conclusion. The paper\'s "size" is the acceptance rate.',
    )
    page.heading("Figures")
    if "example_path" in cube:
        _examples(page, cube)
    _rate_figures(
        page, table.assign(method=table["method"].map(lambda name: _TESTS.get(name, name)))
    )
    page.heading("Tables")
    for process in table["process"].unique():
        caption = (
            f"{_PROCESSES[process]}: rejection rates at 5%, with Monte Carlo errors in brackets."
        )
        page.table(
            f"rejection_{process}",
            select(rates, process=process).drop_vars("process"),
            caption,
            digits=4,
        )
    if "variance" in cube:
        names = [name for name in ("intercept", "slope", "variance", "acf_sum") if name in cube]
        parameters = (
            cube[names].to_dataframe().drop(columns="n").drop_duplicates(["process", "d", "stay"])
        )
        caption = (
            "Parameters, exact variances, and exact sums of five autocorrelations of the squares."
        )
        page.table("calibration", parameters.set_index(["process", "d", "stay"]), caption, digits=4)


def _rate_figures(page: Page, table: pd.DataFrame) -> None:
    def draw(number: int, part: pd.DataFrame, x: str, lines: str, caption: str) -> None:
        if len(part):
            figure = plot_measure(part, x, lines=lines, nominal=0.05, label=_RATE)
            held = [
                f"{c} = {part[c].iloc[0]}"
                for c in ("n", "d")
                if c not in (x, lines) and part[c].nunique() == 1
            ]
            if len(figure.axes) == 1:
                figure.axes[0].set_title(", ".join([*part["method"].unique(), *held]))
            page.figure(f"figure_{number}", figure, f"Figure {number}. {caption} {_BANDS}")

    arch, switching, semi_markov = (table[table["process"] == name] for name in _PROCESSES)
    draw(4, arch, "d", "n", "Size under ARCH calibrated to each d.")
    draw(5, semi_markov, "d", "n", "Power against the semi-Markov process.")
    for number, test in ((6, "MRR"), (7, "GPH")):
        part = switching[switching["method"] == test].rename(columns={"stay": "p = q"})
        draw(number, part, "p = q", "n", f"Size of {test} under switching ARCH.")
    both = pd.concat([arch, switching]) if len(arch) and len(switching) else table[:0]
    names = ["ARCH" if np.isnan(stay) else f"switching, p = q = {stay}" for stay in both["stay"]]
    both = both.assign(process=names).drop(columns="stay")
    for number, test in ((8, "MRR"), (9, "GPH")):
        draw(
            number,
            both[both["method"] == test],
            "d",
            "process",
            f"Size of {test} under ARCH and switching ARCH.",
        )


def _examples(page: Page, cube: xr.Dataset) -> None:
    """The paper's cells where the run has them, and else the nearest."""
    cells = cube[["variance"]].to_dataframe().dropna(subset="variance")
    if "example_levels" in cube:
        semi_markov = cells[cells["process"] == "semi_markov"]
        cell = cube.isel(cell=(semi_markov["d"] - 0.4).abs().idxmin())
        caption = f"Figure 1. Fifty levels of the semi-Markov process with d = {cell['d'].item()}."
        page.figure("figure_1", _levels(cell["example_levels"].dropna("t")), caption)
    ordered = cells.sort_values(["d", "stay", "n"], ascending=[False, False, True])
    paths = {}
    for process, name in _PROCESSES.items():
        for at, row in ordered[ordered["process"] == process].head(1).iterrows():
            stay = f", p = q = {row['stay']}" if process == "switching_arch" else ""
            paths[f"{name}, d = {row['d']}{stay}"] = cube["example_path"].isel(cell=at).to_numpy()
    page.figure(
        "figure_2",
        _paths(paths),
        "Figure 2. One path of each process, from the same shocks if n and d are the same.",
    )
    page.figure(
        "figure_3",
        _autocorrelations(paths),
        "Figure 3. Sample autocorrelations of the squares of those paths.",
    )


@style.styled
def _levels(levels: xr.DataArray) -> Figure:
    figure, (ax,) = style.panels(1)
    ax.stairs(levels, np.arange(len(levels) + 1) + 0.5, baseline=None, color="black")
    ax.set(xlabel="t", ylabel="level of the variance", yscale="log")
    return figure


@style.styled
def _paths(paths: dict[str, np.ndarray]) -> Figure:
    figure, axes = style.panels(len(paths), 1, 1.4, sharex=True)
    figure.set_figwidth(7)
    for ax, (name, path) in zip(axes, paths.items()):
        ax.plot(np.arange(1, len(path) + 1), path, color="black", linewidth=0.6)
        ax.set_title(name)
    style.axis_labels(figure, "t")
    return figure


@style.styled
def _autocorrelations(paths: dict[str, np.ndarray], lags: int = 50) -> Figure:
    figure, axes = style.panels(len(paths), sharey=True)
    for ax, (name, path) in zip(axes, paths.items()):
        x = path**2 - np.mean(path**2)
        ax.axhspan(*np.array([-1.96, 1.96]) / np.sqrt(len(x)), color="0.88", lw=0)
        ax.vlines(
            range(1, lags + 1),
            0,
            [x[k:] @ x[:-k] / (x @ x) for k in range(1, lags + 1)],
            color="black",
            lw=0.9,
        )
        style.reference_line(ax, 0)
        ax.set_title(name.replace(", ", "\n", 1))
    style.axis_labels(figure, "lag; the band is ±1.96/√n", "autocorrelation")
    return figure
