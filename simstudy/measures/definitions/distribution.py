"""The distribution of an output: its quantiles, and how often each whole number occurs."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import Unmeasurable, announce
from simstudy.measures.definitions.estimation import estimates_or_labels
from simstudy.measures.definitions.quantiles import sorted_quantile
from simstudy.measures.outputs.by_name import MeasureInput
from simstudy.measures.reduction import Measured, average, proportion, reduce, reduce_many

__all__ = ["frequencies", "quantile"]

_MOST_OUTCOMES = 1000


def quantile(
    cube: xr.Dataset, q: float | Sequence[float], *, name: str | None = None
) -> xr.Dataset:
    """Quantiles of an output over the replications, interpolated as by ``np.quantile``.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    q : float or sequence of float
        Probabilities between 0 and 1. A sequence gives the dimension ``quantile``.
    name : str, optional
        The output to measure, such as ``statistic``; by default ``estimate``, or a plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``. The error needs a continuous law. It is NaN, with a
        warning, where too few replications lie beyond the quantile.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy as ss
    >>> frame = pd.DataFrame({"method": "ols", "rep": range(101), "estimate": range(101)})
    >>> print(ss.to_table(ss.quantile(ss.from_replications(frame), [0.1, 0.5])).round(1))
       quantile method  value  mcse  n_valid
    0       0.1    ols   10.0   3.0      101
    1       0.5    ols   50.0   5.0      101
    """
    shares = np.ravel(np.asarray(q, dtype=object)).tolist()
    require(
        shares and all(isinstance(share, Real) and 0 < float(share) < 1 for share in shares),
        f"q must be a probability between 0 and 1, or a list of them, not {q!r}",
    )
    shares = list(dict.fromkeys(map(float, shares)))

    def formulas(values: Array) -> list[Measured]:
        ordered = np.sort(values, axis=-1)
        return [_bracketed_quantile(ordered, share) for share in shares]

    def compute(output: xr.DataArray) -> xr.Dataset:
        parts = reduce_many(cube, formulas, len(shares), [output])
        return _along(_free_name(cube, "quantile"), shares, parts) if np.ndim(q) else parts[0]

    inputs = estimates_or_labels(cube, "quantile", name)
    found = measure(cube, "quantile", name or "estimate", compute, inputs)
    if (found["mcse"].isnull() & np.isfinite(found["value"])).any():
        announce("quantile has no Monte Carlo error where too few replications lie beyond it")
    return found


def frequencies(cube: xr.Dataset, *, name: str | None = None) -> xr.Dataset:
    """The share of replications that give each whole number, such as a chosen lag or rank.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    name : str, optional
        The output to count; by default ``estimate``, or a method's plain result.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid`` along the dimension ``outcome``, which holds every
        number that occurs in any cell. One that a method never gave has the share 0.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy as ss
    >>> frame = pd.DataFrame({"method": "aic", "rep": range(4), "estimate": [1, 2, 1, 1]})
    >>> print(ss.to_table(ss.frequencies(ss.from_replications(frame))).round(2))
       outcome method  value  mcse  n_valid
    0        1    aic   0.75  0.22        4
    1        2    aic   0.25  0.22        4
    """
    dim = _free_name(cube, "outcome")

    def compute(output: xr.DataArray) -> xr.Dataset:
        outcomes = _outcomes(cube, output) or [0]

        def formulas(values: Array) -> list[Measured]:
            valid = ~np.isnan(values)
            return [proportion(values == outcome, valid) for outcome in outcomes]

        return _along(dim, outcomes, reduce_many(cube, formulas, len(outcomes), [output]))

    # A method with real numbers is named, and does not stop the others from being counted.
    inputs = estimates_or_labels(cube, "frequencies", name)
    lenient = (MeasureInput(arrays, firm=False) for arrays, _ in inputs)
    found = measure(cube, "frequencies", name or "estimate", compute, lenient).sortby(dim)
    # Methods that were counted apart lack each other's outcomes.
    n_valid = found["n_valid"].max(dim).broadcast_like(found["n_valid"])
    return found.fillna(0).where(n_valid > 0).assign(n_valid=n_valid)


def _bracketed_quantile(ordered: Array, share: float) -> Measured:
    """An interval of order statistics that is cut off by the sample's end is too short."""
    value, error, n = sorted_quantile(ordered, share)
    fits = (n - 1) * min(share, 1 - share) >= 1.96 * np.sqrt(n * share * (1 - share))
    return value, np.where(fits, error, np.nan), n


def _outcomes(cube: xr.Dataset, output: xr.DataArray) -> list[int]:
    """The numbers that occur, gathered a slab at a time."""
    seen: set[int] = set()

    def gather(values: Array) -> Measured:
        distinct = np.unique(values[~np.isnan(values)])
        if (distinct % 1 != 0).any():
            raise Unmeasurable(
                "its results are not whole numbers; choose an output with name=, or use quantile"
            )
        seen.update(map(int, distinct))
        if len(seen) > _MOST_OUTCOMES:
            raise Unmeasurable(f"it has more than {_MOST_OUTCOMES:,} outcomes; use quantile")
        return average(values)

    reduce(cube, gather, [output])
    return sorted(seen)


def _along(dim: str, labels: Sequence[float], parts: Sequence[xr.Dataset]) -> xr.Dataset:
    stacked = xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override")
    return stacked.assign_coords({dim: list(labels)}).transpose(..., dim)


def _free_name(cube: xr.Dataset, name: str) -> str:
    """A factor or an output's axis keeps its name."""
    while name in cube.coords or name in cube.dims:
        name += "_result"
    return name
