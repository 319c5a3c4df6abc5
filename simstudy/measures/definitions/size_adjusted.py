"""Power at the critical value that the null cell gives."""

import json
from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any, get_args

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_level, listing, require
from simstudy._core.sides import Side
from simstudy._core.types import Array
from simstudy.measures.by_method import measure
from simstudy.measures.contract import announce
from simstudy.measures.outputs.by_role import inputs_for
from simstudy.measures.outputs.verdicts import ranked_by_verdicts
from simstudy.measures.reduction import Measured, average, reduce
from simstudy.measures.selection import select

__all__ = ["size_adjusted_power"]

# Multiplied by its sign, a statistic rejects when it is small, as a p-value does.
_TAILS = {None: (1,), "lower": (1,), "upper": (-1,), "two_sided": (1, -1)}
_NEAR = 0.8  # of the level: a smaller size understates power enough to mislead


def size_adjusted_power(
    cube: xr.Dataset, null: Mapping[str, Any], level: float = 0.05, *, side: Side | None = None
) -> xr.Dataset:
    """Power at the critical value that gives size ``level`` in the matching null cell.

    Parameters
    ----------
    cube : Dataset
        The result of a study.
    null : mapping
        The factor levels of the null. Each cell is matched to the null cell that agrees with it on
        the other factors.
    level : float
        The size that the test is not to exceed in the null cell.
    side : {"lower", "upper", "two_sided"}, optional
        Rank replications by ``statistic``, or ``estimate`` over ``se``, instead of by their
        p-values. A two-sided test has half the level in each tail. By default a test that gives
        ``reject`` and no p-value is ranked by its statistic, on the side that its verdicts show.

    Returns
    -------
    Dataset
        ``value``, ``mcse`` and ``n_valid``. The error includes that of the critical values.

    Warns
    -----
    MeasureWarning
        If ties hold the size below four fifths of the level, or a null cell has no valid
        replication.

    References
    ----------
    Davidson and MacKinnon (1998), The Manchester School 66, 1–26.

    Examples
    --------
    >>> import simstudy as ss
    >>> from simstudy.processes import Arma
    >>> from simstudy.unitroot import adf
    >>> def arma(rng, rho):
    ...     return Arma(ar=rho, ma=-0.5, start="zero").simulate(100, rng)
    >>> cube = ss.Study(ss.grid(rho=[1, 0.8]), arma, {"adf": adf}).run(500)
    >>> print(ss.to_table(ss.size_adjusted_power(cube, null={"rho": 1})).round(3))
       rho method  value  mcse  n_valid
    0  1.0    adf  0.050  0.00      500
    1  0.8    adf  0.728  0.04      500
    """
    check_level(level)
    if side is not None:
        check_choice("side", side, get_args(Side))
    signs = _TAILS[side]

    def compute(values: xr.DataArray) -> xr.Dataset:
        nulls = _null_cells(values, null)
        matched = _matched(values, nulls, null, json.loads(cube.attrs.get("factors", "[]")))
        found = reduce(cube, partial(_power, level=level, signs=signs), [values, matched])
        sizes = reduce(cube, partial(_size_if_tied, level=level, signs=signs), [nulls])
        _warn_of_ties(sizes["value"], level, "statistics" if side else "p-values")
        if (unmeasured := found["n_valid"] == 0).any():
            _warn_of_lost_cells(unmeasured & (reduce(cube, average, [values])["n_valid"] > 0))
        return found

    if side:
        return measure(cube, "size_adjusted_power", "statistic", compute)
    tests = chain(ranked_by_verdicts(cube), inputs_for(cube, "pvalue"))
    return measure(cube, "size_adjusted_power", "pvalue", compute, tests)


def _power(values: Array, nulls: Array, level: float, signs: tuple[int, ...]) -> Measured:
    """The error sums each replication's influence, which also covers cells that share noise."""
    size = level / len(signs)
    step = min(size, 1 - size) / 2
    rejected = np.zeros(values.shape)
    through_null = np.zeros(values.shape)
    for sign in signs:
        signed = sign * values
        ordered = np.sort(sign * nulls, axis=-1)
        critical, looser, stricter = (_critical(ordered, size + s) for s in (0, step, -step))
        rejected += _rejects(signed, critical)
        # Each tail turns an error in its size into power at its own rate.
        slope = average(_rejects(signed, looser) - _rejects(signed, stricter))[0] / (2 * step)
        through_null += slope[..., None] * np.nan_to_num(_rejects(sign * nulls, critical) - size)
    value, _, n = average(rejected)
    own = np.nan_to_num(rejected - value[..., None]) / n[..., None]
    return value, np.sqrt(np.square(own - through_null / _count(nulls)).sum(axis=-1)), n


