"""Match the axes of a truth to those of an estimate, in one cell and for one method."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.contract import announce
from simstudy.measures.truth.labels import EstimateAxis, Labels, as_text, mismatch


class TruthMatcher:
    """Lines up one cell's truth with one method's labels. Most cells repeat an earlier answer."""

    def __init__(
        self,
        present: xr.DataArray,
        our_dims: list[str],
        truth: xr.DataArray,
        their_dims: list[str],
        list_shapes: list[Any],
        stored: bool,
    ) -> None:
        self._ours = [EstimateAxis(present[dim]) for dim in our_dims]
        self._theirs = [as_text(truth[dim].to_numpy().tolist()) for dim in their_dims]
        self._list_shapes = list_shapes
        self._stored = stored
        self._partners = self._pair_axes(our_dims, their_dims)
        self._known: dict[bytes, tuple[Any, ...]] = {}

    def values(self, present: Array, truth: Array, varies: Callable[[], Array]) -> Array:
        """``varies`` tells which estimates differ between replications, and so need a truth."""
        given = ~np.isnan(truth)
        key = present.tobytes() + given.tobytes()
        if key not in self._known:
            self._known[key] = self._index(present, given, varies)
        padded = np.full([length + 1 for length in truth.shape], np.nan)  # for labels without one
        padded[tuple(map(slice, truth.shape))] = truth
        return padded[self._known[key]]

    def _pair_axes(self, ours: list[str], theirs: list[str]) -> list[int | None]:
        """For each axis of the truth, the estimate's: by name, else by labels, else in order."""
        if self._list_shapes:
            return list(range(len(ours))) if len(ours) == len(theirs) else [None] * len(theirs)
        partners = [ours.index(dim) if dim in ours else None for dim in theirs]
        for number, labels in enumerate(self._theirs):
            free = [i for i in range(len(ours)) if i not in partners]
            alike = [i for i in free if set(labels) & set(self._ours[i].labels)]
            if partners[number] is None and len(alike) == 1:
                partners[number] = alike[0]
            elif partners[number] is None and len(ours) == len(theirs):
                partners[number] = free[0]
        return partners

    def _index(self, present: Array, given: Array, varies: Callable[[], Array]) -> tuple[Any, ...]:
        index: list[Any] = []
        for number, (labels, partner) in enumerate(zip(self._theirs, self._partners)):
            theirs = labels_with_values(labels, given, number)
            if partner is None:
                if len(theirs) > 1 or (self._ours and not self._list_shapes):
                    ours = [
                        labels_with_values(axis.labels, present, i)
                        for i, axis in enumerate(self._ours)
                    ]
                    kind = "positions" if self._list_shapes else "labels"
                    raise mismatch([listing(along) for along in ours], theirs, kind)
                index.append(labels.index(theirs[0]))
                continue
            axis = self._ours[partner]
            estimated = labels_with_values(axis.labels, present, partner)
            pairs = self._pairs(axis, estimated, theirs, number)
            if lacking := [label for label in estimated if pairs.get(label) not in theirs]:
                _warn_of(
                    lacking, axis, labels_with_values(axis.labels, present & varies(), partner)
                )
            # 0.3 and 0.1 + 0.2 are two places with one label, and only one holds the truth.
            places = {labels[place]: place for place in _filled_places(given, number)}
            found = np.array([places.get(pairs.get(label, ""), -1) for label in axis.labels])
            index.append(found.reshape([-1 if i == partner else 1 for i in range(present.ndim)]))
        return tuple(index)

    def _pairs(
        self, axis: EstimateAxis, ours: Labels, theirs: Labels, number: int
    ) -> dict[str, str]:
        if self._list_shapes:
            last = max(map(int, theirs))
            lengths = {shape[number] for shape in self._list_shapes if shape[number] > last}
            return axis.by_position(ours, lengths, self._stored)
        return axis.by_label(ours, theirs)


def _warn_of(lacking: list[str], axis: EstimateAxis, varying: Labels) -> None:
    """A response that restrictions fix has no truth on purpose."""
    if free := [label for label in lacking if label in varying]:
        announce(f"{axis.name} {listing(free)} has no true value, and is not measured")


def labels_with_values(labels: Labels, mask: Array, axis: int) -> Labels:
    return tuple(labels[place] for place in _filled_places(mask, axis))


def _filled_places(mask: Array, axis: int) -> list[int]:
    others = tuple(other for other in range(mask.ndim) if other != axis)
    return np.flatnonzero(mask.any(axis=others)).tolist()


def varies(cell: xr.Variable, dims: list[str], truth: Array) -> Array:
    """Which of a cell's estimates are not the same, up to rounding, in several replications."""
    values = cell.compute().set_dims([*dims, "rep"]).to_numpy()
    with np.errstate(invalid="ignore"):
        reach = np.fmax.reduce(values, axis=-1) - np.fmin.reduce(values, axis=-1)
    is_fixed = reach <= 1e-12 * np.nanmax(np.abs(truth))
    return ~is_fixed | ((~np.isnan(values)).sum(axis=-1) < 2)
