"""Tests of restrictions beyond those that identify the shocks."""

from collections.abc import Mapping

import numpy as np

from simstudy._core.errors import check_choice, require
from simstudy._core.lanes import unpack
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared
from simstudy.var.estimation.degeneracy import require_random
from simstudy.var.estimation.perturbation import delta_gradients
from simstudy.var.fit import fit_of
from simstudy.var.identification.effects import Effect
from simstudy.var.kernels.impact import EQUATION, LONG_RUN
from simstudy.var.structural import StructuralVar
from simstudy.var.systems import Systems


def overidentification_test(structural: StructuralVar) -> HypothesisTest:
    """The likelihood ratio of an over-identified scheme against the unrestricted Σ.

    It holds the reduced form fixed. That is exact in the limit for short-run restrictions, but
    long-run ones depend on estimated coefficients and are rejected too often: use ``effect_test``.

    Parameters
    ----------
    structural : StructuralVar
        The result of ``identify``.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """
    fit = fit_of(structural, "a test")
    df = structural.identification.solver.overidentifying
    require_random(fit.estimation.sample)
    require(df, "the scheme is exactly identified, so there is nothing to test")
    root = np.linalg.cholesky(fit.form.sigma)
    sd = np.linalg.norm(root, axis=1, keepdims=True)
    ratios = (
        np.linalg.svdvals(np.linalg.solve(structural.identification.unit_impact / sd, root / sd))
        ** 2
    )
    return chi_squared(fit.nobs * (ratios - 1 - np.log(ratios)).sum(), df)


def effect_test(
    structural: StructuralVar, values: Mapping[tuple[str, Effect], float]
) -> HypothesisTest:
    """The Wald test that effects of shocks have given values.

    The delta method allows for the error in the coefficients as well as in Σ.

    Parameters
    ----------
    structural : StructuralVar
        The result of ``identify``.
    values : dict
        By shock and effect, as ``{("nominal", long_run("p")): 1.0}``.

    Returns
    -------
    HypothesisTest
        A χ² test.
    """
    fit = fit_of(structural, "a test")
    require_random(fit.estimation.sample)
    for shock, effect in values:
        check_choice("shock", str(shock), structural.shocks)
        if effect.kind == LONG_RUN:
            structural.identification.require_long_run()

    def evaluate(systems: Systems) -> Array:
        impacts = structural.identification.impacts(systems)
        found = []
        for shock, effect in values:
            column = impacts[:, :, structural.shocks.index(str(shock)), None]
            if effect.kind == LONG_RUN:
                column = unpack(systems.multipliers, systems.count) @ column
            elif effect.kind == EQUATION:
                column = np.linalg.solve(unpack(systems.sigma, systems.count), column)
            found.append(column[..., 0] @ effect.row(fit.variables))
        return np.array(found)

    gradients = delta_gradients(fit.estimation, evaluate)
    errors = np.linalg.norm(gradients, axis=1)
    sd = np.sqrt(fit.form.sigma.diagonal())
    for ((shock, effect), _), error in zip(values.items(), errors):
        scale = np.abs(effect.row(fit.variables)) @ (1 / sd if effect.kind == EQUATION else sd)
        require(error > 1e-7 * scale, f"{effect} of shock {shock!r} is already fixed by the scheme")
    gaps = (evaluate(fit.form.system)[:, 0] - np.array(list(values.values()))) / errors
    correlation = gradients @ gradients.T / np.outer(errors, errors)
    require(np.linalg.cond(correlation) < 1e10, "one of the effects follows from the others")
    return chi_squared(gaps @ np.linalg.solve(correlation, gaps), len(gaps))
