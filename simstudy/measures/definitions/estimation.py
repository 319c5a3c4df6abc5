"""Bias and spread of estimators. Monte Carlo errors follow from the delta method."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import PLAIN, ROLE_NAMES, announce, own_dims
from simstudy.measures.outputs.by_name import MeasureInput, called, playing
from simstudy.measures.outputs.by_role import inputs_for, named_numbers
from simstudy.measures.outputs.implied import gives
from simstudy.measures.reduction import Measured, average, reduce
from simstudy.measures.truth.values import TrueValues


def estimates(
    cube: xr.Dataset, name: str | None, truth: TrueValues | None = None
) -> Iterator[MeasureInput]:
    """The output ``name``; else ``estimate``, a plain result, or a dict's own named numbers."""
    if name:
        yield from called(cube, name)
        return
    yield from inputs_for(cube, "estimate", truth)
    yield from named_numbers(cube, alone=not (truth and truth.is_labelled))


def mean(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The mean of an output over the replications.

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
    """
    return of_estimates(cube, "mean", average, name)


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
    return of_errors(cube, "bias", average, name, TrueValues(cube, truth))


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
    return of_errors(cube, "rmse", root_mean_square, name, TrueValues(cube, truth))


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
    return of_errors(
        cube, "mse", lambda error: average(np.square(error)), name, TrueValues(cube, truth)
    )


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
        found = reduce(cube, lambda x, t: as_share(average(x - t), t), [estimate, beside])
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
    return of_estimates(cube, "empirical_se", spread, name)


def as_share(error: Measured, true: Array) -> Measured:
    """An error relative to the truth, which is the same in every replication."""
    value, mcse, n = error
    size = np.where(true[..., 0] == 0, np.nan, true[..., 0])
    return value / size, mcse / np.abs(size), np.where(np.isnan(size), 0, n)


def root_mean_square(values: Array) -> Measured:
    return root(average(np.square(values)))


def spread(values: Array) -> Measured:
    centre, _, n = average(values)
    return root(average(np.square(values - centre[..., None]) * (n / (n - 1))[..., None]))


def root(estimate: Measured) -> Measured:
    square, error, n = estimate
    value = np.sqrt(square)
    return value, np.where(value == 0, 0, error / (2 * value)), n


def of_estimates(
    cube: xr.Dataset, title: str, function: Callable[[Array], Measured], name: str | None
) -> xr.Dataset:
    def compute(estimate: xr.DataArray) -> xr.Dataset:
        return reduce(cube, function, [estimate])

    found: Any = estimates(cube, name)
    if not name and next(estimates(cube, name), None) is None:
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
    cube: xr.Dataset,
    title: str,
    function: Callable[[Array], Measured],
    name: str | None,
    truth: TrueValues,
) -> xr.Dataset:
    def compute(estimate: xr.DataArray) -> xr.Dataset:
        return reduce(cube, lambda x, true: function(x - true), [estimate, truth.beside(estimate)])

    return measure(cube, title, name or "estimate", compute, estimates(cube, name, truth))
