"""Size and power."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_level
from simstudy._core.sides import Side, pvalue_of
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import Unmeasurable
from simstudy.measures.reduction import Measured, proportion, reduce
from simstudy.measures.registry import (
    PValueMeasure,
    register,
)

__all__ = ["rejection_rate"]

_ROUNDING = 1e-9  # one less a probability can fall just outside 0 to 1


def require_pvalues(values: Array) -> None:
    if ((values < -_ROUNDING) | (values > 1 + _ROUNDING)).any():
        raise Unmeasurable(
            "the values are not p-values: some lie outside 0 to 1. Of a tuple, return the p-value "
            "alone or name its parts in a dict"
        )


def verdicts(level: float, side: Side | None) -> Callable[[Array], Array]:
    """The function that turns stored probabilities into 1, 0 or NaN."""
    check_level(level)
    if side is not None:
        check_choice("side", side, get_args(Side))

    def rejects(stored: Array) -> Array:
        require_pvalues(stored)
        pvalues = stored if side is None else pvalue_of(stored, side)
        return np.where(np.isnan(stored), np.nan, pvalues <= level)

    return rejects


def rejection_rate(
    cube: xr.Dataset, level: float = 0.05, *, side: Side | None = None
) -> xr.Dataset:
    """The size or power of tests: the share of p-values that are at most ``level``.

    This reads ``pvalue``, or a method's plain number. A method without a p-value tests for zero
    with its ``estimate``, ``se`` and ``df``.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    level : float
        The significance level.
    side : {"upper", "lower", "two_sided"}, optional
        The alternative, found from ``upper_tail``: the null probability of a larger statistic,
        which the long-memory tests also store.

    Returns
    -------
    Dataset
        ``value``, its Monte Carlo error ``mcse``, and the count ``n_valid``.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy.processes import Arma
    >>> from simstudy.unitroot import adf
    >>> def ar1(rng, rho):
    ...     return Arma(ar=rho, start="zero").simulate(100, rng)
    >>> cube = ss.Study(ss.grid(rho=[1, 0.8]), ar1, {"adf": adf}).run(500)
    >>> print(ss.to_table(ss.rejection_rate(cube, level=0.05)).round(3))
       rho method  value   mcse  n_valid
    0  1.0    adf  0.064  0.011      500
    1  0.8    adf  0.832  0.017      500
    """
    rejected = partial(_rejected, verdicts(level, side))
    role = "upper_tail" if side else "pvalue"
    return measure(cube, "rejection_rate", role, lambda stored: reduce(cube, rejected, [stored]))


def _rejected(rejects: Callable[[Array], Array], stored: Array) -> Measured:
    return proportion(rejects(stored) == 1, ~np.isnan(stored))


register(
    PValueMeasure(
        "rejection_rate",
        "Rejection rate at 5%",
        "The share of p-values of at most 0.05.",
        formula=partial(_rejected, verdicts(0.05, None)),
        target=0.05,
    )
)
