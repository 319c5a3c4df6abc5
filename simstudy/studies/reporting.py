"""The report of a stored run, drawn from its cube alone."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from simstudy import failures, open_run, provenance, summarise, to_table
from simstudy._core.files import PathLike, user_path
from simstudy._core.tables import write_csv
from simstudy.engine.cube.notes import Notes, notes_of, warning_totals
from simstudy.measures.convergence import describe_unconverged

if TYPE_CHECKING:
    from simstudy.report import Page


def write_report(out: PathLike) -> Path:
    """Write the figures, tables and ``report.html`` of the run in a folder, without simulating.

    An unfinished run is reported as far as it has come, and marked so on the page and its figures.

    Parameters
    ----------
    out : path
        The folder of a run.

    Returns
    -------
    Path
        That of ``report.html``.
    """
    from simstudy.report import Page  # matplotlib takes a second to import
    from simstudy.studies import pages

    out = user_path(out)
    cube = open_run(out)
    facts = provenance(cube)
    if not facts["finished"]:
        write_csv(to_table(summarise(cube)), out / "summary-unfinished.csv")
    elif not (out / "summary.csv").exists():
        write_csv(to_table(summarise(cube)), out / "summary.csv")
    title, fill = pages.page_for(cube)
    page = Page(title, out, stamp="" if facts["finished"] else "Unfinished run: partial results")
    failed = failures(cube)
    lost = f"{len(failed):,} replications failed. They are left out of every measure"
    # Pages of bands open with their answer, and mark failures in its picture.
    if len(failed) and fill not in pages.MARK_FAILURES:
        page.text(f"{lost} and listed below.")
    if fits := describe_unconverged(cube):
        page.text(f"The measures include {fits}.")
    notes = notes_of(cube)
    if notes and notes["doubt"]:
        page.text(f"Warning: {notes['doubt']}.")
    if reading := facts.pop("reading", None):
        with page.folded("How the table of replications was read"):
            page.text(f"{'; '.join(reading)}.")
    if _has_results(cube):
        fill(page, cube)
    if len(failed):
        page.heading("Failures")
        if fill in pages.MARK_FAILURES:
            page.text(f"{lost}.")
        causes = (
            failed.groupby(["method", "message"], sort=False).size().rename("count").reset_index()
        )
        has = "lists" if reading else "has the command that replays"
        page.table(None, causes, f"failures.csv {has} each one.")
    if notes:
        _add_warnings(page, notes)
        _add_times(page, notes)
    page.heading("The run")
    settings = facts.pop("settings") | {"replications": cube.sizes["rep"]} | facts.pop("versions")
    shown = {name: value for name, value in (settings | facts).items() if value not in ([], None)}
    names = [name.replace("_", " ") for name in shown]
    with page.folded("Settings and versions"):
        page.table(None, pd.DataFrame({"": names, "value": list(map(_in_words, shown.values()))}))
    return page.write()


def _in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _add_warnings(page: "Page", notes: Notes) -> None:
    if totals := warning_totals(notes):
        page.heading("Warnings")
        table = pd.DataFrame(totals, columns=["method", "message", "count"])
        page.table(None, table, "Replications that raised each; warnings.csv has them by cell.")


def _add_times(page: "Page", notes: Notes) -> None:
    if not notes["seconds"]:
        return
    times = pd.DataFrame(notes["seconds"], columns=["cell", "method", "seconds"])
    milliseconds = (1000 * times["seconds"]).groupby(times["method"], sort=False)
    table = milliseconds.agg(["mean", "min", "max"]).reset_index()
    page.heading("Time")
    with page.folded("The cost of each method"):
        page.table(None, table, "Milliseconds for a replication, over the cells.", digits=4)


def _has_results(cube: xr.Dataset) -> bool:
    return any("rep" in cube[name].dims for name in cube.data_vars if name != "status")
