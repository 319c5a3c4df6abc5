"""Which band to use, judged from a coverage check."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import require
from simstudy.checks.coverage.stored_bands import AXES, ends, gap, is_joint
from simstudy.checks.coverage.verdict import (
    FALLS_SHORT,
    HOLDS,
    MOST_FAILURES,
    UNDECIDED,
    VERDICTS,
    verdict,
    whole_paths,
    worst,
)
from simstudy.engine.cube.reading import provenance
from simstudy.intervals.registry import METHODS
from simstudy.intervals.rules.local_projection import LocalProjection
from simstudy.measures import coverage, interval_length, path_coverage
from simstudy.measures.definitions.coverage import covers

_OF_AXES = (("response", "of"), ("shock", "to"))


@dataclass(frozen=True)
class Recommendation:
    """``method`` is the one to use; if it does not ``hold``, it only leads or is the least bad."""

    method: str
    holds: bool
    text: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """That on ``method``: ``"holds"``, ``"undecided"`` or ``"falls short"``."""
        return str(self.table.loc[self.method, "verdict"])

    def __str__(self) -> str:
        table = self.table.drop(columns="holds").to_string(float_format="{:.3f}".format)
        return "\n\n".join([self.text, table, *self.notes])


def recommend(cube: xr.Dataset) -> Recommendation:
    """Choose the shortest of the bands that hold their level.

    Each method holds, falls short or is undecided. At a nominal 95% and any number of samples, a
    band that covers 85% at one point under one model holds at most one time in twenty, and one that
    covers 95% everywhere falls short as rarely. To hold, it must also cover 92.5% on average, and
    fail in at most a tenth of the samples. A joint band is judged on whole paths.

    Parameters
    ----------
    cube : Dataset
        The result of ``check_coverage``; or a part, as ``select(cube, shock="rate")``, to judge
        only those responses.

    Returns
    -------
    Recommendation
        The ``method``, its ``verdict`` and whether that is ``holds``, a ``text`` that says so, the
        ``table`` of all methods, and ``notes`` on which models were tried and why. If none holds,
        the method is the undecided one, or else any one, whose lowest coverage is highest.
    """
    settings = provenance(cube)["settings"]
    level = settings["level"]
    cube = _with_all_axes(cube)
    require(cube["truth"].notnull().any(), "restrictions fix all these responses; judge others")
    found = _judged_coverage(cube)
    medians = interval_length(cube, "median")
    value = found["value"]
    lengths = medians["value"]
    everywhere = ("model", *AXES)
    shortest = lengths.min("method")
    relative = (lengths / shortest).where(~np.isinf(lengths), np.inf)
    relative = relative.where(value.notnull() & (shortest > 0))
    samples = (cube["status"] >= 0).sum("rep")
    table = xr.Dataset(
        {
            "average": value.mean(AXES).min("model"),
            "lowest": value.min(everywhere),
            "mcse_of_lowest": found["mcse"].where(value == value.min(everywhere)).max(everywhere),
            "relative_length": relative.median(everywhere),
            "failed": ((cube["status"] > 0).sum("rep") / samples).max("model"),
        }
    ).to_dataframe()
    verdicts = np.array([_verdict_on(cube, method, level) for method in table.index])
    table["holds"] = verdicts == HOLDS
    table["verdict"] = verdicts
    table["samples"] = samples.min("model").to_numpy()
    method = str(ranked(table.dropna(subset="lowest"), "relative_length").index[0])

    ours = value.sel({"method": method})
    sentences = [_opening(table, method), _weakest(ours, level, is_joint(cube, method))]
    if (failed := table["failed"][method]) > MOST_FAILURES:
        sentences.append(f"It failed in up to {failed:.0%} of the samples.")
    if unbounded := float(medians["unbounded"].sel({"method": method}).where(ours.notnull()).max()):
        sentences.append(f"Up to {unbounded:.1%} of its sets are unbounded, and those say little.")
    if isinstance(METHODS.get(method.partition(":")[0]), LocalProjection):
        sentences.append("Its estimates are those of local projections, not the VAR's.")
    if caution := settings.get("caution"):
        sentences.append(caution)
    if part := settings.get("reported"):
        limits = [f"{word} {', '.join(part[axis])}" for axis, word in _OF_AXES if axis in part]
        sentences.append(f"Only the responses {' '.join(limits)} were judged.")
    notes = tuple(settings.get("notes", ()))
    return Recommendation(method, bool(table["holds"][method]), " ".join(sentences), table, notes)


def ranked(table: pd.DataFrame, length: str) -> pd.DataFrame:
    """Methods that hold, by length; then the undecided and the rest, by their lowest coverage."""
    keys = pd.DataFrame(
        {
            "verdict": table["verdict"].map(VERDICTS.index),
            "within": table[length].where(table["verdict"] == HOLDS, -table["lowest"]),
        }
    )
    return table.loc[keys.sort_values(list(keys)).index]


def contenders(table: pd.DataFrame) -> list[str]:
    """The undecided methods that would be recommended if they held."""
    is_open = table["verdict"] == UNDECIDED
    if table["holds"].any():
        is_open &= table["relative_length"] < table["relative_length"][table["holds"]].min()
    return list(table.index[is_open])


def _judged_coverage(cube: xr.Dataset) -> xr.Dataset:
    """Coverage at each point; for a joint band, that of the point's whole path."""
    found = coverage(cube)
    joint = [method for method in cube["method"].to_numpy().tolist() if is_joint(cube, method)]
    if not joint:
        return found
    return found.where(~found["method"].isin(joint) | found["value"].isnull(), path_coverage(cube))


