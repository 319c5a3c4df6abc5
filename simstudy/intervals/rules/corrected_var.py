"""VARs with Pope's bias correction, and with a lag more than the responses use."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy._core.errors import check_choice
from simstudy._core.types import Array
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.percentile import standard
from simstudy.intervals.sampling.bias_correction import analytic_bias, corrected, corrected_model
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.estimation.bias import objection_to_pope
from simstudy.var.systems import Systems


@dataclass(frozen=True)
class BiasCorrected(Method):
    """The VAR less Pope's bias, with percentiles of draws from it that are corrected alike.

    An explosive fit is not corrected, and a correction shrinks in steps of 0.01 until a stable fit
    stays stable. Σ is left as it is. The model is an unrestricted VAR in levels, with at most a
    constant and a trend.

    References
    ----------
    Pope (1990), Journal of Time Series Analysis 11, 249–258.
    Kilian (1998), Review of Economics and Statistics 80, 218–230.
    """

    needs = "samples"
    varies_beta = False

    def objection(self, problem: Problem) -> str | None:
        return objection_to_pope(problem.estimation)

    def band(self, draws: Draws, level: float) -> Band:
        found = draws.once(self, lambda: _estimates(draws, "bias_corrected", True, False))
        return _percentiles(*found, level)


@dataclass(frozen=True)
class AugmentedVar(Method):
    """Responses from the first p matrices of a VAR(p + 1), with percentiles of its bootstrap.

    Those matrices are asymptotically normal even at a unit root. The price is width: the p
    matrices alone are often explosive, and the draws in which they are count as such.

    Parameters
    ----------
    corrected : bool
        Whether the VAR(p + 1) and its draws get Pope's correction, as in ``BiasCorrected``.

    References
    ----------
    Inoue and Kilian (2020), Journal of Econometrics 215, 450–472.
    """

    corrected: bool = True

    needs = "samples"
    varies_beta = False

    def __post_init__(self) -> None:
        check_choice("corrected", self.corrected, (True, False))

    def objection(self, problem: Problem) -> str | None:
        if not problem.estimation.is_unrestricted_in_levels:
            return "augmented_var imposes no restrictions, so it needs a VAR in levels"
        if self.corrected and objection_to_pope(problem.estimation):
            return (
                "Pope's formula allows for a constant and a trend only; with other terms use "
                "AugmentedVar(corrected=False)"
            )
        return None

    def band(self, draws: Draws, level: float) -> Band:
        def compute() -> tuple[Array, Draws]:
            longer = draws.of_problem(_with_another_lag(draws.problem))
            return _estimates(longer, "augmented_var", self.corrected, True)

        return _percentiles(*draws.once(self, compute), level)


def _with_another_lag(problem: Problem) -> Problem:
    fit = problem.fit.refit(lags=problem.fit.lags + 1)
    return replace(problem, fit=fit, structural=problem.structural.like(fit))


def _estimates(draws: Draws, name: str, correct: bool, augmented: bool) -> tuple[Array, Draws]:
    """The estimate, and draws of the same estimator in samples from the model with all its lags."""
    estimation = draws.problem.estimation
    bias = analytic_bias(estimation, draws.world)
    model = corrected_model(estimation, bias) if correct else estimation.form.system
    model = draws.problem.inputs.attached(model)

    def reported(systems: Systems) -> Systems:
        return systems.without_last_lag() if augmented else systems

    def sample(rng: np.random.Generator, count: int) -> Systems:
        systems = draws.bootstrap.refit(model, draws.bootstrap.picks(rng, count))
        return reported(systems.with_coefficients(corrected(systems, bias)) if correct else systems)

    return draws.problem.evaluate(reported(model))[..., 0].copy(), draws.derive(name, sample)


def _percentiles(estimate: Array, draws: Draws, level: float) -> Band:
    return Band(estimate, *standard(draws, level), draws.failed, draws.explosive)
