"""How well a method's own standard errors describe its estimates, and how precise those are."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.measures.by_method import AskedBy, measure, only
from simstudy.measures.contract import own_dims
from simstudy.measures.definitions.estimation import root
from simstudy.measures.outputs.by_name import MeasureInput, playing
from simstudy.measures.outputs.by_role import estimates
from simstudy.measures.outputs.implied import gives, has_test, with_errors, without_negatives
from simstudy.measures.reduction import Measured, average, reduce
from simstudy.measures.registry import (
    CubeMeasure,
    register,
)
from simstudy.measures.selection import select
from simstudy.measures.truth.values import stored_truth
from simstudy.measures.truth.varying import less_varying_truth

__all__ = ["model_se", "relative_precision", "relative_se_error"]


def model_se(cube: xr.Dataset) -> xr.Dataset:
    """The root of the mean of the squared ``se`` that a method reports.

    Parameters
    ----------
    cube : Dataset
        The result of a study.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return _model_errors(cube, "user")


def relative_se_error(cube: xr.Dataset) -> xr.Dataset:
    """The model standard error over the empirical one, less 1.

    Parameters
    ----------
    cube : Dataset
        The result of a study whose methods return ``estimate`` and ``se``.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``. A value of −0.1 says that ``se`` is 10% too small. The
        error allows for fat tails, and for dependence between the estimate and its ``se``.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.
    """
    return _relative_errors(cube, "user")


def relative_precision(cube: xr.Dataset, reference: str) -> xr.Dataset:
    """The variance of the reference method's estimate over that of each method, less 1.

    Where the truth differs by replication, these are the variances of the errors.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    reference : str
        The method to compare with, on the replications in which both succeeded.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``. A value of 0.3 is a gain in precision of 30%. The
        error allows for fat tails, and for both methods having seen the same data.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.
    """
    require(isinstance(reference, str), f"the reference must be one method, not {reference!r}")
    theirs = list(_estimates_of(select(cube, method=reference)))
    require(theirs, f"the reference {reference!r} gives no estimate in any replication")
    pairs = (
        MeasureInput((ours, other))
        for (ours,), _ in estimates(cube, None)
        for other in theirs
        if own_dims(cube, ours) == own_dims(cube, other)
    )

    def compute(ours: xr.DataArray, other: xr.DataArray) -> xr.Dataset:
        return reduce(cube, _gain, [*less_varying_truth(cube, ours), other])

    return measure(cube, "relative_precision", "comparable", compute, pairs)


def _model_errors(cube: xr.Dataset, asked_by: AskedBy) -> xr.Dataset:
    found = (MeasureInput((without_negatives(cube, se),)) for se in playing(cube, "se"))
    return measure(
        cube, "model_se", "se", lambda se: reduce(cube, _root_mean_square, [se]), found, asked_by
    )


def _relative_errors(cube: xr.Dataset, asked_by: AskedBy) -> xr.Dataset:
    def compute(estimate: xr.DataArray, se: xr.DataArray) -> xr.Dataset:
        return reduce(cube, _relative_error, [*less_varying_truth(cube, estimate), se])

    found = (
        MeasureInput((estimate, without_negatives(cube, se))) for estimate, se in with_errors(cube)
    )
    return measure(cube, "relative_se_error", "se", compute, found, asked_by)


def _estimates_of(method: xr.Dataset) -> Iterator[xr.DataArray]:
    """In each cell, the first of a method's outputs that is an estimate."""
    unread = xr.DataArray(True)
    for (array,), _ in estimates(method, None):
        has = gives(method, [array])
        if (has & unread).any():
            yield less_varying_truth(method, array)[0].drop_vars("method")
        unread = unread & ~has


def _root_mean_square(se: Array) -> Measured:
    return root(average(np.square(se)))


def _relative_error(estimate: Array, se: Array) -> Measured:
    estimate, se = _in_pairs(estimate, se)
    ratio, error, n = root(_ratio_of_means(np.square(se), _squared_deviations(estimate)))
    return ratio - 1, error, n


def _gain(estimate: Array, reference: Array) -> Measured:
    ratio, error, n = _ratio_of_means(*map(_squared_deviations, _in_pairs(reference, estimate)))
    return ratio - 1, error, n


def _in_pairs(one: Array, other: Array) -> list[Array]:
    missing = np.isnan(one) | np.isnan(other)
    return [np.where(missing, np.nan, values) for values in (one, other)]


def _squared_deviations(values: Array) -> Array:
    """Their mean is the sample variance. NaN for a constant, whose variance is only rounding."""
    centre, _, n = average(values)
    varies = np.fmax.reduce(values, axis=-1) > np.fmin.reduce(values, axis=-1)
    return np.square(values - centre[..., None]) * np.where(varies, n / (n - 1), np.nan)[..., None]


def _ratio_of_means(above: Array, below: Array) -> Measured:
    """With the delta method's error."""
    scale = average(below)[0]
    ratio = average(above)[0] / scale
    _, error, n = average(above - ratio[..., None] * below)
    return ratio, error / scale, n


def _in_summary(
    errors: Callable[[xr.Dataset, AskedBy], xr.Dataset],
    cube: xr.Dataset,
    summary: Mapping[str, xr.Dataset],
) -> xr.Dataset | None:
    if not playing(cube, "se"):
        return None
    # Without a truth, a test's estimate and error only serve its p-value.
    wanted = ~has_test(cube).variable if stored_truth(cube) is None else xr.Variable((), True)
    return only(errors(cube, "summary"), wanted) if wanted.any() else None


register(
    CubeMeasure(
        "model_se",
        "Model standard error",
        "The root mean square of the standard errors that the method reports.",
        compute=partial(_in_summary, _model_errors),
        drawn=False,
    )
)
register(
    CubeMeasure(
        "relative_se_error",
        "Relative error of the model standard error",
        "The model standard error over the empirical one, less 1.",
        compute=partial(_in_summary, _relative_errors),
        target=0,
    )
)
