"""A delta-method interval that allows for fat tails and for persistent volatility.

The variances of the Cholesky shocks get intervals of their own, on the log scale. All other
estimation error gets White's covariance. Their reaches are squared and added, on each side of the
estimate apart (Zou and Donner 2008).
"""

from dataclasses import dataclass

import numpy as np

from simstudy._core.errors import require
from simstudy._core.types import Array
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.robust.volatility import VarianceErrors, variance_errors
from simstudy.var.estimation.perturbation import delta_gradients, white_scores


@dataclass(frozen=True, eq=False)
class Sandwich:
    """What the interval needs at any level.

    Attributes
    ----------
    slopes
        The estimate's derivatives in the log standard deviation of each shock, on a last axis.
    other_errors, freedom
        Its standard error from everything else, and the fit's degrees of freedom.
    """

    estimate: Array
    slopes: Array
    variances: VarianceErrors
    other_errors: Array
    freedom: float

    @classmethod
    def of(cls, problem: Problem) -> "Sandwich":
        estimation = problem.estimation
        gradients = delta_gradients(estimation, problem.evaluate)
        require(np.isfinite(gradients).all(), "the estimate has no finite derivatives")
        # The sources of error are the coefficients, then the lower triangle of the whitened Σ.
        rows, columns = np.tril_indices(len(estimation.form.sigma))
        of_variances = estimation.form.coefficients.size + np.flatnonzero(rows == columns)
        scores = white_scores(estimation)
        scores[of_variances] = 0
        shocks = np.linalg.solve(np.linalg.cholesky(estimation.form.sigma), estimation.residuals.T)
        freedom = estimation.nobs - estimation.specification.regressors
        return cls(
            estimate=problem.estimate,
            # A unit of such a source moves a log standard deviation by 1/√(2T).
            slopes=gradients[..., of_variances] * np.sqrt(2 * estimation.nobs),
            variances=variance_errors(shocks, freedom),
            other_errors=np.linalg.norm(gradients @ scores, axis=-1),
            freedom=freedom,
        )

    def limits(self, level: float) -> tuple[Array, Array]:
        from scipy.special import stdtrit

        probability = (1 + level) / 2
        log_reach = stdtrit(self.variances.terms, probability) * self.variances.standard / 2
        # Responses are proportional to a shock's standard deviation, not to its logarithm.
        if_larger = self.slopes * np.expm1(log_reach)
        if_smaller = self.slopes * np.expm1(-log_reach)
        other = stdtrit(self.freedom, probability) * self.other_errors
        down = self._combined(np.minimum(if_larger, if_smaller))
        up = self._combined(np.maximum(if_larger, if_smaller))
        return self.estimate - np.hypot(other, down), self.estimate + np.hypot(other, up)

    def _combined(self, moves: Array) -> Array:
        """Variances that move together add up in a response, and cancel in a share."""
        signed = np.abs(moves) * np.sign(self.slopes)
        square = (signed @ self.variances.correlation * signed).sum(axis=-1)
        return np.sqrt(np.maximum(square, 0))
