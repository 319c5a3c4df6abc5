"""The delta method (Lütkepohl 1990), by numerical derivatives, so that it serves every scheme."""

from statistics import NormalDist

import numpy as np

from simstudy.intervals.draws import Draws
from simstudy.intervals.rules.limits import Limits
from simstudy.var.perturbation import delta_gradients


def asymptotic(draws: Draws, level: float) -> Limits:
    """The estimate ± a normal multiple of its standard error. It uses no draws."""
    task = draws._task
    errors = draws._once(
        "se", lambda: np.linalg.norm(delta_gradients(task.fit, task.evaluate), axis=-1)
    )
    reach = NormalDist().inv_cdf((1 + level) / 2) * errors
    return Limits(draws.estimate - reach, draws.estimate + reach, 0, 0)
