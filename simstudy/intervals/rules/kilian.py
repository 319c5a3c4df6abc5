"""Kilian's (1998) bootstrap after bootstrap."""

import numpy as np

from simstudy.intervals.correction import (
    corrected,
    corrected_model,
    estimated_bias,
    require_linear,
    with_fixed_beta,
)
from simstudy.intervals.draws import Draws
from simstudy.intervals.rules.limits import Limits
from simstudy.intervals.rules.percentile import standard
from simstudy.var.systems import Systems


def kilian(draws: Draws, level: float) -> Limits:
    """Percentiles of bias-corrected draws from the bias-corrected model. β stays fixed."""
    second = draws._once("kilian", lambda: _second_stage(draws))
    return Limits(*standard(second, level), second.failed, second.explosive)


def _second_stage(draws: Draws) -> Draws:
    task = draws._task
    require_linear(task.fit, "kilian")
    bias, bootstrap = estimated_bias(draws), with_fixed_beta(draws)._bootstrap
    model = corrected_model(task.fit, bias)

    def sample(rng: np.random.Generator, count: int) -> Systems:
        systems = bootstrap.refit(model.coefficients, bootstrap.picks(rng, count), count)
        return systems.with_coefficients(corrected(systems, bias))

    return Draws(task, f"kilian {draws.source}", draws._resampler, True, sample)
