"""The report of a stored run, drawn from its cube alone."""

from pathlib import Path

import pandas as pd
import xarray as xr

from simstudy._core.files import PathLike
from simstudy._core.tables import write_csv
from simstudy.engine.cubes import failures, provenance
from simstudy.engine.results import open_run
from simstudy.measures import summarise, to_table


def write_report(out: PathLike) -> Path:
    """Write the figures, tables and ``report.html`` of the run in a folder, without simulating.

    An unfinished run is reported as far as it has come, and marked so on the page and its figures.
    """
    from simstudy.report import Page  # matplotlib takes a second to import
    from simstudy.studies import pages

    cube = open_run(out)
    facts = provenance(cube)
    if not facts["finished"]:
        write_csv(to_table(summarise(cube)), Path(out, "summary-unfinished.csv"))
    elif not Path(out, "summary.csv").exists():
        write_csv(to_table(summarise(cube)), Path(out, "summary.csv"))
    title, fill = pages.page_for(cube)
    page = Page(title, out, stamp="" if facts["finished"] else "Unfinished run: partial results")
    failed = failures(cube)
    if len(failed):
        page.text(
            f"{len(failed):,} replications failed. They are left out of every measure and "
            "listed below."
        )
    if _has_results(cube):
        fill(page, cube)
    if len(failed):
        page.heading("Failures")
        causes = (
            failed.groupby(["method", "message"], sort=False).size().rename("count").reset_index()
        )
        page.table(None, causes, "failures.csv has the command that replays each one.")
    page.heading("The run")
    settings = facts.pop("settings") | {"replications": cube.sizes["rep"]} | facts.pop("versions")
    shown = {name: value for name, value in (settings | facts).items() if value not in ([], None)}
    page.table(None, pd.DataFrame({"": list(shown), "value": list(map(str, shown.values()))}))
    return page.write()


def _has_results(cube: xr.Dataset) -> bool:
    return any("rep" in cube[name].dims for name in cube.data_vars if name != "status")
