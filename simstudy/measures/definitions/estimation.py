"""Bias and spread of estimators. Monte Carlo errors follow from the delta method."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import listing, require
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import PLAIN, ROLE_NAMES, ROLES, announce, own_dims
from simstudy.measures.outputs.by_name import MeasureInput, called, playing
from simstudy.measures.outputs.by_role import estimates, to_average
from simstudy.measures.outputs.implied import gives
from simstudy.measures.reduction import Measured, average, reduce
from simstudy.measures.registry import (
    EstimateMeasure,
    register,
)
from simstudy.measures.slabs import EstimateSlab
from simstudy.measures.truth.values import TrueValues
from simstudy.measures.truth.varying import (
    differs,
    has_varying_truth,
    less_varying_truth,
    where_differs,
)

__all__ = ["bias", "empirical_se", "mean", "mse", "relative_bias", "rmse"]

_NO_RELATIVE_BIAS = (
    "relative_bias is not defined where the truth differs by replication; use bias, or return "
    "estimate / truth and take its mean"
)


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
    inputs = estimates_or_labels(cube, "mean", name, to_average)
    return measure(cube, "mean", name or "estimate", partial(_reduce, cube, _MEAN), inputs)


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

    Nor is there one where the truth differs by replication.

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
        varying = where_differs(beside)
        if varying.any():
            require(found["n_valid"].any(), _NO_RELATIVE_BIAS)
            announce(_NO_RELATIVE_BIAS)
        if ((beside == 0) & ~varying).any():
            announce("relative_bias is not defined where the truth is zero; use bias there")
        return found

    return measure(cube, "relative_bias", name or "estimate", compute, estimates(cube, name, true))


def empirical_se(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The standard deviation of the estimate. Its error does not assume normality.

    Where the truth differs by replication, it is that of the estimate less the truth.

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
    return of_spread(cube, EMPIRICAL_SE, name)


def _relative_bias(x: EstimateSlab) -> Measured:
    value, mcse, n = x.mean_error
    true = np.fmax.reduce(x.truth, axis=-1)  # a returned truth is NaN where its method failed
    size = np.where((true == 0) | differs(x.truth), np.nan, true)
    return value / size, mcse / np.abs(size), np.where(np.isnan(size), 0, n)


def spread(values: Array) -> Measured:
    centre, _, n = average(values)
    return root(average(np.square(values - centre[..., None]) * (n / (n - 1))[..., None]))


def root(estimate: Measured) -> Measured:
    square, error, n = estimate
    value = np.sqrt(square)
    return value, np.where(value == 0, 0, error / (2 * value)), n


def of_spread(cube: xr.Dataset, definition: EstimateMeasure, name: str | None) -> xr.Dataset:
    """One measure of spread, for its public function. It needs the truth only if that varies."""
    title = definition.name
    has_other_role = any(name in names for role, names in ROLES.items() if role != "estimate")

    def compute(output: xr.DataArray) -> xr.Dataset:
        if has_other_role or not has_varying_truth(cube):
            return _reduce(cube, definition, output)
        found = _reduce(cube, definition, *less_varying_truth(cube, output))
        is_guess = output.name not in ("estimate", *PLAIN) and not TrueValues(cube).is_labelled
        if is_guess and found["n_valid"].any():
            announce(
                f"the truth differs by replication, so {title} is that of {output.name!r} less its "
                "truth; cube.drop_vars('truth') gives the spread of the output itself"
            )
        return found

    return measure(cube, title, name or "estimate", compute, estimates_or_labels(cube, title, name))


def estimates_or_labels(
    cube: xr.Dataset,
    title: str,
    name: str | None,
    read: Callable[..., Iterator[MeasureInput]] = estimates,
) -> Iterator[MeasureInput]:
    """What a measure without a truth reads."""
    if not name and next(read(cube, name), None) is None:
        return called(cube, "value")  # a Series of a statistic and its p-value, say
    if not name and (skipped := _skipped_labels(cube)):
        announce(
            f"{title} leaves out the labels {listing(skipped)}, which do not name estimates; "
            "name='value' measures every label"
        )
    return read(cube, name)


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
        "The standard deviation of the estimates, or of their errors if the truth varies.",
        formula=lambda x: spread(x.scatter),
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
