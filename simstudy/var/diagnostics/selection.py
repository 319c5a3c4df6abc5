"""Choose lags and regressors, by information criteria and likelihood ratios."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import check_count, require
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.degeneracy import require_random, residuals
from simstudy.var.estimation.specification import Options, specify
from simstudy.var.fit import VarFit
from simstudy.var.sample import as_sample
from simstudy.var.terms import Deterministic, Term


def select_lags(
    data: Any,
    max_lags: int,
    *,
    deterministic: Deterministic = "constant",
    seasonal: bool | int = False,
    terms: Sequence[Term] = (),
    level: float = 0.05,
    min_lags: int = 1,
) -> xr.Dataset:
    """Choose the lag length of a VAR in levels, on the sample of the longest.

    Parameters
    ----------
    data : DataFrame or array_like
        A column for each variable.
    max_lags, min_lags : int
        The lengths to compare. With ``min_lags=0`` a choice of 0 says that the data are white noise
        around their terms. ``fit_var`` needs a lag, so fit ``max(1, choice)`` if you want a model
        all the same.
    deterministic, seasonal, terms
        As in ``fit_var``.
    level : float
        The significance level of the likelihood ratio tests.

    Returns
    -------
    Dataset
        By ``lags``, the criteria, each log det Σ plus a penalty over T, and ``lr``, Sims's
        corrected test against one lag fewer. ``attrs`` has each one's choice; that of ``lr`` is the
        longest significant lag.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from simstudy import var
    >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    >>> var.select_lags(data, max_lags=8).attrs
    {'aic': 6, 'hq': 3, 'sc': 2, 'fpe': 6, 'lr': 8}
    """
    sample = as_sample(data)
    check_count("max_lags", max_lags)
    lags = range(check_count("min_lags", min_lags, least=0, most=max_lags), max_lags + 1)
    require_random(sample)
    options = Options(max_lags, deterministic=deterministic, seasonal=seasonal, terms=terms)
    fits = [
        VarFit(sample, specify(sample, dataclasses.replace(options, lags=p), max_lags))
        for p in reversed(lags)  # the longest first, for its errors
        if p
    ]
    k = len(sample.names)
    t = fits[0].nobs
    log_det = np.array([fit.estimation.log_determinant for fit in reversed(fits)])
    fixed = fits[0].estimation.specification.terms.values.T
    if min_lags == 0:
        factor = np.linalg.qr(residuals(sample.values[-t:], fixed) / np.sqrt(t)).R
        log_det = np.r_[2 * np.log(np.abs(factor.diagonal())).sum(), log_det]
    regressors = fixed.shape[1] + k * np.array(lags)
    penalties = {"aic": 2, "hq": 2 * np.log(np.log(t)), "sc": np.log(t)}
    table = {name: log_det + weight * k * regressors / t for name, weight in penalties.items()}
    table["log_fpe"] = log_det + k * np.log((t + regressors) / (t - regressors))
    chosen = {name.removeprefix("log_"): lags[values.argmin()] for name, values in table.items()}
    tests = [chi_squared(ratio, k * k) for ratio in (regressors[1:] - t) * np.diff(log_det)]
    table["lr"] = np.array([np.nan, *(test.statistic for test in tests)])
    table["lr_pvalue"] = np.array([np.nan, *(test.pvalue for test in tests)])
    chosen["lr"] = max([lags[0], *(p for p, test in zip(lags[1:], tests) if test.pvalue <= level)])
    return xr.Dataset({name: ("lags", v) for name, v in table.items()}, {"lags": lags}, chosen)


def likelihood_ratio_test(
    restricted: VarFit, unrestricted: VarFit, *, corrected: bool = True
) -> HypothesisTest:
    """Test nested models of the same data and rank, such as fewer lags or no seasonal dummies.

    Parameters
    ----------
    restricted, unrestricted : VarFit
        The first is refitted on the other's sample if that is shorter.
    corrected : bool
        Replace T by T less the regressors of an unrestricted equation.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Sims (1980), Econometrica 48, 1–48.
    """
    require_random(unrestricted.estimation.sample)
    same = np.array_equal(
        restricted.estimation.sample.values, unrestricted.estimation.sample.values
    )
    require(
        same and restricted.rank == unrestricted.rank, "the models must share their data and rank"
    )
    if restricted.nobs > unrestricted.nobs:
        sample = restricted.estimation.sample
        start = len(sample.values) - unrestricted.nobs
        restricted = VarFit(sample, specify(sample, restricted.estimation.options, start))
    _require_nested(restricted, unrestricted)
    df = _parameters(unrestricted) - _parameters(restricted)
    require(
        df > 0 and restricted.nobs == unrestricted.nobs, "the first model must be the smaller one"
    )
    t = unrestricted.nobs - corrected * unrestricted.estimation.specification.regressors
    return chi_squared(
        t * (restricted.estimation.log_determinant - unrestricted.estimation.log_determinant), df
    )


def _require_nested(restricted: VarFit, unrestricted: VarFit) -> None:
    small = restricted.estimation.specification
    large = unrestricted.estimation.specification
    for specification in (small, large):
        by_ols = specification.equations and specification.estimator == "ols"
        require(not by_ols, "a subset model by OLS is not at its likelihood's maximum; use SUR")
    terms, within = small.terms.values[:, -large.nobs :], large.terms.values[:, -small.nobs :]
    rest = terms - np.linalg.lstsq(within.T, terms.T)[0].T @ within if len(within) else terms
    nested = (np.linalg.norm(rest, axis=1) <= 1e-6 * np.linalg.norm(terms, axis=1)).all()
    if large.equations:
        nested = nested and small.equations and set(small.labels) <= set(large.labels)
    require(
        nested and restricted.lags <= unrestricted.lags,
        "the first model must be nested in the second, but has lags, terms or "
        "regressors of its own",
    )


def _parameters(fit: VarFit) -> int:
    specification = fit.estimation.specification
    k = len(fit.variables)
    relations = specification.relations
    in_beta = (fit.rank - relations.known) * (len(relations.candidates) - fit.rank) * (fit.rank < k)
    if specification.equations:
        return len(specification.labels) + k * specification.equations.common + in_beta
    return k * specification.regressors + in_beta
