"""Tests on the residuals (Lütkepohl 2005, sections 4.4, 4.5, 8.4 and 16.5)."""

import numpy as np

from simstudy._core.errors import check_count, require
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.degeneracy import require_random
from simstudy.var.fit import VarFit
from simstudy.var.systems import first


def portmanteau_test(fit: VarFit, lags: int = 16, *, adjusted: bool = False) -> HypothesisTest:
    """The portmanteau test of no autocorrelation in the residuals.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    lags : int
        The last lag tested.
    adjusted : bool
        Weigh lag j by T / (T − j).

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """
    u = _whitened(_residuals(fit))
    (t, k) = fit.estimation.residuals.shape
    check_count("lags", lags, least=fit.lags + 1, most=t - 1)
    terms = [np.square(u[j:].T @ u[:-j]).sum() / (t - j * adjusted) for j in range(1, lags + 1)]
    specification = fit.estimation.specification
    estimated = k * k * (fit.lags - 1) + k * fit.rank
    if specification.equations:
        estimated = sum(name not in specification.term_names for _, name in specification.labels)
    return chi_squared(sum(terms), k * k * lags - estimated)


def autocorrelation_test(fit: VarFit, lags: int = 4) -> HypothesisTest:
    """The Breusch–Godfrey LM test of no autocorrelation in the residuals.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    lags : int
        The last lag tested.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """
    require(not fit.estimation.is_subset, "a subset model needs the portmanteau test")
    u = _whitened(_residuals(fit))
    (t, k) = fit.estimation.residuals.shape
    shape = fit.estimation.specification.shape
    terms = fit.estimation.specification.terms.values
    y = fit.estimation.rows.values()[0]
    room = (t - fit.estimation.specification.regressors - 1) // k
    require(
        check_count("lags", lags) <= room, f"the sample allows at most {room} lags in this test"
    )
    p = fit.lags
    changes = np.diff(y, axis=0)
    levels = np.c_[terms[shape.outside :].T, y[p - 1 : -1]]
    regressors = np.column_stack(
        [
            terms[: shape.outside].T,
            levels if fit.rank == k else levels @ first(fit.form.system.relations).T,
            *(changes[p - 1 - j : -j] for j in range(1, p)),
            *(np.r_[np.zeros((j, k)), u[:-j]] for j in range(1, lags + 1)),
        ]
    )
    return chi_squared(np.square(np.linalg.qr(regressors).Q.T @ u).sum(), lags * k * k)


def normality_test(fit: VarFit) -> HypothesisTest:
    """Jarque and Bera's test on the residuals standardised by the Cholesky factor.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """
    u = _whitened(_residuals(fit) - fit.estimation.residuals.mean(axis=0))
    skewness = (u**3).mean(axis=0)
    excess = (u**4).mean(axis=0) - 3
    return chi_squared(len(u) * (skewness @ skewness / 6 + excess @ excess / 24), 2 * u.shape[1])


def arch_test(fit: VarFit, lags: int = 1) -> HypothesisTest:
    """The multivariate LM test of no ARCH, on the residuals' squares and products.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    lags : int
        The order of ARCH under the alternative.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """
    u = _whitened(_residuals(fit))
    rows, columns = np.tril_indices(u.shape[1])
    products = u[:, rows] * u[:, columns]
    m = len(rows)
    room = (len(u) - m - 2) // (m + 1)
    require(
        check_count("lags", lags) <= room, f"the sample allows at most {room} lags in this test"
    )
    now = products[lags:] - products[lags:].mean(axis=0)
    past = np.column_stack([products[lags - j : -j] for j in range(1, lags + 1)])
    explained = np.linalg.qr(past - past.mean(axis=0)).Q.T @ _whitened(now)
    return chi_squared(np.square(explained).sum(), lags * m * m)


def _residuals(fit: VarFit) -> Array:
    require_random(fit.estimation.sample)
    return fit.estimation.residuals


def _whitened(u: Array) -> Array:
    u = u / np.sqrt(np.square(u).mean(axis=0))
    return np.linalg.solve(np.linalg.cholesky(u.T @ u / len(u)), u.T).T
