"""The valid replications of an estimate or its studentised error, by cell and method."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.outputs.by_name import MeasureInput
from simstudy.measures.outputs.by_role import estimates
from simstudy.measures.outputs.implied import with_errors, without_negatives
from simstudy.measures.reduction import Measured, reduce
from simstudy.measures.truth.values import TrueValues
from simstudy.report.facets import long_table


def samples(
    cube: xr.Dataset, studentised: bool, name: str | None, truth: Any
) -> tuple[pd.DataFrame, list[Array]]:
    """Sorted samples, and a table of their labels whose ``value`` is a sample's position.

    They are read as a measure is, and so come from the same outputs, with the same warnings.
    """
    require(
        isinstance(cube, xr.Dataset) and "rep" in cube.dims,
        "a distribution needs the cube itself, with its replications, and not a measure",
    )
    require(not (studentised and name), "a studentised error reads 'estimate' and 'se'; omit name")
    require(studentised or truth is None, "the truth is for studentised=True")
    true = TrueValues(cube, truth) if studentised else None
    found: list[Array] = []

    def keep(values: Array, *se_and_truth: Array) -> Measured:
        if se_and_truth:
            values = _studentised(values, *se_and_truth)
        counts = (~np.isnan(values)).sum(axis=-1)
        positions = len(found) + np.arange(counts.size).reshape(counts.shape)
        found.extend(np.sort(row[~np.isnan(row)]) for row in values.reshape(counts.size, -1))
        return positions, np.zeros(counts.shape), counts

    def compute(estimate: xr.DataArray, *se: xr.DataArray) -> xr.Dataset:
        return reduce(cube, keep, [estimate, *se, true.beside(estimate)] if true else [estimate])

    if studentised:
        role = "se"
        inputs: Any = (
            MeasureInput((estimate, without_negatives(cube, se)))
            for estimate, se in with_errors(cube)
        )
    else:
        role = name or "estimate"
        inputs = estimates(cube, name)
    return long_table(measure(cube, "plot_distribution", role, compute, inputs)), found


def _studentised(estimate: Array, se: Array, truth: Array) -> Array:
    """An exact estimate with an error of zero counts as zero, as it does in a test."""
    return np.where((estimate == truth) & (se == 0), 0, (estimate - truth) / se)