def _verdict_on(cube: xr.Dataset, method: str, level: float) -> str:
    truths = cube.sizes["model"]
    joint = is_joint(cube, method)
    verdicts = []
    for number in range(truths):
        cell = cube.isel(model=number)
        hits = covers(*ends(cell, method), *gap(cell, method))
        status = cell["status"].sel({"method": method}).to_numpy()
        verdicts.append(verdict(whole_paths(hits) if joint else hits, status, level, truths))
    return worst(verdicts)


def _opening(table: pd.DataFrame, method: str) -> str:
    row = table.loc[method]
    if row["verdict"] == FALLS_SHORT:
        return (
            f"No method holds its level for this model. The least bad is {method}; treat its "
            "bands as too narrow."
        )
    if row["verdict"] == UNDECIDED:
        return (
            f"The check is undecided: no method is shown to hold, and {row['samples']:,} samples "
            f"are too few for a verdict on {method}, which leads so far."
        )
    text = f"Use {method}: it is the shortest of the methods that hold."
    if shorter := contenders(table):
        text += f" Shorter, but undecided: {', '.join(shorter)}."
    return text


def _weakest(rates: xr.DataArray, level: float, joint: bool) -> str:
    at = rates.isel(rates.argmin(...)).coords  # type: ignore[arg-type]
    what, where = (" whole paths", "") if joint else ("", f" at horizon {at['horizon'].item()}")
    return (
        f"Its {level:.0%} bands cover{what} {float(rates.mean(AXES).min()):.0%} of the time on "
        f"average under the hardest model tried, and least often ({float(rates.min()):.0%}) for "
        f"the response of {at['response'].item()} to {at['shock'].item()}{where} under the "
        f"{at['model'].item().replace('_', ' ')} model."
    )


def _with_all_axes(cube: xr.Dataset) -> xr.Dataset:
    """Selecting one label drops its axis, which the limits get back here."""
    dropped = [axis for axis in ("model", "method", *AXES) if axis not in cube.dims]
    if not dropped:
        return cube
    status = cube["status"].expand_dims([axis for axis in dropped if axis not in AXES])
    whole = cube.expand_dims(dropped).assign(status=status.drop_vars(AXES, errors="ignore"))
    if "method" in dropped:
        whole["truth"] = whole["truth"].squeeze("method", drop=True)
    return whole
