"""Compute a cell's replications, a block or a part of one at a time, and its truth and extras."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from simstudy._core.calling import Caller
from simstudy._core.streams import ReplicationStreams, stream
from simstudy.engine.design import Cell, cell_key, labels_of, values_of
from simstudy.engine.replication import samples
from simstudy.engine.replication.buffer import ResultBuffer
from simstudy.engine.replication.faults import Failure, explain
from simstudy.engine.replication.generation import BlockGenerator
from simstudy.engine.replication.heartbeat import GENERATOR, TRUTH_OR_EXTRAS
from simstudy.engine.replication.outputs import flatten_cell_values, named
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.record import CellRecord, Record
from simstudy.engine.replication.supervision import (
    CallStats,
    RowFunction,
    StreamKey,
    Supervisor,
    replayed,
)

# Batched calls are made again for each part of a block, so a part lasts many times as long as they.
_PART_OVER_BATCH = 10


class CellRunner:
    """A program with its functions bound to one cell."""

    def __init__(self, program: Program, cell: Cell) -> None:
        self.batch_seconds = 0.0  # spent so far on what needs a whole block
        self._program = program
        labels = labels_of(cell)
        self._key = self._noise = cell_key(labels)
        if shared := program.share_noise:
            self._noise = cell_key({k: v for k, v in labels.items() if k not in shared})
        self._arguments = {**program.settings, **values_of(cell)}
        self._generate = program.generate.bind({**self._arguments, "size": program.block_size})
        self._methods: dict[str, Callable[..., Any]] = {}

    def run(
        self,
        block: int,
        rows: range,
        methods: Sequence[str],
        supervisor: Supervisor,
        deadline: float,
    ) -> list[Record]:
        """Some rows of a block. Past the deadline, those that are done."""
        program = self._program
        size = program.block_size
        generator, key = self._generator(block)
        drawing = CallStats()
        generator.call = supervisor.watch(generator.unsupervised, GENERATOR, key, drawing)
        generator.global_streams = supervisor.streams
        buffers = {name: ResultBuffer(size, program.settings) for name in methods}
        stats = {name: CallStats() for name in methods}
        batched: list[tuple[ResultBuffer, RowFunction]] = []
        plain: list[tuple[ResultBuffer, RowFunction]] = []
        for number, (name, caller) in enumerate(program.methods.items()):
            if name in buffers:
                method, key = self._method(name, block)
                call = supervisor.watch(method, number, key, stats[name])
                (batched if caller.batched else plain).append((buffers[name], call))

        sample: Callable[[int], Any] = generator.draw
        is_whole = bool(batched) or program.generate.batched
        batch = None
        if is_whole:  # a batched function always sees a full block, since its bits depend on that
            began = time.perf_counter()
            batch, drawn = generator.whole()
            sample = drawn.__getitem__ if batch is None else partial(samples.take, batch)
            for buffer, call in batched:
                buffer.attempt_batch(call, batch, drawn, rows)
            seconds = time.perf_counter() - began
            self.batch_seconds += seconds
            deadline = max(deadline, began + _PART_OVER_BATCH * seconds)
        if plain:
            rows = _analyse_rows(sample, plain, rows, deadline)

        del generator.call  # which refers back to it, and would keep it until a collection
        first = block * size
        shared: dict[str, list[Any]] = {
            "generator_seconds": [drawing.seconds / (size if is_whole else len(rows))],
            **drawing.notes("generator_warnings", first, rows),
        }
        if generator.digests:
            shared["samples"] = generator.digests
        records = []
        for name, buffer in buffers.items():
            seconds = stats[name].seconds / (size if program.methods[name].batched else len(rows))
            notes = {"seconds": [seconds], **stats[name].notes("warnings", first, rows), **shared}
            records.append(buffer.record(self._key, name, first, rows, notes))
        return records

    def truth_and_extras(self, supervisor: Supervisor) -> CellRecord:
        stats = CallStats()

        def value_of(name: str, caller: Caller | None) -> Any:
            if caller is None:
                return None
            key = (self._program.seed, name, self._noise)
            function = caller.bind(self._arguments)

            def call(row: int, _: None) -> Any:
                return function(rng=stream(*key)) if caller.wants_rng else function()

            return supervisor.watch(call, TRUTH_OR_EXTRAS, key, stats)(0, None)

        try:
            truth = value_of("truth", self._program.truth)
            schema, values = flatten_cell_values(truth, value_of("extra", self._program.extras))
        except Exception as error:
            return CellRecord(self._key, (), np.empty(0), [], f"truth or extras: {explain(error)}")
        messages = list(stats.warned)
        return CellRecord(self._key, schema, values, messages)

    def replay(self, rep: int) -> tuple[Any, Callable[[str], Any]]:
        """A replication's data, and a function that runs a method on them. Nothing is caught."""
        block, row = divmod(rep, self._program.block_size)

        def generator() -> BlockGenerator:
            made, key = self._generator(block)
            made.call = replayed(made.unsupervised, key)
            return made

        if self._program.generate.batched:
            data = samples.take(generator().call(None, None), row)
        else:
            data = generator().call(row, None)

        def analyse(name: str) -> Any:
            call = replayed(*self._method(name, block))
            if not self._program.methods[name].batched:
                return call(row, data)
            batch, drawn = generator().whole()
            try:
                batch, rows = samples.joined(batch, drawn)
                result = call(None, batch)
                position = row if rows is None else rows.index(row)
            except Exception:  # as in a run: a failing batch is tried row by row
                result = call(row, samples.stack([data]))
                position = 0
            return {output: values[position] for output, values in named(result).items()}

        return data, analyse

    def _generator(self, block: int) -> tuple[BlockGenerator, StreamKey]:
        program = self._program
        key = (program.seed, "data", self._noise, block)
        return BlockGenerator(
            self._generate, program.generate.batched, key, program.block_size
        ), key

    def _method(self, name: str, block: int) -> tuple[RowFunction, StreamKey]:
        """A method as a function of the row and the data, and the key of its random numbers."""
        caller = self._program.methods[name]
        if name not in self._methods:
            self._methods[name] = caller.bind(self._arguments)
        function = self._methods[name]
        copy = samples.private_copy
        key = (self._program.seed, "method", name, self._noise, block)
        if not caller.wants_rng:
            return lambda row, data: function(copy(data)), key
        streams = ReplicationStreams(key, self._program.block_size)
        return lambda row, data: function(copy(data), rng=streams.open(row)), key


def _analyse_rows(
    sample: Callable[[int], Any],
    methods: list[tuple[ResultBuffer, RowFunction]],
    rows: range,
    deadline: float,
) -> range:
    """Returns the rows that were done before the deadline, which are at least one."""
    for row in rows:
        data = sample(row)
        for buffer, call in methods:
            if type(data) is Failure:
                buffer.failures[row] = data.message
            else:
                buffer.attempt(row, call, data)
        if time.perf_counter() > deadline:
            return range(rows.start, row + 1)
    return rows
