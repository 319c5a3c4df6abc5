"""Recognise p-values that are clipped at the ends of a table, as those of statsmodels' KPSS are."""

from functools import partial

import numpy as np
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.contract import announce
from simstudy.measures.outputs.implied import methods_in
from simstudy.measures.reduction import Measured, reduce_many

_CONTINUOUS = 5  # this many different p-values without a tie are not those of a small bootstrap
_ROUNDING = 1e-12


def ceiling(pvalues: Array, level: float) -> Array:
    """Along the last axis, the p-value at or below the level that means "or more", or else NaN."""
    largest = np.fmax.reduce(pvalues, axis=-1)
    found = np.full(np.shape(largest), np.nan)
    for place in map(tuple, np.argwhere((largest >= 0.05) & (largest <= level + _ROUNDING))):
        if _is_clipped(pvalues[place], level):
            found[place] = largest[place]
    return found


def _is_clipped(pvalues: Array, level: float) -> bool:
    """Clipped p-values pile up at their largest. Discrete ones of a powerful test thin out."""
    distinct, counts = np.unique(pvalues[~np.isnan(pvalues)], return_counts=True)
    largest = distinct[-1]
    commonest = counts[1:-1].max(initial=1)
    is_continuous = len(distinct) - 2 >= _CONTINUOUS and commonest == 1
    if is_continuous and largest == level:
        return True
    # A bootstrap of 19 draws may give nothing but 0.05, and none is so small as to give only 0.1.
    return bool(counts[-1] > commonest and largest < 0.5 and (is_continuous or largest >= 0.1))


def _floor(pvalues: Array, level: float) -> Array:
    """The smallest p-value, if several share it and it may be a table's end above the level."""
    smallest = np.fmin.reduce(pvalues, axis=-1)
    is_shared = (pvalues == smallest[..., None]).sum(axis=-1) > 1
    return np.where(is_shared & (smallest > level) & (smallest <= 0.01), smallest, np.nan)


def _ends(pvalues: Array, level: float) -> list[Measured]:
    ends = ceiling(pvalues, level), _floor(pvalues, level)
    return [(end, end, ~np.isnan(end)) for end in ends]


def warn_of_clipping(cube: xr.Dataset, pvalues: xr.DataArray, level: float) -> None:
    """Say where clipping bears on the rejection rate at this level."""
    above, below = (
        end["value"] for end in reduce_many(cube, partial(_ends, level=level), 2, [pvalues])
    )
    if above.notnull().any():
        announce(
            f"the p-values of {methods_in(above.notnull())} look clipped at {_shown(above)}, which "
            "is read as 'or more': it does not reject at that level, and at a higher one the "
            "rejection rate is unknown"
        )
    if below.notnull().any():
        announce(
            f"the p-values of {methods_in(below.notnull())} stop at {_shown(below)}, so none "
            "rejects at a lower level. If they are clipped there, that rate is understated"
        )


def _shown(ends: xr.DataArray) -> str:
    values = ends.to_numpy()
    return listing(f"{end:g}" for end in np.unique(values[~np.isnan(values)]))