def _size_if_tied(nulls: Array, level: float, signs: tuple[int, ...]) -> Measured:
    """The size attained where ties keep it far below the level, and NaN elsewhere."""
    n = _count(nulls)[..., 0]
    size = level / len(signs)
    rejected = np.zeros(n.shape)
    blocked = np.zeros(n.shape, dtype=bool)
    for sign in signs:
        signed = sign * nulls
        critical = _critical(np.sort(signed, axis=-1), size)
        beyond = (signed < critical).sum(axis=-1)
        tied = (signed == critical).sum(axis=-1) > 1
        # Few replications also fall short of the level, but no further than their rank allows.
        blocked |= tied & (beyond < np.maximum(_rank(n, size), 1))
        rejected += beyond
    attained = np.where(blocked & (rejected < _NEAR * level * n - 1e-9), rejected / n, np.nan)
    return attained, np.full(n.shape, np.nan), n


def _count(values: Array) -> Array:
    return (~np.isnan(values)).sum(axis=-1, keepdims=True)


def _rank(n: Array, size: float) -> Array:
    return np.minimum(np.floor(n * size + 1e-9), n - 1).astype(int)


def _critical(ordered: Array, size: float) -> Array:
    return np.take_along_axis(ordered, _rank(_count(ordered), size), axis=-1)


def _rejects(values: Array, critical: Array) -> Array:
    """Strictly beyond an order statistic, so that ties never push the size above the level."""
    return np.where(np.isnan(values) | np.isnan(critical), np.nan, values < critical)


def _null_cells(values: xr.DataArray, null: Mapping[str, Any]) -> xr.DataArray:
    nulls = select(values, **null)
    listed = [name for name in null if name in nulls.dims]
    for name in listed:
        require(nulls.sizes[name] == 1, f"null names several levels of {name!r}; name exactly one")
    return nulls.squeeze(listed)


def _matched(
    values: xr.DataArray, nulls: xr.DataArray, null: Mapping[str, Any], factors: list[str]
) -> xr.DataArray:
    """The null cells, lined up with the cells that they serve."""
    if "cell" not in values.dims:
        return nulls.drop_vars(list(null))
    others = [name for name in factors if name not in null]
    chosen = []
    for cell in range(values.sizes["cell"]):
        agrees = np.ones(nulls.sizes["cell"], dtype=bool)
        for name in others:
            theirs = nulls[name].to_numpy()
            absent = theirs == "" if theirs.dtype.kind in "OUT" else np.isnan(theirs)
            agrees &= absent | (theirs == values[name].to_numpy()[cell])
        levels = listing(f"{name}={values[name].to_numpy()[cell]}" for name in others)
        require(agrees.sum() == 1, f"{agrees.sum()} null cells match {levels}; name exactly one")
        chosen.append(int(agrees.argmax()))
    along = [name for name, labels in nulls.coords.items() if "cell" in labels.dims]
    return nulls.isel(cell=chosen).drop_vars(along)


def _warn_of_ties(sizes: xr.DataArray, level: float, kind: str) -> None:
    places = [f"{at.item():.3g} for {_describe(at)}" for at in _points(sizes, sizes.notnull())]
    if places:
        advice = "; rank by an unclipped statistic with side=" if kind == "p-values" else ""
        announce(
            f"ties among the null cell's {kind} leave no critical value near the level {level:g}, "
            f"so size-adjusted power is understated. The size attained is {listing(places, 8)}"
            + advice
        )


def _warn_of_lost_cells(lost: xr.DataArray) -> None:
    if places := [_describe(at) for at in _points(lost, lost)]:
        announce(
            f"the null cell has no valid replication, so there is no size-adjusted power for "
            f"{listing(places, 8)}"
        )


def _points(array: xr.DataArray, where: xr.DataArray) -> list[xr.DataArray]:
    return [array[tuple(index)] for index in np.argwhere(where.to_numpy())]


def _describe(point: xr.DataArray) -> str:
    labels = {name: label.item() for name, label in point.coords.items()}
    return "(" + listing(f"{k}={v}" for k, v in labels.items() if v == v and v != "") + ")"
