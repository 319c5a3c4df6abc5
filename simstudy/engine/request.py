"""Check what a run is asked to do, and describe it as a manifest."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from simstudy._core.calling import Caller
from simstudy._core.errors import SimstudyError, check_choice, check_count, check_jobs, require
from simstudy._core.files import PathLike
from simstudy.engine.design import Design, Grid, Labelled, cell_key, labels_of, values_of
from simstudy.engine.precision import Measure, first_target
from simstudy.engine.replication.program import (
    GENERATOR_NAME,
    TRUTH_NAME,
    Program,
    method_name,
    step_name,
)
from simstudy.engine.replication.record import TRUTH
from simstudy.engine.store.manifest import Manifest, level_name
from simstudy.engine.store.versions import installed
from simstudy.engine.user_code import code_digest, fingerprint, library_fingerprint

OnMismatch = Literal["refuse", "recompute", "continue", "restart"]


@dataclass
class Request:
    """A study, with the arguments of ``Study.run``."""

    name: str
    design: Design
    program: Program
    applies: Caller | None
    source: str | None  # how a command names the study
    methods: list[str]
    reps: int
    method_caps: dict[str, int]
    jobs: int | None
    out: PathLike | None
    precision: float | None
    measure: Measure
    shard: tuple[int, int] | None
    scheduler: Any
    on_mismatch: OnMismatch
    progress: bool
    timeout: float | None
    # The arguments of every method, chosen or not, and under None those of the truth and extras.
    taken: dict[str | None, set[str]] = field(init=False)
    steps: dict[str | None, set[str]] = field(init=False)  # that each of those needs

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
        check_jobs(self.jobs)
        check_choice("on_mismatch", self.on_mismatch, get_args(OnMismatch))
        if self.shard:
            number, count = self.shard
            require(1 <= number <= count, f"shard {number}/{count} must be from 1/N to N/N")
            require(self.out is not None, "a shard needs a folder to write to")
        program = self.program
        self.steps = {None: set(), **{name: x.all_steps for name, x in program.methods.items()}}
        self.taken = {
            name: caller.taken.union(*(program.steps[step].taken for step in caller.all_steps))
            for name, caller in program.methods.items()
        }
        self.taken[None] = {x for c in (program.truth, program.extras) if c for x in c.taken}
        chosen = {name: x for name, x in program.methods.items() if name in (*self.methods, TRUTH)}
        self.program = dataclasses.replace(
            program, methods=chosen, cells=list(self.design), timeout=self.timeout
        )

    @property
    def first_target(self) -> int:
        return first_target(self.reps, self.program.block_size) if self.precision else self.reps

    def manifest(self) -> Manifest:
        program = self.program
        return Manifest(
            study=self.name,
            seed=program.seed,
            settings=_storable(program.settings),
            block_size=program.block_size,
            share_noise=list(program.share_noise),
            code=self.digests() if self.out is not None else {},
            versions=dict(installed()),
            factors=list(self.design.factors),
            cells=[labels_of(cell) for cell in program.cells],
            is_grid=isinstance(self.design, Grid),
            methods=self.methods,
            left_out=self._left_out(),
            has_per_cell=bool(program.truth or program.extras),
            has_truth_by_rep=TRUTH in program.methods,
            cap=self.reps,
            method_caps=self.method_caps,
            precision=self.precision,
            reps=[self.first_target] * len(self.design),
            shard=[int(part) for part in self.shard] if self.shard else None,
            source=self.source,
            missing=program.missing,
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
        steps = program.steps_for(program.methods)
        objects |= {step_name(name): program.steps[name].function for name in steps}
        objects |= {GENERATOR_NAME: program.generate.function, TRUTH_NAME: per_cell}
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
