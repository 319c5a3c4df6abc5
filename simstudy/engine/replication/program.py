"""A study's functions, and all else that any process needs to compute its replications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from simstudy._core.calling import Caller
from simstudy._core.errors import SimstudyError
from simstudy.engine.design import Cell, describe, labels_of
from simstudy.engine.replication.filters import Filters
from simstudy.engine.replication.heartbeat import GENERATOR, TRUTH_OR_EXTRAS, Call

# What messages call a study's functions. Stored digests go by these names too.
GENERATOR_NAME = "the generator"
TRUTH_NAME = "the truth or extras"


def method_name(method: str | None) -> str:
    """None stands for the functions of a whole cell."""
    return TRUTH_NAME if method is None else f"method {method!r}"


@dataclass(frozen=True)
class Program:
    """It is sent to each worker once for a run."""

    generate: Caller
    methods: Mapping[str, Caller]
    truth: Caller | None
    extras: Caller | None
    settings: Mapping[str, Any]
    share_noise: tuple[str, ...]
    block_size: int
    seed: int = 0
    cells: Sequence[Cell] = ()
    timeout: float | None = None
    filters: Filters = field(default_factory=Filters.current)

    @property
    def callers(self) -> list[Caller]:
        return [self.generate, *self.methods.values(), *filter(None, (self.truth, self.extras))]

    @property
    def taken(self) -> set[str]:
        """The factors and settings that some function takes."""
        return {name for caller in self.callers for name in caller.taken}

    def function_name(self, number: int) -> str:
        """What messages call the function that a heartbeat shows as this number."""
        if number >= 0:
            return method_name(list(self.methods)[number])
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
