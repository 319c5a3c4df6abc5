"""Unit-root tests through arch, cointegrating regressions, and Park's H(p, q) test."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, check_count, require
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.cointegrating_regression import Regression, canonical, ccr, dols
from simstudy.var.estimation.degeneracy import (
    is_deterministic,
    is_dummy,
    require_no_pattern,
    require_no_relation,
    residuals,
)
from simstudy.var.sample import Sample, as_sample
from simstudy.var.terms import Term

Trend = Literal["constant", "trend"]
_ARCH_TREND: dict[str, Any] = {"constant": "c", "trend": "ct"}


def unit_root_tests(
    data: Any,
    *,
    deterministic: Trend = "constant",
    lags: int | None = None,
    bandwidth: int | None = None,
) -> pd.DataFrame:
    """ADF, Phillips–Perron and KPSS for each column. Only KPSS has stationarity as its null.

    Parameters
    ----------
    data : DataFrame or array_like
        A column for each variable.
    deterministic : {"constant", "trend"}
        A constant, or a constant and a trend.
    lags : int, optional
        ADF's lagged differences; by default chosen by AIC.
    bandwidth : int, optional
        That of the other two; by default arch's choice.

    Returns
    -------
    DataFrame
        ``statistic``, ``pvalue`` and ``lags``, by variable and test.
    """
    from arch.unitroot import ADF, KPSS, PhillipsPerron

    check_choice("deterministic", deterministic, _ARCH_TREND)
    sample = as_sample(data)
    trend = _ARCH_TREND[deterministic]
    require_no_pattern(sample.values, sample.names)
    rows: dict[tuple[str, str], Any] = {}
    for name, series in zip(sample.names, _standardised(sample.values).T):
        with _explained(f"the unit-root tests of {name!r}"):
            tests = {
                "adf": ADF(series, lags, trend),
                "phillips_perron": PhillipsPerron(series, bandwidth, trend),
                "kpss": KPSS(series, bandwidth, trend),
            }
            rows |= {
                (name, key): (test.stat, test.pvalue, test.lags) for key, test in tests.items()
            }
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "test"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "pvalue", "lags"])


def cointegrating_regression(
    data: Any,
    dependent: str,
    *,
    method: Literal["dols", "ccr"] = "dols",
    deterministic: Trend = "constant",
    terms: Sequence[Term] = (),
    lags: int | None = None,
    bandwidth: int | None = None,
) -> pd.DataFrame:
    """Regress one variable on the others by dynamic OLS or Park's canonical regression.

    Parameters
    ----------
    data : DataFrame or array_like
        The variables in levels. A dummy among the columns counts as a term.
    dependent : str
        The variable on the left.
    method : {"dols", "ccr"}
        ``"dols"`` or ``"ccr"``.
    deterministic : {"constant", "trend"}
        A constant, or a constant and a trend.
    terms : list of Term
        Deterministic terms get no leads or lags and stay out of the long-run covariance. So does
        an ``exogenous`` series that is a dummy, a trend or an exact seasonal pattern; any other
        enters as an integrated variable.
    lags : int, optional
        The number of DOLS leads and of lags. By default BIC chooses up to 12 (T/100)^¼, or up
        to fewer if the sample is too short for those.
    bandwidth : int, optional
        Of the Bartlett kernel, by default Newey and West's choice.

    Returns
    -------
    DataFrame
        ``estimate`` and ``se`` by regressor.

    References
    ----------
    Park (1992), Econometrica 60, 119–143. Stock and Watson (1993), Econometrica 61, 783–820.
    """
    check_choice("method", method, ("dols", "ccr"))
    check_choice("deterministic", deterministic, _ARCH_TREND)
    if lags is not None and method == "dols":
        check_count("lags", lags, least=0)
    sample = as_sample(data)
    y, x, fixed, series = _split(sample, dependent, terms)
    x = x.join(series)
    require(x.shape[1], "a cointegrating regression needs at least two random variables")
    trends = ["const", "trend"] if deterministic == "trend" else ["const"]
    for name in trends:
        require(name not in (*x, *fixed), f"two regressors are called {name!r}; rename one")
    # The automatic bandwidth adds up the columns, so it needs them in comparable units.
    y_unit = np.diff(y).std()
    x_units = x.diff().std()
    term_units = fixed.std()
    regression = Regression(
        y / y_unit, (x / x_units).to_numpy(), (fixed / term_units).to_numpy(), tuple(fixed)
    )
    with _explained(method.upper()):
        if method == "dols":
            estimates, variances = dols(regression, len(trends), lags, bandwidth)
        else:
            estimates, variances = ccr(regression, len(trends), bandwidth)
    units = y_unit / np.r_[x_units, term_units, np.ones(len(trends))]
    table = pd.DataFrame(
        {"estimate": estimates * units, "se": np.sqrt(variances) * units}, [*x, *fixed, *trends]
    )
    given = [*sample.names, *(term.name for term in terms)]
    order = [name for name in given if name != str(dependent)]
    return table.loc[[*order, *trends]].rename_axis("regressor")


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
    y, x, fixed, series = _split(as_sample(data), dependent, terms)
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
    with _explained("Park's test"):
        # The variables may drift even where the relation does not.
        detrended = residuals(regression.x, np.c_[kept, regression.terms, powers[:, 1]])
        star = canonical(regression, kept, detrended, bandwidth)
    small = np.c_[star.x, regression.terms[1:], kept[1:]]
    large = np.c_[small, powers[1:, p + 1 :]]
    explained = np.square(residuals(star.y, small) - residuals(star.y, large)).sum()
    return chi_squared(explained / star.variance, q - p)


def _split(
    sample: Sample, dependent: str, terms: Sequence[Term]
) -> tuple[Array, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """y, the other random variables, the deterministic terms, and the random terms."""
    dependent = str(dependent)
    check_choice("variable", dependent, sample.names)
    require(len(sample.names) > 1, "a cointegrating regression needs at least two variables")
    require(len(sample.values) > 5, "too few rows for a cointegrating regression")
    columns = dict(zip(sample.names, sample.values.T)) | _term_columns(terms, sample)
    dummies = [name for name in sample.names if is_dummy(columns[name])]
    series = [
        term.name
        for term in terms
        if term.kind == "exogenous" and not is_deterministic(columns[term.name])
    ]
    variables = [name for name in sample.names if name not in dummies]
    random = [*variables, *series]
    table = pd.DataFrame(columns)
    fixed = table.drop(columns=random)
    require(dependent not in dummies, f"{dependent!r} is a dummy, not a random variable")
    require_no_pattern(table[variables].to_numpy(), variables)
    require_no_relation(table[random].to_numpy(), random, fixed.to_numpy())
    return columns[dependent], table[variables].drop(columns=dependent), fixed, table[series]


def _term_columns(terms: Sequence[Term], sample: Sample) -> dict[str, Array]:
    names = [*sample.names, *(term.name for term in terms)]
    for term in terms:
        require(names.count(term.name) == 1, f"two regressors are called {term.name!r}; rename one")
        require(term.lags == (int(term.inside),), f"the term {term.name!r} cannot have lags here")
    columns = {term.name: term.values(sample.dates) for term in terms}
    for name, values in columns.items():
        require(np.ptp(values) > 0, f"the term {name!r} is constant in the sample")
    return columns


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.diff(values, axis=0).std(axis=0)


@contextmanager
def _explained(what: str) -> Iterator[None]:
    from arch.utility.exceptions import InfeasibleTestException

    try:
        yield
    except SimstudyError:
        raise
    except (ValueError, InfeasibleTestException) as error:
        raise SimstudyError(f"{what} failed: {' '.join(str(error).split())}") from error
