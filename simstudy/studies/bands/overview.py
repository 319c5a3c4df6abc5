"""The picture that opens a coverage report, and the words of its tables."""

import math
import textwrap

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from simstudy.checks.coverage.verdict import (
    FALLS_SHORT,
    HOLDS,
    ODDS,
    UNDECIDED,
    least_average,
    too_low,
)
from simstudy.report import Page, style

# Darker for worse, so that the picture reads without colour too.
_COLOURS = {HOLDS: "#e3f1fb", UNDECIDED: "#bdbdbd"}
_SHORTFALLS = [(0.15, "#c8600f"), (0.35, "#93380a"), (math.inf, "#4f1c04")]
_MOST_ROWS = 60  # in one picture


def rule(level: float) -> str:
    """The rule of the verdicts, in words."""
    return (
        f"A method holds if the samples rule out a coverage as low as {100 * too_low(level):.4g}% "
        f"at every point, its average coverage is at least {100 * least_average(level):.4g}%, and "
        "at most a tenth of the samples failed. It falls short if they show that it misses its "
        "level, at some point or on average, or fails more often. Otherwise it is undecided. "
        f"At any number of samples, a band that covers {100 * too_low(level):.4g}% at one point "
        f"holds at most one time in {ODDS}, and one that covers {100 * level:g}% everywhere falls "
        "short as rarely."
    )


def overview(page: Page, table: pd.DataFrame, level: float, over: str) -> None:
    """``table`` holds the standings of all cells, each named in the column ``row``."""
    caption = f"Lowest coverage in % over {over}, for a nominal {100 * level:g}%."
    for present, note in (
        (table["joint"].any(), "Joint bands are judged on whole paths."),
        (table["failed"].any(), "* Some samples failed."),
        ((table["unbounded"] > 0).any(), "∞ Some bands are unbounded."),
        (table["lowest"].isna().any(), "A dash: not run there, or does not apply."),
    ):
        if present:
            caption += f" {note}"
    rows = table["row"].unique()
    for start in range(0, len(rows), _MOST_ROWS):
        part = table[table["row"].isin(rows[start : start + _MOST_ROWS])]
        name = f"lowest_coverage_from_{start + 1}" if start else "lowest_coverage"
        page.figure(name, _picture(part, level), caption)


def worded(table: pd.DataFrame) -> pd.DataFrame:
    """Standings as a reader sees them."""
    kinds = table["joint"].map({True: " (joint)", False: ""})
    shown = pd.DataFrame(
        {
            "Cell": table["cell"].mask(table["cell"].duplicated(), ""),
            "Rank": table["rank"],
            "Method": table["method"] + kinds,
            "Verdict": table["verdict"],
            "Lowest coverage, %": 100 * table["lowest"],
            "Average coverage, %": 100 * table["coverage"],
            "Its Monte Carlo error": 100 * table["mcse"],
            "Whole path, %": 100 * table["whole path"],
            "Relative length": table["length"].map(ratio),
            "Relative interval score": table["score"].map(ratio),
        }
    )
    if table["failed"].any():
        shown["Failed samples"] = table["failed"]
    if (table["unbounded"] > 0).any():
        shown["Unbounded, %"] = 100 * table["unbounded"]
    return shown if table["cell"].any() else shown.drop(columns="Cell")


def ratio(value: float) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "unbounded"
    return f"{value:.2f}" if value < 1000 else f"{value:.2g}"


@style.styled
def _picture(table: pd.DataFrame, level: float) -> Figure:
    rows = list(table["row"].unique())
    columns = _in_order(table)
    methods = list(columns.index)
    headings = [f"{m} (joint)" if joint else m for m, joint in columns["joint"].items()]
    labels = [textwrap.fill(row, 34) for row in rows]
    lines = max(label.count("\n") + 1 for label in labels)
    width = 0.07 * min(max(map(len, rows)), 34) + 0.32 * len(methods) + 0.4
    height = (0.11 + 0.15 * lines) * len(rows) + 0.062 * max(map(len, headings)) + 1.05
    figure = Figure(figsize=(max(width, 4.6), height), layout="constrained")
    ax = figure.subplots()
    for entry in table.to_dict("records"):
        x, y = methods.index(entry["method"]), rows.index(entry["row"])
        holds = entry["verdict"] == HOLDS
        colour = _colour(entry["verdict"], level - entry["lowest"])
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=colour, ec="white", lw=1.5))
        if holds and not entry["joint"] and entry["rank"] == 1:
            ax.add_patch(Rectangle((x - 0.45, y - 0.43), 0.9, 0.86, fill=False, lw=1, zorder=2))
        shown = _entry(entry["lowest"], entry["failed"], entry["unbounded"])
        ax.text(
            x,
            y,
            shown,
            color="white" if colour in dict(_SHORTFALLS).values() else "black",
            weight="bold" if holds else "normal",
            size=9 if len(shown) < 4 else 7,
            ha="center",
            va="center_baseline",
        )
    ax.set(xlim=(-0.5, len(methods) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    ax.xaxis.tick_top()
    ax.set_xticks(range(len(methods)), list(map(style.text, headings)), rotation=90)
    ax.set_yticks(range(len(rows)), list(map(style.text, labels)))
    ax.tick_params(length=0, labelsize=8.5)
    ax.spines[:].set_visible(False)
    key = _key(level)
    figure.legend(handles=key, loc="outside lower center", ncols=2, handlelength=1.4)
    return figure


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Methods that hold most often come first, the shorter before the longer; joint bands last."""
    holds = table["verdict"] == HOLDS
    methods = (
        table.assign(holds=holds, length=table["length"].where(holds))
        .groupby("method", sort=False)
        .agg({"joint": "any", "holds": "sum", "length": "median", "lowest": "mean"})
    )
    return methods.sort_values(list(methods), ascending=[True, False, True, False])


def _colour(verdict: str, shortfall: float) -> str:
    if verdict in _COLOURS:
        return _COLOURS[verdict]
    if math.isnan(shortfall):
        return _SHORTFALLS[-1][1] if verdict == FALLS_SHORT else "white"
    return next(colour for most, colour in _SHORTFALLS if shortfall <= most + 1e-9)


def _entry(lowest: float, failed: int, unbounded: float) -> str:
    if math.isnan(lowest):
        return "all*" if failed else "–"
    marks = [mark for mark, present in (("*", failed), ("∞", unbounded > 0)) if present]
    return f"{100 * lowest:.0f}{''.join(marks)}"


def _key(level: float) -> list[Patch]:
    below = (f"{FALLS_SHORT}, below {100 * (level - most):g}%" for most, _ in _SHORTFALLS[:-1])
    names = [FALLS_SHORT, *below]
    return [
        Patch(fc=_COLOURS[HOLDS], ec="black", label="shortest that holds"),
        *(Patch(fc=colour, label=name) for name, colour in _COLOURS.items()),
        *(Patch(fc=colour, label=name) for name, (_, colour) in zip(names, _SHORTFALLS)),
    ]
