"""Bias and spread of estimators. Monte Carlo errors follow from the delta method."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import PLAIN, ROLE_NAMES, announce, own_dims
from simstudy.measures.outputs.by_name import called, playing
from simstudy.measures.outputs.by_role import estimates, to_average
from simstudy.measures.outputs.implied import gives
from simstudy.measures.reduction import Measured, average, reduce
from simstudy.measures.registry import (
    EstimateMeasure,
    register,
)
from simstudy.measures.slabs import EstimateSlab
from simstudy.measures.truth.values import TrueValues

__all__ = ["bias", "empirical_se", "mean", "mse", "relative_bias", "rmse"]


def mean(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The mean of an output over the replications.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    name : str, optional
        The output to measure; by default ``estimate``, a method's plain result, or ``loss``.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return of_estimates(cube, _MEAN, name)


def bias(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The mean of the estimate less the truth.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, its Monte Carlo error ``mcse``, and the count ``n_valid``.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.

    Examples
    --------
    >>> import simstudy as ss
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> study = ss.Study(ss.grid(n=[5, 20]), normal, {"variance": lambda x: x.var()}, truth=1)
    >>> print(ss.to_table(ss.bias(study.run(2000))).round(3))
        n    method  value   mcse  n_valid
    0   5  variance -0.223  0.012     2000
    1  20  variance -0.059  0.007     2000
    """
    return of_errors(cube, BIAS, name, truth)


def rmse(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The root of the mean squared error.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : float, array_like or dict, optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.
    """
    return of_errors(cube, RMSE, name, truth)


def mse(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The mean squared error.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    return of_errors(cube, MSE, name, truth)


def relative_bias(cube: xr.Dataset, *, truth: Any = None, name: str | None = None) -> xr.Dataset:
    """The bias as a share of the truth. Where that is zero, a warning says that there is none.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    truth : optional
        The true value, or one for each label; by default the cube's own.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.
    """
    true = TrueValues(cube, truth)

    def compute(estimate: xr.DataArray) -> xr.Dataset:
        beside = true.beside(estimate)
        found = _reduce(cube, RELATIVE_BIAS, estimate, beside)
        if (beside == 0).any():
            announce("relative_bias is not defined where the truth is zero; use bias there")
        return found

    return measure(cube, "relative_bias", name or "estimate", compute, estimates(cube, name, true))


def empirical_se(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The standard deviation of the estimate. Its error does not assume normality.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    name : str, optional
        The output to measure; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``.

    References
    ----------
    Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102.
    """
    return of_estimates(cube, EMPIRICAL_SE, name)


def _relative_bias(x: EstimateSlab) -> Measured:
    """The truth is the same in every replication."""
    value, mcse, n = x.mean_error
    size = np.where(x.truth[..., 0] == 0, np.nan, x.truth[..., 0])
    return value / size, mcse / np.abs(size), np.where(np.isnan(size), 0, n)


def spread(values: Array) -> Measured:
    centre, _, n = average(values)
    return root(average(np.square(values - centre[..., None]) * (n / (n - 1))[..., None]))


def root(estimate: Measured) -> Measured:
    square, error, n = estimate
    value = np.sqrt(square)
    return value, np.where(value == 0, 0, error / (2 * value)), n


def of_estimates(cube: xr.Dataset, definition: EstimateMeasure, name: str | None) -> xr.Dataset:
    """One measure that takes no truth, for its public function."""
    title = definition.name
    compute = partial(_reduce, cube, definition)
    read = to_average if definition is _MEAN else estimates
    found: Any = read(cube, name)
    if not name and next(read(cube, name), None) is None:
        found = called(cube, "value")  # a Series of a statistic and its p-value, say
    elif not name and (skipped := _skipped_labels(cube)):
        announce(
            f"{title} leaves out the labels {listing(skipped)}, which do not name estimates; "
            "name='value' measures every label"
        )
    return measure(cube, title, name or "estimate", compute, found)


def _skipped_labels(cube: xr.Dataset) -> list[str]:
    """Labels with a role, in a Series that has no ``estimate`` to stand for it."""
    skipped = []
    for array in (cube[kind] for kind in PLAIN if kind in cube.data_vars):
        for dim in own_dims(cube, array):
            for label in sorted(ROLE_NAMES.intersection(array[dim].to_numpy().tolist())):
                has_label = gives(cube, [array.sel({dim: [label]})])
                if (has_label & ~gives(cube, playing(cube, "estimate"))).any():
                    skipped.append(label)
    return list(dict.fromkeys(skipped))


def of_errors(
    cube: xr.Dataset, definition: EstimateMeasure, name: str | None, truth: Any
) -> xr.Dataset:
    """One measure of estimates and their truth, for its public function."""
    true = TrueValues(cube, truth)

    def compute(estimate: xr.DataArray) -> xr.Dataset:
        return _reduce(cube, definition, estimate, true.beside(estimate))

    return measure(cube, definition.name, name or "estimate", compute, estimates(cube, name, true))


def _reduce(cube: xr.Dataset, definition: EstimateMeasure, *arrays: xr.DataArray) -> xr.Dataset:
    return reduce(cube, lambda *slabs: definition.formula(EstimateSlab(*slabs)), arrays)


BIAS = register(
    EstimateMeasure(
        "bias",
        "Bias",
        "The mean of the estimate less the truth.",
        formula=lambda x: x.mean_error,
        target=0,
    )
)
RMSE = register(
    EstimateMeasure("rmse", "Root mean squared error", formula=lambda x: root(x.mean_squared_error))
)
EMPIRICAL_SE = register(
    EstimateMeasure(
        "empirical_se",
        "Empirical standard error",
        "The standard deviation of the estimates.",
        formula=lambda x: spread(x.estimate),
    )
)
MSE = register(
    EstimateMeasure(
        "mse", "Mean squared error", formula=lambda x: x.mean_squared_error, drawn=False
    )
)
RELATIVE_BIAS = register(
    EstimateMeasure(
        "relative_bias",
        "Relative bias",
        "The bias as a share of the truth.",
        formula=_relative_bias,
        drawn=False,
        kept_if=lambda result: bool(result["n_valid"].any()),
    )
)
# Not registered: the summary takes the mean of every output that no measure stands for.
_MEAN = EstimateMeasure("mean", "Mean", formula=lambda x: average(x.estimate))
