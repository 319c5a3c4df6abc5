"""The report of a coverage study: the answer first, then each design's curves and tables."""

import json
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from simstudy import provenance
from simstudy.checks.coverage.verdict import FALLS_SHORT, HOLDS, UNDECIDED
from simstudy.intervals.registry import KNOWN_BAD
from simstudy.report import Page
from simstudy.report.facets import title
from simstudy.studies.bands.estimators import describe_estimators, estimator_figures, has_estimates
from simstudy.studies.bands.horizons import by_horizon, horizon_figures
from simstudy.studies.bands.overview import overview, ratio, rule, worded
from simstudy.studies.bands.standings import NOT_RUN, standings, with_truth
from simstudy.studies.registry import TitleAndFill


@dataclass
class _Design:
    """A table for each of its cells."""

    standings: list[pd.DataFrame] = field(default_factory=list)
    curves: list[pd.DataFrame] = field(default_factory=list)
    estimators: list[pd.DataFrame] = field(default_factory=list)


def is_of_shares(cube: xr.Dataset) -> bool:
    return provenance(cube)["settings"].get("quantity") == "variance_shares"


def _subject(cube: xr.Dataset) -> str:
    """What the bands are for, as a title says it."""
    noun = "variance shares" if is_of_shares(cube) else "impulse responses"
    form = provenance(cube)["settings"].get("form")
    if form not in ("difference", "accumulated"):
        return noun
    return f"{noun} of the {'differenced' if form == 'difference' else form} variables"


def page_for(cube: xr.Dataset) -> TitleAndFill | None:
    if not {"lower", "upper", "truth"} <= set(cube):
        return None
    if not {"response", "shock", "horizon"} <= set(cube["lower"].dims):
        return None
    heading = f"Coverage of bands for {_subject(cube)}"
    name = cube.attrs["study"]
    adds_nothing = name in ("coverage", "intervals")
    return heading if adds_nothing else f"{heading}: {name}", fill


def fill(page: Page, cube: xr.Dataset) -> None:
    if "level" not in (settings := provenance(cube)["settings"]):
        cube = cube.assign_attrs(settings=json.dumps(settings | {"level": 0.95}))
    level = settings.get("level", 0.95)
    shares = is_of_shares(cube)
    noun = "variance share" if shares else "response"
    designs = _designs(cube, level)
    if not designs:
        return
    table = pd.concat([t for d in designs.values() for t in d.standings], ignore_index=True)
    page.text(_answer(table, level))
    ran = table[(table["verdict"] != NOT_RUN).groupby(table["method"]).transform("any")]
    overview(page, ran if len(ran) else table, level, f"{noun}s and horizons")
    page.text(
        f"{rule(level)} Methods that hold are ranked by length; then come the undecided and the "
        f"rest, by their lowest coverage. {noun.capitalize()}s fixed by a restriction are left out."
    )
    for method in ran["method"].unique():
        if fault := KNOWN_BAD.get(method.partition(":")[2]):
            page.text(f"Do not use {method}. {fault[0].upper()}{fault[1:]}.")
    page.contents()
    _add_choices(page, table)
    for number, (name, design) in enumerate(designs.items(), start=1):
        file = name if re.fullmatch("[a-z][a-z0-9_]{0,40}", name) else f"Design{number}"
        page.heading(f"Design {name}" if "design" in cube.coords else "Coverage and length")
        curves = pd.concat(design.curves, ignore_index=True)
        if len(curves):
            horizon_figures(page, file, _common_first(curves, table), level, noun)
        with page.folded("The ranking in each cell"):
            ranking = pd.concat(map(_by_rank, design.standings), ignore_index=True)
            page.table(
                f"ranking_{file}",
                worded(ranking),
                f"Length is the median over {noun}s and horizons of the ratio to the shortest "
                "band. The interval score adds a penalty for misses to the length.",
                digits=1,
                data=ranking.drop(columns=["design", "row"]),
            )
        if design.estimators:
            with page.folded("Bias and RMSE of the estimates"):
                estimator_figures(page, file, design.estimators, shares)


def _designs(cube: xr.Dataset, level: float) -> dict[str, _Design]:
    factors = provenance(cube)["factors"]
    dims = [dim for dim in cube["status"].dims if dim not in ("method", "rep")]
    designs: dict[str, _Design] = {}
    for position in np.ndindex(*(cube.sizes[dim] for dim in dims)):
        cell = cube.isel(dict(zip(dims, position)))
        if cell["truth"].isnull().all() or (cell["status"] < 0).all():
            continue
        cell = with_truth(cell)
        labels = {name: cell[name].item() for name in factors}
        row = title(labels) or "the process"
        name = str(labels.pop("design", "all"))
        design = designs.setdefault(name, _Design())
        design.standings.append(standings(cell, title(labels), level).assign(design=name, row=row))
        design.curves.append(by_horizon(cell, title(labels)))
        if has_estimates(cell):
            design.estimators.append(describe_estimators(cell, title(labels), is_of_shares(cube)))
    return designs


