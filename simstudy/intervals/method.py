"""What a method of inference is, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from simstudy._core.types import Array
from simstudy.intervals.problem import Problem
from simstudy.intervals.sampling.draws import Draws

Rule = Callable[[Draws, float], Any]


class Band(NamedTuple):
    """A method's estimate and limits, each by response, shock and horizon.

    Parameters
    ----------
    estimate, lower, upper : ndarray
        Arrays shaped like ``draws.estimate``.
    failed, explosive, inexact : int
        How many of the method's draws could not be computed, had an explosive root, or were only
        approximate.
    gap : tuple, optional
        For a method whose sets may be two rays: the lower and upper ends of what each leaves out,
        and NaN for a set without a gap. The limits of two rays are infinite.
    """

    estimate: Array
    lower: Array
    upper: Array
    failed: int = 0
    explosive: int = 0
    inexact: int = 0
    gap: tuple[Array, Array] | None = None


class Method(ABC):
    """A method of inference. Subclass it, and pass an instance wherever a band is named.

    Attributes
    ----------
    needs
        ``"fit"`` if it uses no draws, ``"draws"`` if any source serves, and ``"samples"`` if it
        needs a bootstrap, which rebuilds samples.
    varies_beta
        Whether its draws estimate β again, so that ``:fixed_beta`` is another method.
    joint
        Whether the band is meant to cover a whole path at once, by which reports then judge it.
        A rule says so with the same attribute on its function.
    """

    needs: Literal["fit", "draws", "samples"] = "draws"
    varies_beta: bool = True
    joint: bool = False

    def objection(self, problem: Problem) -> str | None:
        """Why the method does not apply to this kind of model or quantity.

        Parameters
        ----------
        problem : Problem
            The model and what is asked of it.

        Returns
        -------
        str or None
            The reason, or None if it applies.
        """
        return None

    @abstractmethod
    def band(self, draws: Draws, level: float) -> Band:
        """The estimate and its limits. Draws are computed only if they are used.

        Parameters
        ----------
        draws : Draws
            The draws, with the ``problem`` that they belong to.
        level : float
            The confidence level.

        Returns
        -------
        Band
            By response, shock and horizon.
        """


@dataclass(frozen=True)
class FromRule(Method):
    """A function ``rule(draws, level)`` that puts two limits around the model's own estimate."""

    rule: Rule

    def __post_init__(self) -> None:
        if getattr(self.rule, "joint", False):
            object.__setattr__(self, "joint", True)

    def band(self, draws: Draws, level: float) -> Band:
        lower, upper = map(np.asarray, self.rule(draws, level))
        return Band(draws.estimate, lower, upper, draws.failed, draws.explosive)
