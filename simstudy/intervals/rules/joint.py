"""Bands that cover a response's whole path. Horizons fixed by a restriction do not count."""

import numpy as np

from simstudy._core.quantiles import quantile
from simstudy._core.types import Array
from simstudy.intervals.method import Rule
from simstudy.intervals.sampling.draws import Draws


def _joint(rule: Rule) -> Rule:
    vars(rule)["joint"] = True
    return rule


@_joint
def bonferroni(draws: Draws, level: float) -> tuple[Array, Array]:
    """Percentile intervals, each with an equal share of the error."""
    lower, upper = np.empty_like(draws.estimate), np.empty_like(draws.estimate)
    free = np.maximum((~draws.fixed).sum(axis=2), 1)
    for count in np.unique(free):
        paths = free == count
        tail = (1 - level) / (2 * count)
        lower[paths] = draws.quantile(tail)[paths]
        upper[paths] = draws.quantile(1 - tail)[paths]
    return lower, upper


@_joint
def sup_t(draws: Draws, level: float) -> tuple[Array, Array]:
    """The estimate ± c standard deviations, where c is a quantile of the largest deviation.

    Montiel Olea and Plagborg-Møller (2019).
    """
    sd = np.where(draws.fixed, np.inf, draws.sd)
    largest = (np.abs(draws.values - draws.estimate[..., None]) / sd[..., None]).max(axis=2)
    reach = quantile(largest, level)[..., None] * np.where(draws.fixed, 0, draws.sd)
    return draws.estimate - reach, draws.estimate + reach
