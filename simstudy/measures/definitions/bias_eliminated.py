"""Coverage of the mean estimate, which separates a wrong width from a wrong centre."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.measures.by_method import Caller, measure
from simstudy.measures.definitions.coverage import contains, counted
from simstudy.measures.outputs.by_name import MeasureInput, playing
from simstudy.measures.outputs.by_role import inputs_for
from simstudy.measures.reduction import Measured, average, reduce


def bias_eliminated_coverage(cube: xr.Dataset) -> xr.Dataset:
    """The share of intervals that contain the mean of the method's estimates.

    Parameters
    ----------
    cube : Dataset
        The result of a study whose methods return ``estimate``, and limits or ``se``.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``. The error includes that of the mean estimate.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.
    """
    return centred_coverage(cube, "user")


def centred_coverage(cube: xr.Dataset, caller: Caller) -> xr.Dataset:
    def compute(*arrays: xr.DataArray) -> xr.Dataset:
        return reduce(cube, _covers_mean, arrays)

    found = _with_estimates(cube)
    return measure(cube, "bias_eliminated_coverage", "centred", compute, found, caller)


def _with_estimates(cube: xr.Dataset) -> Iterator[MeasureInput]:
    found = playing(cube, "estimate")
    for (lower, upper, *gap), _ in inputs_for(cube, "interval") if found else ():
        for estimate in found:
            if set(estimate.dims) == set(lower.dims):
                yield MeasureInput((lower, upper, estimate, *gap), firm=False)


def _covers_mean(lower: Array, upper: Array, estimate: Array, *gap: Array) -> Measured:
    valid = counted(lower, upper, estimate)
    estimate = np.where(valid, estimate, np.nan)
    centre, error, n = average(estimate)

    def hits(point: Array) -> Array:
        return contains(lower, upper, point[..., None], *gap) & valid

    # Coverage moves with the mean unless both limits are as likely to lie near it. The slope is
    # taken over the range in which the mean itself varies.
    rise = hits(centre + 2 * error).sum(axis=-1) - hits(centre - 2 * error).sum(axis=-1)
    slope = np.where(error > 0, rise / (4 * error * n), 0)
    covered = hits(centre)
    influence = covered + slope[..., None] * (estimate - centre[..., None])
    return covered.sum(axis=-1) / n, average(influence)[1] * np.sqrt((n - 1) / n), n
