"""Count the fits that say they did not converge, and say how to leave them out."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.contract import CONVERGED, PLAIN, as_returned, own_dims
from simstudy.measures.reduction import Measured, reduce

# The variable of a measure that counts them. It is there only if there are any.
COUNT = "n_unconverged"


def unconverged(cube: xr.Dataset) -> xr.DataArray | None:
    """Their number by cell and method, or None if there are none."""
    counts = [_tally(cube, flag)["value"].fillna(0).astype(int) for _, flag in _flags(cube)]
    return sum(counts[1:], counts[0]) if any(count.any() for count in counts) else None


def with_count(result: xr.Dataset, counts: xr.DataArray | None) -> xr.Dataset:
    """A measure with the number of such fits beside each value, for the notes of tables."""
    if counts is None:
        return result
    beside = (result["n_valid"] > 0).variable * counts.variable
    return result.assign({COUNT: beside}) if beside.any() else result


def describe_unconverged(cube: xr.Dataset) -> str:
    """How many fits did not converge and how to leave them out; empty if there are none."""
    sentences = []
    for expression, flag in _flags(cube):
        tally = _tally(cube, flag)
        if not (total := int(tally["value"].sum())):
            continue
        shares = [
            f"{int(own['value'].sum()):,} of {int(own['n_valid'].sum()):,}{method}"
            for method, own in _by_method(tally)
            if own["value"].sum()
        ]
        sentences.append(
            f"{_fits(total)} ({listing(shares, 8)}); given(cube, {expression} == 1) leaves them out"
        )
    return "; and ".join(sentences)


def note_on_unconverged(counts: Array) -> str:
    """A table's sentence on the counts beside its entries; empty if there are none."""
    counts = np.nan_to_num(counts)
    if not counts.any():
        return ""
    return (
        f"An entry includes {'up to ' if np.ptp(counts) else ''}{_fits(int(counts.max()))}; "
        f'given(cube, cube["{CONVERGED}"] == 1) leaves them out.'
    )


def _fits(count: int) -> str:
    return f"{count:,} {'fit' if count == 1 else 'fits'} that did not converge"


def _flags(cube: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """Each output ``converged``, of a dict or a Series, with the expression that selects it."""
    for name in cube.data_vars:
        if "rep" not in cube.variables[name].dims:
            continue
        if as_returned(name) == CONVERGED:
            yield f'cube["{name}"]', cube[name]
        elif as_returned(name) in PLAIN:
            for dim in own_dims(cube, cube[name]):
                if CONVERGED in cube[dim].to_numpy().tolist():
                    flag = cube[name].sel({dim: CONVERGED}, drop=True)
                    yield f'cube["{name}"].sel({dim}="{CONVERGED}")', flag


def _tally(cube: xr.Dataset, flag: xr.DataArray) -> xr.Dataset:
    """The replications with a flag of 0 as ``value``, and those with any flag as ``n_valid``."""
    own = own_dims(cube, flag)
    axes = tuple(range(-1 - len(own), -1))

    def count(flags: Array) -> Measured:
        stuck = (flags == 0).any(axis=axes).sum(axis=-1)
        return stuck, stuck, (~np.isnan(flags)).any(axis=axes).sum(axis=-1)

    return reduce(cube, count, [flag], over=own)


def _by_method(tally: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    if "method" not in tally.coords:
        yield "", tally
        return
    for index, method in enumerate(np.atleast_1d(tally["method"]).tolist()):
        yield f" in {method!r}", tally.isel({"method": index}, missing_dims="ignore")
