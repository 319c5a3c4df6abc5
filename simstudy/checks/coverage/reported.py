"""The responses and shocks that a paper will report, where those are not all."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from simstudy._core.errors import check_choice, require
from simstudy._core.labelled import LabelledArrays
from simstudy.intervals.intervals import Intervals
from simstudy.var import StructuralVar

ReportedNames = str | Sequence[str] | None
Reported = dict[str, list[str]]  # by axis, for ``sel``
BandMethod = Callable[..., LabelledArrays]


def reported(structural: StructuralVar, response: ReportedNames, shock: ReportedNames) -> Reported:
    """The labels of each axis that is narrowed, in the model's order."""
    found = {}
    for axis, given, known in (
        ("response", response, list(structural.model.form.variables)),
        ("shock", shock, list(structural.shocks)),
    ):
        if given is None:
            continue
        names = list(given) if np.ndim(given) else [given]
        require(names, f"name at least one {axis}, or none at all to have every one")
        for name in names:
            check_choice(axis, name, known)
        if set(names) != set(known):
            found[axis] = [name for name in known if name in names]
    return found


def narrowed(method: BandMethod, part: Reported) -> BandMethod:
    """A study's method that returns only this part of its band."""
    return partial(_part_of, method=method, part=part) if part else method


def _part_of(
    intervals: Intervals, level: float, method: BandMethod, part: Reported
) -> LabelledArrays:
    band = method(intervals, level)
    labels = [tuple(part.get(dim, whole)) for dim, whole in zip(band.dims, band.labels)]
    index = np.ix_(*([whole.index(x) for x in kept] for kept, whole in zip(labels, band.labels)))
    arrays = {name: array[index] if array.ndim else array for name, array in band.arrays.items()}
    return LabelledArrays(arrays, band.dims, tuple(labels))
