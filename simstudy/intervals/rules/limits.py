"""What a rule returns."""

from collections.abc import Callable
from typing import Any, NamedTuple

from simstudy._core.types import Array
from simstudy.intervals.draws import Draws

Rule = Callable[[Draws, float], Any]


class Limits(NamedTuple):
    """For a rule that makes draws of its own, and so has its own counts. Others return a pair."""

    lower: Array
    upper: Array
    failed: int
    explosive: int
    inexact: int = 0
