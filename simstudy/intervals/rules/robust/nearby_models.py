"""Models beside the user's that the data do not rule out."""

import math
from dataclasses import replace

from simstudy.intervals.problem import Problem
from simstudy.var import VarFit, likelihood_ratio_test, rank_test, select_lags

_LAG_TEST_SIZE = 0.05
_RANK_TEST_SIZE = 0.01  # a true rank that is rejected costs coverage; a false one kept, only length


def with_more_unit_roots(problem: Problem) -> list[Problem]:
    """Each rank below the fit's that the corrected trace test does not reject."""
    if not problem.fit.rank or _depends_on_rank(problem):
        return []
    pvalues = rank_test(problem.fit, correction="cheung_lai")["trace_pvalue"].to_numpy()
    ranks = [rank for rank in range(problem.fit.rank) if pvalues[rank] > _RANK_TEST_SIZE]
    return [_at_rank(problem, rank) for rank in ranks]


def in_levels(problem: Problem) -> list[Problem]:
    """For an estimated β, whose error the delta method leaves out, the VAR that has no β."""
    k = len(problem.fit.variables)
    has_estimated_beta = 0 < problem.fit.rank < k and not problem.estimation.beta_is_known
    return [_at_rank(problem, k)] if has_estimated_beta and not _depends_on_rank(problem) else []


def with_more_lags(problem: Problem) -> list[Problem]:
    """The lag length that AIC prefers, if a test also rejects the fit's in its favour."""
    fit = problem.fit
    if fit.estimation.is_subset or not (extra := _most_extra_lags(fit)):
        return []
    options = fit.estimation.options
    lags = select_lags(
        fit.data,
        fit.lags + extra,
        deterministic=options.deterministic,
        seasonal=options.seasonal,
        terms=options.terms,
        min_lags=fit.lags,
    ).attrs["aic"]
    if lags == fit.lags:
        return []
    longer = fit.refit(lags=lags)
    # The longer model is the best of several, so the test's size is shared among them.
    rejected = likelihood_ratio_test(fit, longer).pvalue < _LAG_TEST_SIZE / extra
    return [_of_fit(problem, longer)] if rejected else []


def _most_extra_lags(fit: VarFit) -> int:
    """Schwert's (1989) short rule, as far as the regressors take at most half of the sample."""
    spare = fit.nobs - 2 * fit.form.coefficients.shape[1]
    affordable = spare // (2 * len(fit.variables) + 1)  # a lag also costs a row
    return max(0, min(math.ceil(4 * (fit.nobs / 100) ** 0.25), affordable))


def _depends_on_rank(problem: Problem) -> bool:
    return problem.estimation.is_subset or problem.structural.identification.uses_long_run


def _at_rank(problem: Problem, rank: int) -> Problem:
    # A VECM's Σ is not corrected by default, and would shrink the shocks of a corrected fit.
    is_corrected = problem.estimation.specification.divisor < problem.fit.nobs
    fit = problem.fit.refit(
        rank=rank,
        beta=None,
        beta_span=None,
        stationary=(),
        normalise=(),
        dof_correction=is_corrected or None,
    )
    return _of_fit(problem, fit)


def _of_fit(problem: Problem, fit: VarFit) -> Problem:
    return replace(problem, structural=problem.structural.like(fit), fit=fit)
