"""Unit-root tests and cointegrating regressions through arch, and Park's H(p, q) test."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, check_count, require
from simstudy._core.types import Array
from simstudy.var.sample import Sample, as_sample
from simstudy.var.terms import Term
from simstudy.var.testing.result import HypothesisTest, chi_squared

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

    ``lags`` counts ADF's lagged differences, by default chosen by AIC. ``bandwidth`` is that of
    the other two, by default arch's choice.
    """
    from arch.unitroot import ADF, KPSS, PhillipsPerron

    check_choice("deterministic", deterministic, _ARCH_TREND)
    sample, trend = as_sample(data), _ARCH_TREND[deterministic]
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

    ``lags`` is the number of DOLS leads and of lags, by default chosen by BIC. arch takes no
    dummies, so ``terms`` enter like variables. The result has ``estimate`` and ``se`` by regressor.
    """
    from arch.unitroot.cointegration import CanonicalCointegratingReg, DynamicOLS

    check_choice("method", method, ("dols", "ccr"))
    check_choice("deterministic", deterministic, _ARCH_TREND)
    sample = as_sample(data)
    y, x = _split(sample, dependent)
    x = x.assign(**_term_columns(terms, sample))
    # arch's automatic bandwidth adds up the columns, so it needs them in comparable units.
    y_unit, x_units = np.diff(y).std(), x.diff().std()
    scaled, trend = (y / y_unit, x / x_units), _ARCH_TREND[deterministic]
    with _explained(method.upper()):
        found: Any
        if method == "dols":
            found = DynamicOLS(*scaled, trend, lags, lags, common=True).fit(
                "kernel", bandwidth=bandwidth
            )
        else:
            found = CanonicalCointegratingReg(*scaled, trend).fit(bandwidth=bandwidth)
    units = y_unit / x_units.reindex(found.params.index, fill_value=1.0)
    table = pd.DataFrame({"estimate": found.params * units, "se": found.std_errors * units})
    return table.rename_axis("regressor")


def park_test(
    data: Any,
    dependent: str,
    p: int = 0,
    q: int = 1,
    *,
    terms: Sequence[Term] = (),
    bandwidth: int | None = None,
) -> HypothesisTest:
    """Park's (1990) H(p, q) test, whose null is cointegration.

    The canonical regression has the powers of time up to p; under the null those from p + 1 to q
    add nothing. H(0, 1) tests that the relation also removes the variables' drifts.
    """
    from arch.covariance.kernel import Bartlett

    check_count("q", q, least=check_count("p", p, least=0) + 1, most=8)
    sample = as_sample(data)
    y, x = (_standardised(np.asarray(part)) for part in _split(sample, dependent))
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(y)), q)
    kept = np.column_stack([powers[:, : p + 1], *_term_columns(terms, sample).values()])
    require(len(y) > 2 * (x.shape[1] + kept.shape[1] + q), "too few rows for Park's test")
    slopes = np.linalg.lstsq(np.c_[x, kept], y)[0][: x.shape[1]]
    # The variables may drift even where the relation does not.
    detrended = _residuals(x, np.c_[kept, powers[:, 1]])
    errors = np.c_[_residuals(y, np.c_[x, kept])[1:], np.diff(detrended, axis=0)]
    covariance = Bartlett(errors, bandwidth, center=False, force_int=True).cov
    omega, one_sided, short_run = map(
        np.asarray, (covariance.long_run, covariance.one_sided, covariance.short_run)
    )
    shift = errors @ np.linalg.solve(short_run, one_sided[:, 1:])
    endogeneity = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    y_star, x_star = y[1:] - shift @ slopes - errors[:, 1:] @ endogeneity, x[1:] - shift
    small = np.c_[x_star, kept[1:]]
    sums = [
        np.square(_residuals(y_star, z)).sum() for z in (small, np.c_[small, powers[1:, p + 1 :]])
    ]
    return chi_squared((sums[0] - sums[1]) / (omega[0, 0] - omega[0, 1:] @ endogeneity), q - p)


def _split(sample: Sample, dependent: str) -> tuple[pd.Series, pd.DataFrame]:
    check_choice("variable", dependent, sample.names)
    require(len(sample.names) > 1, "a cointegrating regression needs at least two variables")
    table = pd.DataFrame(sample.values, columns=list(sample.names))
    return table[dependent], table.drop(columns=dependent)


def _term_columns(terms: Sequence[Term], sample: Sample) -> dict[str, Array]:
    names = [*sample.names, *(term.name for term in terms)]
    for term in terms:
        require(names.count(term.name) == 1, f"two regressors are called {term.name!r}; rename one")
        require(term.lags == (int(term.inside),), f"the term {term.name!r} cannot have lags here")
    return {term.name: term.values(sample.dates) for term in terms}


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.diff(values, axis=0).std(axis=0)


def _residuals(y: Array, x: Array) -> Array:
    return y - x @ np.linalg.lstsq(x, y)[0]


@contextmanager
def _explained(what: str) -> Iterator[None]:
    from arch.utility.exceptions import InfeasibleTestException

    try:
        yield
    except (ValueError, InfeasibleTestException) as error:
        raise SimstudyError(f"{what} failed: {' '.join(str(error).split())}") from error
