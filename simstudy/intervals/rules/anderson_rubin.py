"""Confidence sets that keep their level however weak an instrument is."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from simstudy._core.options import either
from simstudy._core.types import Array
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.sampling.draws import Draws, is_fixed
from simstudy.var.identification.instrument.scheme import instrument_of


@dataclass(frozen=True)
class AndersonRubin(Method):
    """Every value λ of a response N/D for which a test of N − λD = 0 does not reject.

    N is the response to Γ = cov(z, u), and D is the effect of Γ that states the shock's size. The
    test uses White's covariance. If D itself differs significantly from zero the set is an
    interval; otherwise it is two rays or the whole line.

    References
    ----------
    Montiel Olea, Stock and Watson (2021), Journal of Econometrics 225, 74–87.
    """

    needs = "fit"
    varies_beta = False

    def objection(self, problem: Problem) -> str | None:
        identification = problem.structural.identification
        if identification.instrument is None:
            return "an Anderson–Rubin set needs a shock that is identified by an instrument"
        if problem.quantity.shares:
            return (
                "Anderson–Rubin sets are for responses, as a variance share is no ratio of terms "
                "linear in the instrument; choose asymptotic or a bootstrap"
            )
        if not identification.size:
            return (
                "Anderson–Rubin sets need a shock that is scaled by an impact, as only then is a "
                "response a ratio of terms linear in the instrument; give the shock a size, such "
                f"as {either('size=1', '--size 1')} for a unit impact on the policy variable"
            )
        return None

    def band(self, draws: Draws, level: float) -> Band:
        estimate = draws.problem.estimate
        variance, covariance, of_divisor = draws.once(self, lambda: _moments(draws.problem))
        critical = NormalDist().inv_cdf((1 + level) / 2) ** 2
        # At a distance δ from the estimate, (N − λD)/D is −δ, and its variance is quadratic in δ.
        lower, upper, *gap = (
            estimate + end
            for end in _not_positive(
                1 - critical * of_divisor, critical * covariance, -critical * variance
            )
        )
        return Band(estimate, lower, upper, gap=(gap[0], gap[1]))


def _moments(problem: Problem) -> tuple[Array, Array, float]:
    """The estimate's variance, its covariance with log D, and the variance of log D."""
    instrument = instrument_of(problem.inputs)
    of_estimate = instrument.influence(problem.evaluate)
    of_divisor = instrument.influence_on_divisor(problem.structural.identification.impacts)
    errors = np.linalg.norm(of_estimate, axis=-1)
    of_estimate[is_fixed(problem.estimate, errors)] = 0
    variance = np.square(of_estimate).sum(axis=-1)
    return variance, of_estimate @ of_divisor, float(of_divisor @ of_divisor)


def _not_positive(a: float, b: Array, c: Array) -> tuple[Array, Array, Array, Array]:
    """The limits and gap of the set where aδ² + 2bδ + c ≤ 0, for c ≤ 0.

    c is zero for a response that the shock's size fixes, which is known whatever the instrument.
    """
    discriminant = b**2 - a * c
    with np.errstate(invalid="ignore", divide="ignore"):
        larger = -b - np.copysign(np.sqrt(discriminant), b)  # this form does not cancel
        low, high = np.sort([larger / a, c / larger], axis=0)
    if a >= 0:
        no_gap = np.full_like(low, np.nan)
        return np.where(c == 0, 0, low), np.where(c == 0, 0, high), no_gap, no_gap
    reach = np.where(c == 0, 0, np.where(np.isnan(c), np.nan, np.inf))
    has_gap = discriminant > 0
    return -reach, reach, np.where(has_gap, low, np.nan), np.where(has_gap, high, np.nan)
