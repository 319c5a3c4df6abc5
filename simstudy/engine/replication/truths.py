"""Collect over a block the truth that differs by replication."""

from typing import Any

import numpy as np

from simstudy.engine.replication.faults import Failure, explain
from simstudy.engine.replication.outputs import flatten_cell_values
from simstudy.engine.replication.record import Entry, Record
from simstudy.engine.replication.samples import Block
from simstudy.engine.replication.schema import Schema, reconcile, width
from simstudy.engine.replication.steps import by_row
from simstudy.engine.replication.supervision import RowFunction


class TruthBuffer:
    """Like a method's ``ResultBuffer``, but it reads values as a truth, which may hold NaN."""

    def __init__(self) -> None:
        self.failures: dict[int, str] = {}
        self._schema: Schema = ()
        self._values: dict[int, Any] = {}

    def attempt(self, row: int, call: RowFunction, data: Any) -> None:
        try:
            truth = call(row, data)
            schema, values = flatten_cell_values(np.nan if truth is None else truth, None)
            self._schema = self._schema or schema
            if schema != self._schema:
                values = values[reconcile(self._schema, schema)[1]]
            self._values[row] = values
        except Exception as error:
            self.failures[row] = explain(error)

    def attempt_batch(self, call: RowFunction, batch: Any, drawn: list[Any], rows: range) -> None:
        truths = by_row(call, Block(batch, drawn), "batched")
        for row in rows:
            if type(truth := truths.row(row)) is Failure:
                self.failures[row] = truth.message
            else:
                self.attempt(row, lambda _, value: value, truth)

    def record(
        self, cell: str, method: str, first: int, rows: range, notes: dict[str, list[Any]]
    ) -> Record:
        blank = np.full(width(self._schema), np.nan)
        values = np.array([self._values.get(row, blank) for row in rows])
        failures = {first + row: text for row, text in self.failures.items() if row in rows}
        start = first + rows.start
        entry = Entry(cell, method, start, len(rows), self._schema, failures, (), notes)
        return Record(entry, values)
