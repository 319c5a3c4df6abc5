"""The shortest band that contains several intervals, which fail in different places.

It covers whenever one of them does. docs/robust.md gives each step and the evidence.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from simstudy._core.errors import SimstudyError
from simstudy._core.types import Array
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.inverted import Inverted
from simstudy.intervals.rules.percentile import standard
from simstudy.intervals.rules.robust.nearby_models import (
    in_levels,
    with_more_lags,
    with_more_unit_roots,
)
from simstudy.intervals.rules.robust.sandwich import Sandwich
from simstudy.intervals.sampling.bias_correction import objection_to_adjusting
from simstudy.intervals.sampling.draws import Draws

Limits = tuple[Array, Array]
Models = Callable[[Problem], list[Problem]]


class Robust(Method):
    """The envelope of ``inverted``, ``standard`` and sandwich intervals of plausible models."""

    needs = "samples"

    def objection(self, problem: Problem) -> str | None:
        how = "robust is built from intervals that vary the VAR alone"
        if objection := problem.inputs.objection_to_var_alone(how):
            return objection
        return objection_to_adjusting(problem.estimation, "robust")

    def band(self, draws: Draws, level: float) -> Band:
        inverted = Inverted().band(draws, level)
        lower, upper = inverted.lower, inverted.upper
        for name, intervals in _other_intervals(draws).items():
            try:
                found = intervals(level)
            except SimstudyError as error:
                warnings.warn(f"the robust band leaves out {name}: {error}", stacklevel=3)
                continue
            for limits in found:
                lower = np.minimum(lower, limits[0])
                upper = np.maximum(upper, limits[1])
        if draws.problem.quantity.shares:
            lower, upper = np.clip([lower, upper], 0, 1)
        return inverted._replace(lower=lower, upper=upper, failed=inverted.failed + draws.failed)


def _other_intervals(draws: Draws) -> dict[str, Callable[[float], list[Limits]]]:
    """By name, functions of the level that give the limits of any number of intervals."""
    intervals: dict[str, Callable[[float], list[Limits]]] = {
        "the percentile interval": lambda level: [standard(draws, level)],
        "the fit's sandwich interval": partial(_sandwiches, draws, _as_fitted),
        "the intervals of lower ranks": partial(_sandwiches, draws, with_more_unit_roots),
        "the interval of more lags": partial(_sandwiches, draws, with_more_lags),
    }
    if not draws.bootstrap.fix_beta:
        intervals["the interval of the VAR in levels"] = partial(_sandwiches, draws, in_levels)
    return intervals


def _as_fitted(problem: Problem) -> list[Problem]:
    return [problem]


def _sandwiches(draws: Draws, models: Models, level: float) -> list[Limits]:
    sandwiches = draws.once(models, lambda: [Sandwich.of(model) for model in models(draws.problem)])
    return [sandwich.limits(level) for sandwich in sandwiches]
