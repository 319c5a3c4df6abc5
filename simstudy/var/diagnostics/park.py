"""Park's H(p, q) test of cointegration."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy._core.errors import check_count, require
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.cointegrating_regression import (
    Regression,
    canonical,
    naming_failures,
    split_columns,
)
from simstudy.var.estimation.degeneracy import (
    residuals,
)
from simstudy.var.sample import as_sample
from simstudy.var.terms import Term


def park_test(
    data: Any,
    dependent: str,
    p: int = 0,
    q: int = 1,
    *,
    terms: Sequence[Term] = (),
    bandwidth: int | None = None,
) -> HypothesisTest:
    """Park's H(p, q) test, whose null is cointegration.

    H(0, 1) tests that the relation also removes the variables' drifts.

    Parameters
    ----------
    data : DataFrame or array_like
        The variables in levels.
    dependent : str
        The variable on the left.
    p, q : int
        The canonical regression has the powers of time up to p; under the null those from p + 1 to
        q add nothing.
    terms : list of Term
        These, and dummies among the columns, are partialled out of the variables. A random
        ``exogenous`` series is thus taken as strictly exogenous; put it among the data if it is
        not.
    bandwidth : int, optional
        Of the Bartlett kernel, as in ``cointegrating_regression``.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Park (1990), Advances in Econometrics 8, 107–133.
    """
    check_count("q", q, least=check_count("p", p, least=0) + 1, most=8)
    y, x, fixed, series = split_columns(as_sample(data), dependent, terms)
    require(x.shape[1], "a cointegrating regression needs at least two random variables")
    regression = Regression(
        _standardised(y),
        _standardised(x.to_numpy()),
        ((fixed - fixed.mean()) / fixed.std()).to_numpy(),
        tuple(fixed),
    )
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(y)), q)
    kept = np.c_[powers[:, : p + 1], _standardised(series.to_numpy())]
    count = x.shape[1] + fixed.shape[1] + kept.shape[1] + q
    require(len(y) > 2 * count, "too few rows for Park's test")
    regression.require_distinct_terms(powers)
    with naming_failures("Park's test"):
        # The variables may drift even where the relation does not.
        detrended = residuals(regression.x, np.c_[kept, regression.terms, powers[:, 1]])
        star = canonical(regression, kept, detrended, bandwidth)
    small = np.c_[star.x, regression.terms[1:], kept[1:]]
    large = np.c_[small, powers[1:, p + 1 :]]
    explained = np.square(residuals(star.y, small) - residuals(star.y, large)).sum()
    return chi_squared(explained / star.variance, q - p)


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.diff(values, axis=0).std(axis=0)
