"""The delta method (Lütkepohl 1990), by numerical derivatives, so that it serves every scheme."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from simstudy._core.errors import check_choice
from simstudy._core.types import Array
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.sampling.bias_correction import analytic_bias, corrected_model
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.estimation.bias import objection_to_pope
from simstudy.var.estimation.perturbation import delta_gradients, white_scores
from simstudy.var.systems import Systems


@dataclass(frozen=True)
class Asymptotic(Method):
    """The estimate ± a normal multiple of its standard error, with β taken as known.

    Parameters
    ----------
    covariance : {"gaussian", "white"}
        Of the coefficients and Σ: that of independent ``"gaussian"`` errors, or ``"white"``'s,
        times T/(T − regressors), which allows for heteroskedasticity, skewness and fat tails. For
        Σ it takes the products of the errors to be serially uncorrelated, which under GARCH they
        are not. With an instrument both choices are White's covariance, which then includes the
        first stage, and only ``"white"`` has the factor.
    corrected : bool
        Take the estimate and its derivatives at the VAR less Pope's bias, as ``BiasCorrected``.

    References
    ----------
    Lütkepohl (1990), Review of Economics and Statistics 72, 116–125.
    White (1980), Econometrica 48, 817–838.
    Montiel Olea, Stock and Watson (2021), Journal of Econometrics 225, 74–87.
    """

    covariance: Literal["gaussian", "white"] = "gaussian"
    corrected: bool = False

    needs = "fit"
    varies_beta = False

    def __post_init__(self) -> None:
        check_choice("covariance", self.covariance, ("gaussian", "white"))
        check_choice("corrected", self.corrected, (True, False))

    def objection(self, problem: Problem) -> str | None:
        if objection := problem.inputs.objection_to("delta method"):
            return objection
        return objection_to_pope(problem.estimation) if self.corrected else None

    def band(self, draws: Draws, level: float) -> Band:
        estimate, errors = draws.once(self, lambda: self._estimate_and_errors(draws))
        reach = NormalDist().inv_cdf((1 + level) / 2) * errors
        return Band(estimate, estimate - reach, estimate + reach)

    def _estimate_and_errors(self, draws: Draws) -> tuple[Array, Array]:
        problem = draws.problem
        estimation = problem.estimation
        model = estimation.form.system
        if self.corrected:
            model = corrected_model(estimation, analytic_bias(estimation, draws.world))
        if problem.inputs.uses_sample:
            freedom = estimation.nobs - estimation.specification.regressors
            factor = np.sqrt(estimation.nobs / freedom) if self.covariance == "white" else 1
            estimate = problem.evaluate(problem.inputs.attached(model))[..., 0]
            return estimate, factor * _errors_by_influence(problem, model)
        gradients = delta_gradients(estimation, problem.evaluate, model)
        if self.covariance == "white":
            gradients = gradients @ white_scores(estimation)
        return problem.evaluate(model)[..., 0], np.linalg.norm(gradients, axis=-1)


def _errors_by_influence(problem: Problem, at: Systems | None = None) -> Array:
    return np.linalg.norm(problem.inputs.influence(problem.evaluate, at), axis=-1)


def standard_errors(problem: Problem) -> Array:
    if problem.inputs.uses_sample:
        return _errors_by_influence(problem)
    return np.linalg.norm(delta_gradients(problem.estimation, problem.evaluate), axis=-1)
