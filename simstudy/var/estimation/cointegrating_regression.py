"""Dynamic OLS and the canonical regression, with deterministic terms beside the regressors.

arch's estimators take every regressor but a polynomial trend for integrated. Without further
terms these give arch's numbers.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, check_count, require
from simstudy._core.types import Array
from simstudy.var.estimation.degeneracy import (
    is_deterministic,
    is_dummy,
    require_no_pattern,
    require_no_relation,
    residuals,
)
from simstudy.var.sample import ObservedData, as_sample
from simstudy.var.terms import Term


def cointegrating_regression(
    data: Any,
    dependent: str,
    *,
    method: Literal["dols", "ccr"] = "dols",
    deterministic: Literal["constant", "trend"] = "constant",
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
    check_choice("deterministic", deterministic, ("constant", "trend"))
    if lags is not None and method == "dols":
        check_count("lags", lags, least=0)
    sample = as_sample(data)
    y, x, fixed, series = split_columns(sample, dependent, terms)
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
    with naming_failures(method.upper()):
        if method == "dols":
            estimates, variances = _dols(regression, len(trends), lags, bandwidth)
        else:
            estimates, variances = _ccr(regression, len(trends), bandwidth)
    units = y_unit / np.r_[x_units, term_units, np.ones(len(trends))]
    table = pd.DataFrame(
        {"estimate": estimates * units, "se": np.sqrt(variances) * units}, [*x, *fixed, *trends]
    )
    given = [*sample.names, *(term.name for term in terms)]
    order = [name for name in given if name != str(dependent)]
    return table.loc[[*order, *trends]].rename_axis("regressor")


def split_columns(
    sample: ObservedData, dependent: str, terms: Sequence[Term]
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


def _term_columns(terms: Sequence[Term], sample: ObservedData) -> dict[str, Array]:
    names = [*sample.names, *(term.name for term in terms)]
    for term in terms:
        require(names.count(term.name) == 1, f"two regressors are called {term.name!r}; rename one")
        require(term.lags == (int(term.inside),), f"the term {term.name!r} cannot have lags here")
    columns = {term.name: term.values(sample.dates) for term in terms}
    for name, values in columns.items():
        require(np.ptp(values) > 0, f"the term {name!r} is constant in the sample")
    return columns


@contextmanager
def naming_failures(what: str) -> Iterator[None]:
    """Say which estimator or test an error of NumPy or arch arose in."""
    try:
        yield
    except SimstudyError:
        raise
    except ValueError as error:
        raise SimstudyError(f"{what} failed: {' '.join(str(error).split())}") from error


class Regression(NamedTuple):
    """y on integrated x and on deterministic terms, with a row for each date."""

    y: Array
    x: Array
    terms: Array
    term_names: tuple[str, ...]

    def without_terms(self) -> Array:
        """x less its response to the terms.

        That is estimated in differences: in levels the regression would be spurious, and leave
        a jump of order √T at every step.
        """
        changes = np.diff(self.terms, axis=0)
        response = np.linalg.lstsq(changes - changes.mean(axis=0), np.diff(self.x, axis=0))[0]
        return self.x - self.terms @ response

    def require_distinct_terms(self, trends: Array, rows: slice = slice(None)) -> None:
        known = trends
        for name, term in zip(self.term_names, self.terms[rows].T):
            require(
                np.linalg.norm(residuals(term, known)) > 1e-8 * np.linalg.norm(term),
                f"the term {name!r} is zero or collinear with the others in the rows used",
            )
            known = np.c_[known, term]


class CanonicalData(NamedTuple):
    """Park's transformed data, from the second row on."""

    y: Array
    x: Array
    endogenous: Array  # the part of the error that goes with x's innovations
    variance: float  # the long-run variance of the rest
    bandwidth: float


def canonical(
    regression: Regression, trends: Array, detrended: Array, bandwidth: int | None
) -> CanonicalData:
    """Park's (1992) transformation. The relation has ``trends``; ``detrended`` is x's noise."""
    from arch.covariance.kernel import Bartlett

    y, x, terms, _ = regression
    regressors = np.c_[x, terms, trends]
    require(len(y) > regressors.shape[1] + x.shape[1] + 2, "too few rows for CCR")
    regression.require_distinct_terms(trends)
    first_stage = np.linalg.lstsq(regressors, y)[0]
    innovations = np.diff(detrended, axis=0)
    errors = np.c_[(y - regressors @ first_stage)[1:], innovations]
    kernel = Bartlett(errors, bandwidth, center=False, force_int=True)
    omega = np.asarray(kernel.cov.long_run)
    one_sided = np.asarray(kernel.cov.one_sided)
    shift = errors @ np.linalg.solve(np.asarray(kernel.cov.short_run), one_sided[:, 1:])
    endogeneity = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    endogenous = innovations @ endogeneity
    return CanonicalData(
        y=y[1:] - shift @ first_stage[: x.shape[1]] - endogenous,
        x=x[1:] - shift,
        endogenous=endogenous,
        variance=omega[0, 0] - omega[0, 1:] @ endogeneity,
        bandwidth=kernel.bandwidth,
    )


def _ccr(regression: Regression, powers: int, bandwidth: int | None) -> tuple[Array, Array]:
    """The estimates and variances for x, the terms, and the first ``powers`` powers of time."""
    trends = _trends(len(regression.y), powers)
    star = canonical(regression, trends, residuals(regression.without_terms(), trends), bandwidth)
    regressors = np.c_[star.x, regression.terms[1:], trends[:-1]]
    weights = _weights(regressors)
    estimates = star.y @ weights
    variances = star.variance * np.square(weights).sum(axis=0)
    if regression.term_names:
        count = regression.x.shape[1]
        errors = np.c_[star.y - regressors @ estimates, star.endogenous]
        changes = np.diff(regression.terms, axis=0)
        variances[count:] = _term_variances(weights[:, count:], errors, changes, star.bandwidth)
    return estimates, variances


