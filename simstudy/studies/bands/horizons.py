"""Coverage and length by horizon."""

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.checks.coverage.stored_bands import ends, gap, is_joint
from simstudy.measures.definitions.coverage import covers
from simstudy.measures.reduction import average, median
from simstudy.measures.slabs import lengths
from simstudy.report import Page, plot_measure


def by_horizon(cell: xr.Dataset, name: str) -> pd.DataFrame:
    """A long table of coverage and length. Joint bands are in it only if there are no others."""
    ran = [m for m in cell["method"].to_numpy() if (cell["status"].sel({"method": m}) == 0).any()]
    rows = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for method in [m for m in ran if not is_joint(cell, m)] or ran:
            lower, upper, truth = ends(cell, method)
            hits = covers(lower, upper, truth, *gap(cell, method))
            medians = median(lengths(lower, upper))[0]
            for at, horizon in enumerate(cell["horizon"].to_numpy()):
                free = ~np.isnan(truth[:, :, at, 0])
                value, error, _ = average(average(hits[:, :, at][free].T)[0])
                here = medians[:, :, at][free]
                length = np.exp(average(np.log(here[here > 0]))[0])
                rows += [
                    (name, method, horizon, "coverage", float(value), float(error)),
                    (name, method, horizon, "length", float(length), 0.0),
                ]
    return pd.DataFrame(rows, columns=["cell", "method", "horizon", "measure", "value", "mcse"])


def horizon_figures(
    page: Page, file: str, table: pd.DataFrame, level: float, noun: str = "response"
) -> None:
    rates = table[table["measure"] == "coverage"]
    page.figure(
        f"coverage_{file}",
        plot_measure(rates, "horizon", nominal=level, label="coverage"),
        f"Coverage by horizon, averaged over {noun}s, against the nominal level.",
    )
    part = table[table["measure"] == "length"]
    caption = f"Median length by horizon: the geometric mean over {noun}s."
    if (unbounded := np.isinf(part["value"])).any():
        caption += " A line breaks off where the median band is unbounded."
        part = part.assign(value=part["value"].mask(unbounded))
    figure = plot_measure(part, "horizon", label="length")
    if part["value"].max() > 100 * part["value"].min():
        for ax in figure.axes:
            ax.set_yscale("log")
    page.figure(f"length_{file}", figure, caption)
