"""Compute one block of replications: generate, analyse, and record what failed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError
from simstudy._core.streams import ReplicationStreams, stream
from simstudy.engine.design import Cell, cell_key, labels_of, values_of
from simstudy.engine.replication import samples
from simstudy.engine.replication.buffer import Sheet, per_cell_record
from simstudy.engine.replication.calling import Caller
from simstudy.engine.replication.faults import Failure, guard
from simstudy.engine.replication.outputs import named
from simstudy.engine.replication.record import PER_CELL, Entry, Record
from simstudy.engine.replication.source import Source
from simstudy.engine.replication.supervision import Account, Call, Conditions, Supervisor, replayed


@dataclass(frozen=True)
class Program:
    """All that a worker needs to compute any block of a study."""

    generate: Caller
    methods: Mapping[str, Caller]
    truth: Caller | None
    extras: Caller | None
    settings: Mapping[str, Any]
    share_noise: tuple[str, ...]
    block_size: int
    seed: int
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def taken(self) -> set[str]:
        """The factors and settings that some function takes."""
        callers = [self.generate, *self.methods.values(), *filter(None, (self.truth, self.extras))]
        return {name for caller in callers for name in caller.taken}

    def refuse_misspelt(self, offered: Sequence[str]) -> None:
        """A factor that nothing takes may be a mere label, but not if it is nearly an argument."""
        for name in set(offered) - self.taken:
            for near in get_close_matches(name, self.generate.left_at_default, 1, cutoff=0.8):
                raise SimstudyError(f"no function takes {name!r}; did you mean {near!r}?")


class CellRunner:
    """A program with its functions bound to one cell."""

    def __init__(self, program: Program, cell: Cell) -> None:
        self._program = program
        labels = labels_of(cell)
        self._key = cell_key(labels)
        self._noise = cell_key({k: v for k, v in labels.items() if k not in program.share_noise})
        self._arguments = {**program.settings, **values_of(cell)}
        self._generate = program.generate.bind({**self._arguments, "size": program.block_size})

    def run(
        self, block: int, count: int, methods: Sequence[str], supervisor: Supervisor
    ) -> list[Record]:
        """The first ``count`` replications of a block."""
        if PER_CELL in methods:
            return [self._per_cell(supervisor)]
        sheets = {name: Sheet(self._program.block_size, self._program.settings) for name in methods}
        together = [name for name in methods if self._program.methods[name].batched]
        accounts = {name: Account() for name in methods}
        calls = {
            name: supervisor.watch(*self._method(name, block), accounts[name]) for name in methods
        }
        one_by_one = [(sheets[name], calls[name]) for name in methods if name not in together]

        # A batched function always sees a full block, so that its bits do not depend on `count`.
        size = self._program.block_size
        source = self._source(block)
        batch, drawn = source.supervised(size if together else count, supervisor)
        kept: dict[int, Any] = {}
        if one_by_one or batch is None:
            for row, data in enumerate(drawn):
                if isinstance(data, Failure):
                    for sheet in sheets.values():
                        sheet.failures[row] = data.message
                    continue
                for sheet, call in one_by_one if row < count else ():
                    sheet.attempt(row, call, data)
                if together and batch is None:
                    kept[row] = samples.private_copy(data)
        for name in together:
            sheets[name].attempt_batch(calls[name], batch, kept)

        start = block * size
        shared = source.notes(count)
        records = []
        for name, sheet in sheets.items():
            seconds = accounts[name].seconds / (size if name in together else count)
            notes = {"warnings": accounts[name].warnings(start, count), "seconds": [seconds]}
            records.append(_noted(sheet.record(self._key, name, start, count), notes | shared))
        return records

    def replay(self, rep: int) -> tuple[Any, Callable[[str], Any]]:
        """A replication's data, and a function that runs a method on them. Nothing is caught."""
        block, row = divmod(rep, self._program.block_size)
        data = self._source(block).replay(row)

        def analyse(name: str) -> Any:
            call = replayed(*self._method(name, block))
            if not self._program.methods[name].batched:
                return call(row, data)
            batch, drawn = self._source(block).replay_all()
            kept = {i: x for i, x in enumerate(drawn) if not isinstance(x, Failure)}
            try:
                result = call(None, samples.stack(list(kept.values())) if batch is None else batch)
                position = list(kept).index(row)
            except Exception:  # as in a run: a failing batch is tried row by row
                result = call(row, samples.stack([data]))
                position = 0
            return {output: values[position] for output, values in named(result).items()}

        return data, analyse

    def _source(self, block: int) -> Source:
        key = (self._program.seed, "data", self._noise, block)
        return Source(self._generate, self._program.generate.batched, key, self._program.block_size)

    def _method(self, name: str, block: int) -> tuple[Call, tuple[Any, ...]]:
        """A method as a function of the row and the data, and the key of its random numbers."""
        caller = self._program.methods[name]
        function = caller.bind(self._arguments)
        key = (self._program.seed, "method", name, self._noise, block)
        if not caller.wants_rng:
            return lambda row, data: function(samples.private_copy(data)), key
        streams = ReplicationStreams(stream(*key), self._program.block_size)
        return lambda row, data: function(samples.private_copy(data), rng=streams[row]), key

    def _per_cell(self, supervisor: Supervisor) -> Record:
        account = Account()

        def value_of(name: str, caller: Caller) -> Any:
            function = caller.bind(self._arguments)
            key = (self._program.seed, name, self._noise)

            def call(row: int, data: None) -> Any:
                return function(rng=stream(*key)) if caller.wants_rng else function()

            return supervisor.watch(call, key, account)(0, None)

        def compute() -> dict[str, Any]:
            found: dict[str, Any] = {}
            for name, caller in (("truth", self._program.truth), ("extra", self._program.extras)):
                if caller and (result := value_of(name, caller)) is not None:
                    found |= {name: result} if name == "truth" else named(result, name)
            return found

        result = guard("truth or extras", compute)
        if isinstance(result, Failure):
            return Entry(self._key, PER_CELL, 0, 1, (), {0: result.message}), np.empty((1, 0))
        return _noted(per_cell_record(self._key, result), {"warnings": account.warnings(0, 1)})


def _noted(record: Record, notes: Mapping[str, list[Any]]) -> Record:
    entry, values = record
    return replace(entry, notes={name: items for name, items in notes.items() if items}), values
