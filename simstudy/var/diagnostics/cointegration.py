"""Likelihood-ratio tests on β and α, given the rank (Johansen 1995, chapters 7 and 8)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy._core.errors import check_choice, require
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.degeneracy import require_random
from simstudy.var.estimation.relations import as_vectors, independent_rows
from simstudy.var.fit import VarFit
from simstudy.var.kernels.shape import offsets


def beta_test(fit: VarFit, span: Any) -> HypothesisTest:
    """Test that every cointegrating relation lies in the span of some vectors: β = Hφ.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    span : list of dict or array_like
        As ``beta_span`` in ``fit_var``. For a unit income elasticity with a free interest rate:
        ``[{"m": 1, "y": -1}, {"R": 1}]``. Inside terms are restricted like variables, so list them
        to leave them free.

    Returns
    -------
    HypothesisTest
        The likelihood ratio, a χ² test.

    References
    ----------
    Johansen (1995), Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    """
    rows = as_vectors("span", span, fit.variables, fit.form.inside)
    require(
        len(independent_rows(rows)) == len(rows), "the vectors of the span are linearly dependent"
    )
    return _in_span(fit, rows)


def exclusion_test(fit: VarFit, names: str | Sequence[str]) -> HypothesisTest:
    """Test that variables or inside terms are absent from every relation.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    names : str or list of str
        Those that are absent under the null.

    Returns
    -------
    HypothesisTest
        The likelihood ratio, a χ² test.

    References
    ----------
    Johansen (1995), Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    """
    return _in_span(
        fit,
        np.delete(np.eye(_length(fit)), _positions(names, [*fit.form.inside, *fit.variables]), 0),
    )


def stationarity_test(fit: VarFit, relation: str | Any) -> HypothesisTest:
    """Test that a variable, or a dict of weights, is one of the relations; the others stay free.

    The weights of the inside terms, such as a restricted constant, are estimated.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    relation : str or dict
        A variable's name, or weights by name.

    Returns
    -------
    HypothesisTest
        The likelihood ratio, a χ² test.

    References
    ----------
    Johansen (1995), Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    """
    rank = _rank(fit)
    m = len(fit.form.inside)
    weights = {str(relation): 1} if np.isscalar(relation) else relation
    everything = np.eye(_length(fit))
    own = np.r_[everything[:m], as_vectors("relation", weights, fit.variables, fit.form.inside)]

    def given(vector: Array) -> float:
        """The fit with this relation and the best others."""
        others, _ = _best(fit, vector, everything, rank - 1)
        return _best(fit, vector[:0], vector, 1)[0] + others

    fitted = given(_best(fit, own[:0], own, 1)[1])
    if m and rank > 1:  # with one relation, or nothing inside, the line above is the optimum
        from scipy.optimize import minimize

        # Search in coordinates in which the span is orthonormal in the sample.
        basis = np.linalg.solve(np.linalg.qr((own @ _vectors(fit)[0]).T).R.T, own)
        searches = (
            minimize(
                lambda c: given(np.r_[c, 1][None] @ basis), start, method="Nelder-Mead", tol=1e-10
            )
            for start in (np.zeros(m), np.ones(m), -np.ones(m))
        )
        fitted = min(fitted, *(search.fun for search in searches))
    return chi_squared(fit.nobs * (fitted - _free(fit)), len(fit.variables) - rank)


def weak_exogeneity_test(fit: VarFit, names: str | Sequence[str]) -> HypothesisTest:
    """Test that variables do not adjust to any relation: their rows of α are zero.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    names : str or list of str
        Those that do not adjust under the null.

    Returns
    -------
    HypothesisTest
        The likelihood ratio, a χ² test.

    References
    ----------
    Johansen (1995), Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    """
    rank = _rank(fit)
    k = len(fit.variables)
    fixed = _positions(names, fit.variables)
    require(k - len(fixed) >= rank, f"at rank {rank}, at least {rank} variables must adjust")
    levels, changes = _vectors(fit)
    restricted, _ = _canonical(levels, np.delete(changes, fixed, axis=0), changes[fixed], rank)
    return chi_squared(fit.nobs * (restricted - _free(fit)), rank * len(fixed))


def _rank(fit: VarFit) -> int:
    require_random(fit.estimation.sample)
    k = len(fit.variables)
    require(0 < fit.rank < k, f"tests on α and β need a rank from 1 to {k - 1}, not {fit.rank}")
    return fit.rank


def _length(fit: VarFit) -> int:
    return len(fit.form.inside) + len(fit.variables)


def _positions(names: str | Sequence[str], among: Sequence[str]) -> list[int]:
    names = list(dict.fromkeys(map(str, [names] if np.isscalar(names) else names)))
    require(names, "name at least one variable")
    for name in names:
        check_choice("variable", name, among)
    return [among.index(name) for name in names]


def _in_span(fit: VarFit, span: Array) -> HypothesisTest:
    rank = _rank(fit)
    require(
        rank <= len(span) < _length(fit), f"the span needs {rank} to {_length(fit) - 1} vectors"
    )
    restricted, _ = _best(fit, span[:0], span, rank)
    return chi_squared(fit.nobs * (restricted - _free(fit)), rank * (_length(fit) - len(span)))


def _free(fit: VarFit) -> float:
    everything = np.eye(_length(fit))
    return _best(fit, everything[:0], everything, fit.rank)[0]


def _vectors(fit: VarFit) -> tuple[Array, Array]:
    """The relations' variables and Δy as vectors in the sample, given the short-run terms."""
    start, _, end = offsets(fit.estimation.specification.shape)
    factor = fit.estimation.factor
    return factor[start:end, start:], factor[end:, start:]


def _best(fit: VarFit, known: Array, span: Array, count: int) -> tuple[float, Array]:
    """Σ log(1 − λ) of the best relations in a span, given known ones; and those relations."""
    levels, changes = _vectors(fit)
    fit_measure, weights = _canonical(span @ levels, changes, known @ levels, count)
    return fit_measure, weights @ span


def _canonical(x: Array, y: Array, given: Array, count: int) -> tuple[float, Array]:
    """Σ log(1 − λ) over the largest squared partial canonical correlations, and x's weights."""
    basis = np.linalg.qr(given.T).Q
    sizes = np.linalg.norm(x, axis=1)
    x, y = (rows - rows @ basis @ basis.T for rows in (x, y))
    u, s, vh = np.linalg.svd(x / sizes[:, None], full_matrices=False)
    kept = s > 1e-11  # what is given may lie in the span of x
    directions, correlations, _ = np.linalg.svd(vh[kept] @ np.linalg.qr(y.T).Q)
    weights = (u[:, kept] / s[kept] @ directions[:, :count]).T / sizes
    return float(np.log1p(-(correlations[:count] ** 2)).sum()), weights