def _answer(table: pd.DataFrame, level: float) -> str:
    """Which method holds in most cells, and where none does."""
    table = table[table["verdict"] != NOT_RUN]
    if not table["lowest"].notna().any():
        return "There are too few samples for a verdict; the picture shows the coverage so far."
    if not table["joint"].all():
        table = table[~table["joint"]]
    held = table[table["verdict"] == HOLDS]
    nominal = f"its {100 * level:g}% level"
    if held.empty:
        lowest = table.fillna({"lowest": 0}).groupby("method", sort=False)["lowest"].min()
        falls_short = (table["verdict"] == FALLS_SHORT).groupby(table["method"]).any()
        if not falls_short.all():
            lowest = lowest[~falls_short]
            return (
                f"No method is shown to hold {nominal}: there are too few samples for a verdict on "
                f"{lowest.idxmax()}, which leads so far. Its coverage falls to {lowest.max():.0%}."
            )
        opening = f"No method holds {nominal}"
        if (table["verdict"] == UNDECIDED).any():
            opening += " in every cell, and none is shown to in any"
        return (
            f"{opening}. The least bad is {lowest.idxmax()}, whose coverage falls "
            f"to {lowest.max():.0%}."
        )
    tally = held.groupby("method", sort=False)["length"].agg(["size", "median"])
    best = tally.sort_values(["size", "median"], ascending=[False, True]).index[0]
    own = table[table["method"] == best]
    cells = table["row"].nunique()
    count = (own["verdict"] == HOLDS).sum()
    worst = f"its lowest coverage is {own['lowest'].min():.0%}"
    if count == cells:
        where = f" in all {cells} cells" if cells > 1 else ""
        return f"The shortest method that holds {nominal}{where} is {best}; {worst}."
    text = (
        f"The method that holds {nominal} most often is {best}: in {count} of the {len(own)} cells "
        "where it ran."
    )
    if undecided := (own["verdict"] == UNDECIDED).sum():
        text += f" It is undecided in {undecided}."
    if len(own) > count:
        weakest = own[own["verdict"] != HOLDS].sort_values("lowest").iloc[0]
        text += f" It does worst in the cell {weakest['row']}"
        text += f" ({weakest['lowest']:.0%})." if pd.notna(weakest["lowest"]) else "."
    if without := cells - held["row"].nunique():
        text += f" In {without} of all {cells} cells no method is shown to hold."
    return text


def _add_choices(page: Page, table: pd.DataFrame) -> None:
    rows = []
    for row, cell in table.groupby("row", sort=False):
        ranked = cell[cell["rank"].notna()].sort_values("rank")
        if ranked.empty:
            continue
        first = ranked.iloc[0]
        others = ranked["method"][ranked["verdict"] == HOLDS].iloc[1:]
        undecided = ranked["method"].iloc[1:][ranked["verdict"] == UNDECIDED]
        rows.append(
            {
                "Cell": row,
                "Method": first["method"],
                "Verdict": first["verdict"],
                "Lowest coverage, %": 100 * first["lowest"],
                "Relative length": ratio(first["length"]),
                "Also hold, by length": ", ".join(others),
                "Undecided": ", ".join(undecided),
            }
        )
    page.heading("The best method in each cell")
    columns = ["design", "cell", "method", "joint", "rank", "verdict", "lowest", "coverage"]
    page.table(
        "verdicts",
        pd.DataFrame(rows),
        "The shortest that holds; or else the undecided one, or any, whose lowest coverage is "
        "highest. tables/verdicts.csv has every method.",
        digits=1,
        data=table[[*columns, "length", "unbounded", "failed"]].round(4),
    )


def _by_rank(cell: pd.DataFrame) -> pd.DataFrame:
    absent = cell["verdict"] == NOT_RUN
    return pd.concat([cell[~absent].sort_values("rank", kind="stable"), cell[absent]])


def _common_first(curves: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Methods that only some cells have come last, so that the others keep their line styles."""
    absences = (table["verdict"] == NOT_RUN).groupby(table["method"]).sum()
    return curves.sort_values("method", key=lambda m: m.map(absences), kind="stable")
