"""Kilian's (1998) bootstrap after bootstrap."""

import numpy as np

from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.percentile import standard
from simstudy.intervals.sampling.bias_correction import (
    corrected,
    corrected_model,
    estimated_bias,
    objection_to_adjusting,
)
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.systems import Systems


class Kilian(Method):
    """Percentiles of bias-corrected draws from the bias-corrected model. β stays fixed."""

    needs = "samples"
    varies_beta = False

    def objection(self, problem: Problem) -> str | None:
        return objection_to_adjusting(problem.estimation, "kilian")

    def band(self, draws: Draws, level: float) -> Band:
        second = draws.once("kilian", lambda: _second_stage(draws))
        return Band(draws.estimate, *standard(second, level), second.failed, second.explosive)


def _second_stage(draws: Draws) -> Draws:
    bias = estimated_bias(draws)
    model = corrected_model(draws.problem.estimation, bias)
    bootstrap = draws.with_fixed_beta().bootstrap

    def sample(rng: np.random.Generator, count: int) -> Systems:
        systems = bootstrap.refit(model, bootstrap.picks(rng, count))
        return systems.with_coefficients(corrected(systems, bias))

    return draws.derive("kilian", sample)
