"""Which band to use, judged from a coverage check."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.engine.cube.reading import provenance
from simstudy.intervals.registry import METHODS
from simstudy.intervals.rules.local_projection import LocalProjection
from simstudy.measures import coverage, interval_length

AXES = ("response", "shock", "horizon")
TOLERANCE = 0.05
FEWEST_SAMPLES = 100
MOST_FAILURES = 0.1


@dataclass(frozen=True)
class Recommendation:
    """``method`` is the one to use; if it does not ``hold``, it is only the least bad."""

    method: str
    holds: bool
    text: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        table = self.table.to_string(float_format="{:.3f}".format)
        return "\n\n".join([self.text, table, *self.notes])


def covers_enough(rate: xr.DataArray, mcse: xr.DataArray, level: float) -> xr.DataArray:
    """Whether coverage is near the level, on average and at each response, shock and horizon."""
    on_average = rate.mean(AXES) >= level - TOLERANCE / 2
    at_worst = (rate + 2 * mcse).min(AXES) >= level - TOLERANCE
    return on_average & at_worst


def recommend(cube: xr.Dataset) -> Recommendation:
    """Choose the shortest of the bands that hold their level.

    A method holds if, under every model tried, its average coverage is at most half the tolerance
    of five points below the level, no response at any horizon is more than the tolerance and two
    Monte Carlo errors below it, and at most a tenth of the samples failed.

    Parameters
    ----------
    cube : Dataset
        The result of ``check_coverage``; or a part, as ``select(cube, shock="rate")``, to judge
        only those responses.

    Returns
    -------
    Recommendation
        The ``method``, whether it ``holds`` or is only the least bad, a ``text`` that says so, the
        ``table`` of all methods, and ``notes`` on which models were tried and why.
    """
    settings = provenance(cube)["settings"]
    level = settings["level"]
    cube = _with_all_axes(cube)
    found = coverage(cube)
    medians = interval_length(cube, "median")
    value = found["value"]
    lengths = medians["value"]
    everywhere = ("model", *AXES)
    shortest = lengths.min("method")
    relative = (lengths / shortest).where(~np.isinf(lengths), np.inf)
    relative = relative.where(value.notnull() & (shortest > 0))
    table = xr.Dataset(
        {
            "average": value.mean(AXES).min("model"),
            "lowest": value.min(everywhere),
            "mcse_of_lowest": found["mcse"].where(value == value.min(everywhere)).max(everywhere),
            "relative_length": relative.median(everywhere),
            "failed": (cube["status"] > 0).mean("rep").max("model"),
        }
    ).to_dataframe()
    untried = value.isnull().all(AXES)  # as when every sample failed, which is counted below
    enough = covers_enough(value, found["mcse"], level) | untried
    covers = (enough.all("model") & ~untried.all("model")).to_numpy()
    table["holds"] = covers & (table["failed"] <= MOST_FAILURES)
    holds = bool(table["holds"].any())
    method = str(
        table[table["holds"]]["relative_length"].idxmin() if holds else table["lowest"].idxmax()
    )
    ours = value.sel({"method": method})
    row = table.loc[method]
    at = ours.isel(ours.argmin(...)).coords  # type: ignore[arg-type]
    weakest = (
        f"Its {level:.0%} bands cover {row['average']:.0%} of the time on average under the "
        f"hardest model tried, and least often ({row['lowest']:.0%}) for the response of "
        f"{at['response'].item()} to {at['shock'].item()} at horizon {at['horizon'].item()} under "
        f"the {at['model'].item().replace('_', ' ')} model."
    )
    if unbounded := float(medians["unbounded"].sel({"method": method}).where(ours.notnull()).max()):
        weakest += f" Up to {unbounded:.1%} of its sets are unbounded, and those say little."
    if isinstance(METHODS.get(method.partition(":")[0]), LocalProjection):
        weakest += " Its estimates are those of local projections, not the VAR's."
    if caution := settings.get("caution"):
        weakest += f" {caution}"
    opening = (
        f"Use {method}: it is the shortest of the methods that hold."
        if holds
        else f"No method holds its level for this model. The least bad is {method}; treat its "
        "bands as too narrow."
    )
    if (samples := cube.sizes["rep"]) < FEWEST_SAMPLES:
        holds = False
        opening = (
            f"{samples} samples are too few for a verdict, which needs {FEWEST_SAMPLES}; "
            f"{method} leads so far."
        )
    return Recommendation(
        method, holds, f"{opening} {weakest}", table, tuple(settings.get("notes", ()))
    )


def _with_all_axes(cube: xr.Dataset) -> xr.Dataset:
    """Selecting one label drops its axis, which the limits get back here."""
    dropped = [axis for axis in ("model", "method", *AXES) if axis not in cube.dims]
    if not dropped:
        return cube
    status = cube["status"].expand_dims([axis for axis in dropped if axis not in AXES])
    return cube.expand_dims(dropped).assign(status=status.drop_vars(AXES, errors="ignore"))
