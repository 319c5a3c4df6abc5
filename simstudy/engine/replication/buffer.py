"""One method's results over a block of replications."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.engine.replication import samples
from simstudy.engine.replication.faults import explain
from simstudy.engine.replication.outputs import flatten_batch, flatten_one
from simstudy.engine.replication.record import PER_CELL, Entry, Record
from simstudy.engine.replication.schema import Field, Schema, columns, is_plain, reconcile, width
from simstudy.measures.contract import GAP, LIMITS, PLAIN, ROLES, level_in
from simstudy.measures.truth import read_truth


class Sheet:
    """One method's rows for a block. The first success sets their names, labels and order."""

    def __init__(self, size: int, settings: Mapping[str, Any]) -> None:
        self._size = size
        level = level_in(settings) or 0
        self._level = level if level >= 0.5 else 0.95  # a small one is a test's
        self._schema: Schema = ()
        self._other_order: Schema = ()
        self._values: Array = np.empty((size, 0))
        self.failures: dict[int, str] = {}

    def attempt(self, row: int, call: Callable[[int, Any], Any], data: Any) -> None:
        try:
            result = call(row, data)
            is_missing = isinstance(result, float) and not math.isfinite(result)
            if is_missing or result is np.ma.masked:  # this says nothing of shapes
                self.failures[row] = "value is not finite"
            else:
                self._put(row, *flatten_one(result, self._level))
        except Exception as error:
            self.failures[row] = explain(error)

    def attempt_batch(
        self, call: Callable[[int | None, Any], Any], batch: Any, kept: Mapping[int, Any]
    ) -> None:
        """Run a batched method on the generator's batch, or else on the samples kept."""
        rows = list(kept) if batch is None else range(self._size)
        if not rows:
            return
        try:
            whole = samples.stack(list(kept.values())) if batch is None else batch
            where = rows if batch is None else slice(None)
            self._put(where, *flatten_batch(call(None, whole), len(rows)))
        except MemoryError:
            raise
        except Exception:
            # One bad sample must not take its neighbours with it.
            for row in rows:
                try:
                    sample = kept[row] if batch is None else samples.take(batch, row)
                    self._put([row], *flatten_batch(call(row, samples.stack([sample])), 1))
                except Exception as row_error:
                    self.failures[row] = explain(row_error)

    def _put(self, rows: Any, schema: Schema, values: Any) -> None:
        if not self._schema:
            for field in schema:
                require(field.name.isidentifier(), f"the name {field.name!r} must be an identifier")
                require(all(field.shape), f"{field.name!r} is empty")
            self._schema = schema
            self._values = np.full((self._size, width(schema)), np.nan)
        if schema != self._schema:
            values = self._rearranged(schema, values)
        self._values[rows] = values

    def _rearranged(self, schema: Schema, values: Any) -> Any:
        """The values of a result that has the sheet's outputs in another type or order."""
        if is_plain(schema) and schema[0][1:] == self._schema[0][1:] and is_plain(self._schema):
            self._schema = min(schema, self._schema, key=lambda plain: PLAIN.index(plain[0].name))
            return values
        self._schema, order = reconcile(self._schema, schema)
        self._other_order = self._other_order or schema
        return np.asarray(values, dtype=float)[..., order]

    def record(self, cell: str, method: str, start: int, count: int) -> Record:
        values = self._values[:count]
        if not np.isfinite(values).all():
            for field, where in columns(self._schema):
                part = values[:, where]
                wrong = np.isnan(part) & ~_called(field, GAP)
                wrong |= np.isinf(part) & ~self._may_be_infinite(field)
                for row in np.flatnonzero(wrong.any(axis=1)):
                    self.failures.setdefault(int(row), f"{field.name} is not finite")
        failed = sorted(row for row in self.failures if row < count)
        values[failed] = np.nan
        failures = {start + row: self.failures[row] for row in failed}
        return Entry(cell, method, start, count, self._schema, failures, self._other_order), values

    def _may_be_infinite(self, field: Field) -> Array:
        """Limits may be, and so may a statistic or its degrees of freedom beside a p-value."""
        names = {name for other in self._schema for name in _names(other)}
        allowed = LIMITS | {"statistic", "df"} if names & set(ROLES["pvalue"]) else LIMITS
        return _called(field, allowed)


def _called(field: Field, names: Collection[str]) -> Array:
    """Which of a field's numbers go by one of these names."""
    found = np.full(field.shape, field.name in names)
    for axis, labels in enumerate(field.labels if field.name in PLAIN else ()):
        np.moveaxis(found, axis, 0)[[label in names for label in labels]] = True
    return found.ravel()


def _names(field: Field) -> list[Any]:
    """What a field's numbers are called: by its name or, in a Series, by their labels."""
    return [field.name, *(label for labels in field.labels for label in labels)]


def per_cell_record(cell: str, found: Mapping[str, Any]) -> Record:
    """A cell's truth and extras, stored like a method's only replication."""
    schema: Schema = ()
    values = np.empty(0)
    try:
        outputs = dict(found)
        is_list = False
        if "truth" in outputs:
            outputs["truth"], is_list = read_truth(outputs["truth"])
        if outputs:
            schema, values = flatten_one(outputs)
    except Exception as error:
        return Entry(cell, PER_CELL, 0, 1, (), {0: explain(error)}), np.empty((1, 0))
    marked = tuple(f._replace(by_position=is_list and f.name == "truth") for f in schema)
    return Entry(cell, PER_CELL, 0, 1, marked, {}), np.array(values, dtype=float).reshape(1, -1)
