"""Read tests that give a verdict, ``reject``, in the place of a p-value."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.measures.contract import announce, cell_and_method_dims, own_dims, stated_level
from simstudy.measures.outputs.by_name import MeasureInput, playing
from simstudy.measures.outputs.implied import gives, kept_where, methods_in, t_ratios
from simstudy.measures.reduction import Measured, derived, reduce_many

# A test rejects where one of these functions of its statistic is small: lower, upper or both tails.
_ORDERS = (np.positive, np.negative, lambda statistic: -np.abs(statistic))


def verdicts_at(cube: xr.Dataset, level: float) -> Iterator[MeasureInput]:
    """The verdicts that were reached at this level, as p-values of 0 or 1."""
    for reject, wanted in _verdicts(cube):
        own = _level(cube)
        elsewhere = wanted & (abs(own - level) > 1e-12)
        if elsewhere.any():
            taken = "that of its cell" if own.dims else f"{own.item():g}"
            announce(
                f"{methods_in(elsewhere)} gives only a verdict, which has no rejection rate at "
                f"another level than its own, taken to be {taken}. A setting or factor 'level' "
                "states that level, and mean(name='reject') gives the share of rejections"
            )
        if (here := wanted & ~elsewhere).any():
            pvalues = derived("reject", lambda verdict: 1 - verdict, kept_where(reject, here))
            yield MeasureInput((pvalues,))


def ranked_by_verdicts(cube: xr.Dataset) -> Iterator[MeasureInput]:
    """Statistics that are turned to reject when small, on the side that their verdicts show."""
    for reject, wanted in _verdicts(cube):
        ratios = t_ratios(cube, ~wanted | gives(cube, playing(cube, "statistic")))
        for statistic in (*playing(cube, "statistic"), *ratios):
            # Unnamed axes carry their output's name.
            prefix = "statistic_" if statistic.name == "statistic" else ""
            beside = reject.rename(
                {d: d.replace("reject_dim", f"{prefix}dim") for d in own_dims(cube, reject)}
            )
            has_both = wanted & gives(cube, [statistic])
            if set(beside.dims) != set(statistic.dims) or not has_both.any():
                continue
            order = _order(cube, statistic, kept_where(beside, has_both))
            if (unclear := has_both & (order < 0).all(own_dims(cube, order))).any():
                announce(
                    f"the verdicts of {methods_in(unclear)} do not show on which side its "
                    "statistic rejects; state that with side="
                )
            ranked = derived("statistic", _turned, statistic, order)
            yield MeasureInput((kept_where(ranked, has_both),))


def _verdicts(cube: xr.Dataset) -> Iterator[tuple[xr.DataArray, xr.DataArray]]:
    """Each output ``reject``, with the cells and methods in which it is the test."""
    for reject in playing(cube, "reject"):
        wanted = gives(cube, [reject]) & ~gives(cube, playing(cube, "pvalue"))
        wrong = wanted & gives(cube, [reject], lambda x: ~np.isnan(x) & (x != 0) & (x != 1))
        if wrong.any():
            announce(f"{methods_in(wrong)} gives a 'reject' that is neither true nor false")
        if (wanted := wanted & ~wrong).any():
            yield reject, wanted


def _level(cube: xr.Dataset) -> xr.DataArray:
    """The factor or setting ``level``, or else 5%. A large level is an interval's."""
    stated = stated_level(cube) or 1
    default = stated if stated < 0.5 else 0.05
    factor = cube.coords.get("level")
    if factor is None or factor.dtype.kind != "f" or own_dims(cube, factor):
        return xr.DataArray(default)
    return factor.where((factor > 0) & (factor < 0.5), default)


def _order(cube: xr.Dataset, statistic: xr.DataArray, reject: xr.DataArray) -> xr.DataArray:
    """By method and label, the first order that puts rejections first in every cell, or -1."""

    def separates(values: Array, verdicts: Array) -> list[Measured]:
        n_pairs = (verdicts == 1).sum(axis=-1) * (verdicts == 0).sum(axis=-1)
        found = []
        for order in _ORDERS:
            last_rejected = np.where(verdicts == 1, order(values), -np.inf)
            first_accepted = np.where(verdicts == 0, order(values), np.inf)
            holds = np.fmax.reduce(last_rejected, -1) <= np.fmin.reduce(first_accepted, -1)
            found.append((holds, holds, n_pairs))
        return found

    cells = [dim for dim in cell_and_method_dims(cube) if dim != "method"]
    results = reduce_many(cube, separates, len(_ORDERS), [statistic, reject])
    chosen = xr.DataArray(-1)
    for index, found in reversed(list(enumerate(results))):
        is_shown = (found["n_valid"] > 0).any(cells) & (found["value"] != 0).all(cells)
        chosen = xr.where(is_shown, index, chosen)
    return chosen


def _turned(statistic: Array, chosen: Array) -> Array:
    is_chosen = [chosen == index for index in range(len(_ORDERS))]
    return np.select(is_chosen, [order(statistic) for order in _ORDERS], np.nan)
