"""Intervals by inverting the bootstrap, for roots near one.

An ordinary draw asks what would be estimated if the estimate were true. Here each draw of the
errors asks the reverse: which parameters, with these errors, would give the estimate at hand? For
one coefficient the answers' quantiles are the ends of Hansen's (1999) grid bootstrap interval.
Solving for all coefficients at once extends that to a VAR. Nothing forces an answer to be stable.
"""

import numpy as np

from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.percentile import standard
from simstudy.intervals.sampling.bias_correction import objection_to_adjusting
from simstudy.intervals.sampling.draws import Draws
from simstudy.intervals.sampling.inversion import TOLERANCE, invert
from simstudy.var.systems import Systems


class Inverted(Method):
    """Percentiles of the responses of the systems that reproduce the estimate."""

    needs = "samples"

    def objection(self, problem: Problem) -> str | None:
        if objection := problem.inputs.objection_to_var_alone("inverted solves for the VAR alone"):
            return objection
        return objection_to_adjusting(problem.estimation, "inverted")

    def band(self, draws: Draws, level: float) -> Band:
        inverted, inexact = draws.once("inverted", lambda: _inverted(draws))
        lower, upper = standard(inverted, level)
        return Band(draws.estimate, lower, upper, inverted.failed, inverted.explosive, sum(inexact))


def _inverted(draws: Draws) -> tuple[Draws, list[int]]:
    bootstrap = draws.bootstrap
    inexact: list[int] = []

    def sample(rng: np.random.Generator, count: int) -> Systems:
        systems, distances = invert(bootstrap, bootstrap.picks(rng, count))
        inexact.append(int((np.isfinite(distances) & (distances > TOLERANCE)).sum()))
        return systems

    # The name fixes the random streams, which stored runs rely on.
    return draws.derive("robust", sample), inexact
