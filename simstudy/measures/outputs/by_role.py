"""Find the parts of a cube that hold estimates, p-values or limits, however they were returned."""

import json
from collections.abc import Iterator
from functools import reduce

import numpy as np
import xarray as xr

from simstudy.measures.contract import (
    CONVERGED,
    GAP,
    ORDINARY_ROLES,
    PLAIN,
    ROLE_NAMES,
    ROLES,
    STATISTICS,
    as_returned,
    own_dims,
)
from simstudy.measures.outputs.by_name import (
    MeasureInput,
    called,
    outputs,
    plain,
    plain_tests,
    playing,
)
from simstudy.measures.outputs.implied import (
    gives,
    has_test,
    implied_limits,
    implied_tests,
    kept_where,
    t_ratios,
)
from simstudy.measures.outputs.verdicts import verdicts_at
from simstudy.measures.reduction import has_values
from simstudy.measures.truth.values import TrueValues


def inputs_for(
    cube: xr.Dataset, role: str, truth: TrueValues | None = None, *, implied: bool = True
) -> Iterator[MeasureInput]:
    """The inputs for a role, best first.

    The role ``interval`` gives the two limits, then the ends of the gap if any method has one.
    A label for which there is a ``truth`` is an estimate, even if it is called ``low`` or ``se``.
    With ``implied``, ``estimate`` and ``se`` stand in for limits or a test that a method lacks.
    """
    if role == "interval":
        yield from _limits(cube)
        yield from implied_limits(cube) if implied else ()
        return
    yield from (MeasureInput((array,)) for array in playing(cube, role))
    if implied and role in ("pvalue", "upper_tail"):
        yield from implied_tests(cube, role)
    if role == "statistic":
        yield from _other_statistics(cube)
    if role in ("pvalue", "statistic"):
        # A whole number or a verdict of 0 or 1 must not be taken for a p-value.
        kinds = PLAIN[:2] if role == "statistic" else PLAIN[:1]
        for array in plain_tests(cube, kinds):
            if role == "pvalue" and (verdicts := playing(cube, "reject")):
                array = kept_where(array, ~gives(cube, verdicts))  # a Series' other entries
            yield MeasureInput((array,), firm=False)
    elif role == "estimate":
        for array in plain(cube, PLAIN, truth):
            yield MeasureInput((array,), firm=bool(own_dims(cube, array)))


def tests_at(cube: xr.Dataset, level: float, *, implied: bool = True) -> Iterator[MeasureInput]:
    """P-values, and the verdicts at this level of methods that have none."""
    yield from verdicts_at(cube, level)
    yield from inputs_for(cube, "pvalue", implied=implied)


def _other_statistics(cube: xr.Dataset) -> Iterator[MeasureInput]:
    """Those under statsmodels' names, and the t ratios of methods without a test of their own."""
    for name, pvalue in STATISTICS.items():
        for (statistic,), _ in called(cube, name):
            is_test = gives(cube, [source.arrays[0] for source in called(cube, pvalue)])
            yield MeasureInput((kept_where(statistic, is_test),))
    if playing(cube, "se"):
        exempt = has_test(cube) | gives(cube, playing(cube, "statistic"))
        yield from (MeasureInput((ratio,), firm=False) for ratio in t_ratios(cube, exempt))


def to_average(cube: xr.Dataset, name: str | None) -> Iterator[MeasureInput]:
    """What a mean reads: the estimates, or the loss of a method that has none."""
    if name or not (losses := playing(cube, "loss")):
        yield from estimates(cube, name)
        return
    yield from (MeasureInput((array,)) for array in playing(cube, "estimate"))
    numbers = list(named_numbers(cube, alone=True))
    others = [source.arrays[0].drop_sel(dim0="loss", errors="ignore") for source in numbers]
    others += plain_tests(cube, PLAIN)
    has_others = gives(cube, [array for array in others if array.size])
    yield from (MeasureInput((kept_where(loss, ~has_others),)) for loss in losses)
    yield from estimates(cube, None)


def estimates(
    cube: xr.Dataset, name: str | None, truth: TrueValues | None = None
) -> Iterator[MeasureInput]:
    """The output ``name``; else ``estimate``, a plain result, or a dict's own named numbers."""
    if name:
        yield from called(cube, name)
        return
    yield from inputs_for(cube, "estimate", truth)
    yield from named_numbers(cube, alone=not (truth and truth.is_labelled))


def named_numbers(cube: xr.Dataset, alone: bool) -> Iterator[MeasureInput]:
    """Numbers under a user's own names, along one axis as if they had come in a Series.

    With ``alone``, only from methods that return nothing with a role.
    """
    numbers = [
        array
        for array in outputs(cube)
        if as_returned(array.name) not in (*ROLE_NAMES, *PLAIN, "truth")
        and not own_dims(cube, array)
    ]
    if found := playing(cube, "estimate"):  # the flag beside a fit's estimates is not one of them
        numbers = [
            array
            for array in numbers
            if as_returned(array.name) != CONVERGED
            or (gives(cube, [array]) & ~gives(cube, found)).any()
        ]
    if not numbers:
        return
    stacked = xr.concat(numbers, "dim0", coords="minimal", compat="override")
    orders = [order for a in numbers for order in json.loads(a.attrs.get("returned_with", "[]"))]
    labels = [as_returned(array.name) for array in numbers]
    facts = {"returned": json.dumps({"axis": labels, "orders": orders})}
    stacked = stacked.assign_coords(dim0=("dim0", labels, facts))
    for role in [role for role in ROLES if alone and role not in ORDINARY_ROLES]:
        for array in playing(cube, role):
            stacked = stacked.where(~has_values(array).any(own_dims(cube, array)))
    yield MeasureInput((stacked.transpose(..., "dim0").rename("the named numbers"),), firm=False)


def _limits(cube: xr.Dataset) -> Iterator[MeasureInput]:
    for lower in playing(cube, "lower"):
        for upper in playing(cube, "upper"):
            if set(lower.dims) == set(upper.dims):
                yield MeasureInput((lower, upper, *_gap(cube, lower)))
            elif not (own_dims(cube, lower) and own_dims(cube, upper)):
                # One limit for all labels, as the infinite one of one-sided intervals.
                limits = xr.broadcast(lower, upper)
                yield MeasureInput((*limits, *_gap(cube, limits[0])))


def _gap(cube: xr.Dataset, lower: xr.DataArray) -> list[xr.DataArray]:
    """The ends of the gap that lie beside these limits, however each method returned them."""
    found = [playing(cube, end) for end in GAP]
    if not all(found):
        return []
    beside = [[end for end in ends if set(end.dims) == set(lower.dims)] for ends in found]
    return [
        reduce(xr.DataArray.fillna, ends) if ends else xr.full_like(lower, np.nan, float)
        for ends in beside
    ]
