"""Check what a run is asked to do, and describe it as a manifest."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, check_count, require
from simstudy.engine.design import Design, Grid, Labelled, cell_key, labels_of, values_of
from simstudy.engine.precision import first_target
from simstudy.engine.replication.block import Program
from simstudy.engine.replication.calling import Caller
from simstudy.engine.replication.record import PER_CELL
from simstudy.engine.store.manifest import GENERATOR, TRUTH, Manifest, level_name, method_name
from simstudy.engine.store.versions import installed
from simstudy.engine.user_code import code_digest, fingerprint, library_fingerprint


@dataclass
class Request:
    name: str
    design: Design
    program: Program
    applies: Caller | None
    methods: list[str]
    reps: int
    precision: float | None
    shard: tuple[int, int] | None
    source: str | None
    timeout: float | None = None
    taken: dict[str, set[str]] = field(init=False)  # the arguments of every method, chosen or not

    def __post_init__(self) -> None:
        self.reps = check_count("reps", self.reps)
        require(
            self.precision is None or self.precision > 0,
            f"precision must be positive, not {self.precision}",
        )
        require(
            self.timeout is None or self.timeout > 0,
            f"timeout is a positive number of seconds, not {self.timeout}",
        )
        if self.shard:
            number, count = self.shard
            require(1 <= number <= count, f"shard {number}/{count} must be from 1/N to N/N")
        per_cell = filter(None, (self.program.truth, self.program.extras))
        self.taken = {name: caller.taken for name, caller in self.program.methods.items()}
        self.taken[PER_CELL] = {name for caller in per_cell for name in caller.taken}
        chosen = {name: self.program.methods[name] for name in self.methods}
        self.program = dataclasses.replace(self.program, methods=chosen)

    def manifest(self, with_code: bool) -> Manifest:
        program = self.program
        start = first_target(self.reps, program.block_size) if self.precision else self.reps
        return Manifest(
            study=self.name,
            seed=program.seed,
            settings=_storable(program.settings),
            block_size=program.block_size,
            share_noise=list(program.share_noise),
            code=self.digests() if with_code else {},
            versions=dict(installed()),
            factors=list(self.design.factors),
            cells=[labels_of(cell) for cell in self.design],
            is_grid=isinstance(self.design, Grid),
            methods=self.methods,
            left_out=self._left_out(),
            has_per_cell=bool(program.truth or program.extras),
            cap=self.reps,
            precision=self.precision,
            reps=[start] * len(self.design),
            shard=[int(part) for part in self.shard] if self.shard else None,
            source=self.source,
        )

    def _left_out(self) -> dict[str, list[str]]:
        found = {}
        for cell in self.design if self.applies else ():
            assert self.applies
            applies = self.applies.bind({**self.program.settings, **values_of(cell)})
            if absent := [method for method in self.methods if not applies(method)]:
                found[cell_key(labels_of(cell))] = absent
        return found

    def digests(self) -> dict[str, str]:
        program = self.program
        per_cell = [caller and caller.function for caller in (program.truth, program.extras)]
        objects = {
            level_name(name, level.label): level.value
            for cell in self.design
            for name, level in cell.items()
            if isinstance(level, Labelled)
        }
        objects |= {method_name(name): call.function for name, call in program.methods.items()}
        objects |= {GENERATOR: program.generate.function, TRUTH: per_cell}
        libraries = fingerprint([library_fingerprint(), installed()])
        return {name: code_digest(value, libraries) for name, value in objects.items()}


def _storable(settings: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise SimstudyError(
            f"a setting holds a {type(value).__name__}, which cannot be stored; use numbers, "
            "text, booleans, None, lists or dicts, or make it a labelled level of a factor"
        )

    return json.loads(json.dumps(dict(settings), default=plain))