def _dols(
    regression: Regression, powers: int, lags: int | None, bandwidth: int | None
) -> tuple[Array, Array]:
    """As ``_ccr``, by Stock and Watson's (1993) leads and lags of Δx."""
    from arch.covariance.kernel import Bartlett

    lags = _chosen_lags(regression, powers) if lags is None else lags
    rows, parameters = _size(regression, powers, lags)
    if rows <= parameters:
        raise SimstudyError(
            f"too few rows for DOLS: {lags} leads and lags leave {max(rows, 0)} rows for "
            f"{parameters} coefficients"
        )
    used, levels, changes = _design(regression, powers, lags)
    regression.require_distinct_terms(_trends(rows, powers), used)
    regressors = np.column_stack([levels, *changes])
    weights = _weights(regressors)
    estimates = regression.y[used] @ weights
    error = regression.y[used] - regressors @ estimates
    require(
        error.std() > 1e-9,  # y comes in units of its own changes
        "the dependent variable is an exact combination of the others' leads and lags",
    )
    kept = levels.shape[1]
    width = Bartlett(regressors * error[:, None], bandwidth, center=False).bandwidth
    influence = Bartlett(weights[:, :kept] * error[:, None], width, center=False)
    variances = rows * np.asarray(influence.cov.long_run).diagonal()
    if regression.term_names:
        count = regression.x.shape[1]
        errors = np.c_[error, regressors[:, kept:] @ estimates[kept:]]
        moves = np.diff(regression.terms, axis=0, prepend=0)[used]
        width = Bartlett(error, bandwidth, center=False).bandwidth
        variances[count:] = _term_variances(weights[:, count:kept], errors, moves, width)
    return estimates[:kept], variances


def _chosen_lags(regression: Regression, powers: int) -> int:
    """By BIC, on the rows that the longest candidate leaves."""
    longest = _longest_lags(regression, powers)
    if not longest:
        return 0
    used, levels, changes = _design(regression, powers, longest)
    y = regression.y[used]
    criteria = []
    for lags in range(longest + 1):
        regressors = np.column_stack([levels, *changes[longest - lags : longest + lags + 1]])
        penalty = regressors.shape[1] * np.log(len(y)) / len(y)
        criteria.append(np.log(np.square(residuals(y, regressors)).mean()) + penalty)
    return int(np.argmin(criteria))


def _longest_lags(regression: Regression, powers: int) -> int:
    """Schwert's bound, unless its model comes so near a perfect fit that BIC would pick it."""
    longest = int(np.ceil(12 * (len(regression.y) / 100) ** 0.25))
    rows, parameters = _size(regression, powers, longest)
    if rows - parameters >= max(10, rows / 5):
        return longest
    while longest and rows < 3 * parameters:
        longest -= 1
        rows, parameters = _size(regression, powers, longest)
    return longest


def _size(regression: Regression, powers: int, lags: int) -> tuple[int, int]:
    """The rows and the coefficients of DOLS."""
    rows, count = regression.x.shape
    return rows - 1 - 2 * lags, count * (2 * lags + 2) + len(regression.term_names) + powers


def _design(regression: Regression, powers: int, lags: int) -> tuple[slice, Array, list[Array]]:
    """The rows used, the regressors in levels, and Δx from its last lag to its last lead."""
    rows, _ = _size(regression, powers, lags)
    used = slice(lags + 1, lags + 1 + rows)
    levels = np.c_[regression.x[used], regression.terms[used], _trends(rows, powers)]
    changes = np.diff(regression.without_terms(), axis=0)
    return used, levels, [changes[start : start + rows] for start in range(2 * lags + 1)]


def _term_variances(weights: Array, errors: Array, changes: Array, bandwidth: float) -> Array:
    """Variances of the terms' estimates, from the errors' autocovariances under Bartlett weights.

    The long-run variance is wrong for a seasonal dummy, and a sandwich for an impulse, whose
    residual is zero. ``errors`` holds the residual and the error that Δx explains; the second
    stays in the estimates as far as the terms' ``changes`` were partialled out of Δx.
    """
    errors = errors - errors.mean(axis=0)
    rows = len(errors)
    loadings = np.array([weights, weights - residuals(weights, changes - changes.mean(axis=0))])
    variances = np.zeros(weights.shape[1])
    for lag in range(min(int(bandwidth) + 1, rows)):
        autocovariance = errors[lag:].T @ errors[: rows - lag] / rows
        products = np.einsum(
            "ab,atc,btc->c", autocovariance, loadings[:, lag:], loadings[:, : rows - lag]
        )
        variances += (2 if lag else 1) * (1 - lag / (bandwidth + 1)) * products
    return variances


def _weights(regressors: Array) -> Array:
    """X(X′X)⁻¹, whose columns weigh y into the estimates."""
    q, r = np.linalg.qr(regressors)
    require(
        (np.abs(r.diagonal()) > 1e-13 * np.linalg.norm(regressors, axis=0)).all(),
        "the regressors are collinear: one follows exactly from the others or their lags",
    )
    return np.linalg.solve(r, q.T).T


def _trends(rows: int, powers: int) -> Array:
    return np.vander(np.arange(1.0, rows + 1), powers, increasing=True)
