"""A study's functions, and all else that any process needs to compute its replications."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Literal

from simstudy._core.calling import Caller
from simstudy._core.errors import SimstudyError, listing
from simstudy.engine.design import Cell, describe, labels_of, values_of
from simstudy.engine.replication.analysis import Analysis
from simstudy.engine.replication.faults import Misnamed
from simstudy.engine.replication.filters import Filters
from simstudy.engine.replication.heartbeat import FIRST_STEP, GENERATOR, TRUTH_OR_EXTRAS, Call
from simstudy.engine.replication.record import TRUTH
from simstudy.measures.contract import level_in

# What a missing value costs.
Missing = Literal["replication", "output"]

# What messages call a study's functions. Stored digests go by these names too.
GENERATOR_NAME = "the generator"
TRUTH_NAME = "the truth or extras"


def method_name(method: str | None) -> str:
    """None stands for the functions of a whole cell."""
    if method == TRUTH:
        return "the truth"
    return TRUTH_NAME if method is None else f"method {method!r}"


def step_name(step: str) -> str:
    return f"step {step!r}"


def is_confidence_factor(cells: Iterable[Cell]) -> bool:
    """Whether a factor ``level`` holds confidence levels only, and not sizes or means."""
    stated = [values_of(cell) for cell in cells if "level" in cell]
    return bool(stated) and all(map(_confidence_level, stated))


def _confidence_level(arguments: Mapping[str, Any]) -> float | None:
    level = level_in(arguments)
    return level if level and level >= 0.5 else None  # a small one is a test's


@dataclass(frozen=True)
class Program:
    """It is sent to each worker once for a run."""

    generate: Caller
    methods: Mapping[str, Analysis]  # with, as TRUTH, a truth that differs by replication
    truth: Caller | None
    extras: Caller | None
    settings: Mapping[str, Any]
    share_noise: tuple[str, ...]
    block_size: int
    steps: Mapping[str, Analysis] = field(default_factory=dict)
    names: frozenset[str] = frozenset()  # of the factors, settings and steps
    missing: Missing = "replication"
    has_confidence_factor: bool = False
    seed: int = 0
    cells: Sequence[Cell] = ()
    timeout: float | None = None
    filters: Filters = field(default_factory=Filters.current)

    @property
    def callers(self) -> list[Caller]:
        per_cell = filter(None, (self.truth, self.extras))
        return [self.generate, *self.steps.values(), *self.methods.values(), *per_cell]

    @property
    def taken(self) -> set[str]:
        """The factors and settings that some function takes."""
        return {name for caller in self.callers for name in caller.taken}

    def steps_for(self, methods: Iterable[str]) -> list[str]:
        """The steps that some methods need, in their order."""
        if not self.steps:
            return []
        needed = {step for method in methods for step in self.methods[method].all_steps}
        return [step for step in self.steps if step in needed]

    def needs_block(self, method: str) -> bool:
        """Whether a method, or a step that it needs, is batched."""
        return self.methods[method].needs_block

    def check_hidden(self, hidden: Collection[str]) -> None:
        """Refuse the names of hidden parts that would mean two things."""
        if clashes := [name for name in hidden if name in self.names or name == "rng"]:
            raise Misnamed(f"{listing(clashes)} cannot name a hidden part: the name is taken")
        for caller in filter(None, (self.truth, self.extras)):
            for name in filter(hidden.__contains__, caller.left_at_default):
                advice = "remove the default" if caller is self.truth else "return it from a method"
                raise Misnamed(
                    f"{caller.role} is computed once for a cell, and would use its default for the "
                    f"hidden part {name!r}; {advice}"
                )

    def confidence_level(self, cell: Cell) -> float:
        """That of a fitted model's limits: the factor or setting ``level``, or else 95%."""
        stated = values_of(cell) if self.has_confidence_factor else self.settings
        return _confidence_level(stated) or 0.95

    def function_name(self, number: int) -> str:
        """What messages call the function that a heartbeat shows as this number."""
        if number >= 0:
            return method_name(list(self.methods)[number])
        if number <= FIRST_STEP:
            return step_name(list(self.steps)[FIRST_STEP - number])
        return GENERATOR_NAME if number == GENERATOR else TRUTH_NAME

    def where(self, call: Call) -> str:
        cell = describe(labels_of(self.cells[call.cell]))
        return f"{self.function_name(call.function)} in {cell}"

    def describe(self, call: Call) -> str:
        first = call.block * self.block_size
        if call.function == TRUTH_OR_EXTRAS:
            return self.where(call)
        if call.row is None:
            return f"{self.where(call)}, replications {first} to {first + self.block_size - 1}"
        return f"{self.where(call)}, replication {first + call.row}"

    def refuse_misspelt(self, offered: Sequence[str]) -> None:
        """A factor that nothing takes may be a mere label, but not if it is nearly an argument."""
        for name in set(offered) - self.taken:
            for near in get_close_matches(name, self.generate.left_at_default, 1, cutoff=0.8):
                raise SimstudyError(f"no function takes {name!r}; did you mean {near!r}?")
