"""Every value of the R and gretl references, to the digits they are given with."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma

from simstudy import var
from simstudy.var.diagnostics.rank import asymptotic_pvalue
from tests.reference import PEERS, bq, dk, table, us


def same(ours, theirs, rtol=2e-8):
    theirs = np.asarray(theirs)
    assert_allclose(np.asarray(ours), theirs, rtol=rtol, atol=1e-10 * np.abs(theirs).max())


def test_var_in_levels():
    expected, fit = PEERS["var_us"], var.fit_var(us(), 4)
    structural = fit.identify("cholesky")
    same(fit.lag_matrices[0], expected["lag1"])
    same(fit.sigma, expected["sigma"])
    same(structural.responses(8).sel(horizon=8), expected["cholesky_response_h8"])
    same(structural.variance_shares(7).sel(horizon=7), expected["fevd_step8"])
    same(var.granger_test(fit, "r").statistic, expected["granger_r_to_rest_F"])
    same(var.portmanteau_test(fit, 16).statistic, expected["portmanteau_16"])


def test_lag_choice():
    chosen = var.select_lags(us(), 8).attrs
    for name, lags in PEERS["var_us"]["lag_choice_max8"].items():
        assert chosen[name.removesuffix("(n)").lower()] == lags


def test_blanchard_quah():
    structural = var.fit_var(bq(), 8).identify("long-run")
    same(structural.impact, PEERS["blanchard_quah_us"]["impact"])
    same(structural.long_run, PEERS["blanchard_quah_us"]["long_run"])


def test_overidentified_model():
    expected = PEERS["overidentified_us"]
    structural = var.fit_var(us(), 4).identify(
        var.sims_bernanke({"r": ["y", "infl"], "m": ["y", "r"]})
    )
    same(structural.parameters["A"], expected["A"], 1e-7)
    same(structural.parameters["A_se"], expected["A_se"], 1e-7)
    same(np.diag(structural.parameters["B"]), expected["B_diagonal"], 1e-7)
    test = var.overidentification_test(structural)
    same(test.statistic, expected["lr"], 1e-7)
    assert test.df == expected["df"]


def test_johansen_with_seasons():
    expected = PEERS["johansen_denmark"]
    fit = var.fit_var(dk(), 2, rank=1, deterministic="restricted_constant", seasonal=True)
    same(var.rank_test(fit)["eigenvalue"], expected["eigenvalues"])
    same(var.rank_test(fit)["trace"], expected["trace"])
    same(fit.beta[:, 0], expected["beta"])
    same(fit.alpha[:, 0], expected["alpha"])
    span = [{"lrm": 1, "lry": -1}, {"ibo": 1, "ide": -1}, {"const": 1}]
    same(var.beta_test(fit, span).statistic, expected["lr_beta"])
    same(fit.refit(beta_span=span).beta[:, 0], expected["lr_beta_vector"])
    same(
        var.weak_exogeneity_test(fit, ["lry", "ibo", "ide"]).statistic,
        expected["lr_only_lrm_adjusts"],
    )
    responses = fit.identify("forecast-error").responses(8)
    same(responses.sel(horizon=8), expected["forecast_error_response_h8"])


def same_up_to_signs(structural, expected):
    signs = np.sign((structural.impact.values * expected["impact"]).sum(axis=0))
    same(structural.impact * signs, expected["impact"])
    same(structural.long_run * signs, expected["long_run"])


def test_common_trends():
    structural = var.fit_var(dk(), 2, rank=1).identify("common-trends")
    same_up_to_signs(structural, PEERS["common_trends_denmark"])


def test_mixed_restrictions():
    scheme = var.Restrictions(
        var.Shock("first", permanent=True),
        var.Shock("second", permanent=True, zero=[var.long_run("lrm"), var.impact("lrm")]),
        var.Shock("third", permanent=True, zero=[var.long_run("lrm")]),
        var.Shock("fourth", permanent=False),
    )
    structural = var.fit_var(dk(), 2, rank=1).identify(scheme)
    same_up_to_signs(structural, PEERS["mixed_restrictions_denmark"])


@pytest.mark.parametrize(
    ("key", "current", "rtol"),
    [("subset_sur_denmark", [], 2e-8), ("iterated_3sls_denmark", ["d.ibo"], 1e-6)],
)
def test_subset_models(key, current, rtol):
    equations = {
        "d.lrm": [*current, "ec1", "d.ibo.L1"],
        "d.lry": ["d.lrm.L1", "d.lry.L1"],
        "d.ibo": ["d.ibo.L1", "d.lry.L1"],
        "d.ide": ["d.ibo.L1"],
    }
    fit = var.fit_var(dk(), 2, rank=1, beta=[1, -1, 6, -6], equations=equations)
    short = {"const": "(Intercept)", "ec1": "ec"}
    ours = {
        f"{equation[2:]}_{short.get(name, name[2:].replace('.L', ''))}": value
        for (equation, name), value in fit.coefficients["estimate"].items()
    }
    assert ours == pytest.approx(PEERS[key], rel=rtol)


@pytest.mark.parametrize(
    ("model", "expected"), list(table("johansen_denmark.csv").groupby(["deterministic", "lags"]))
)
def test_rank_tests_against_gretl(model, expected):
    found = var.rank_test(var.fit_var(dk(), int(model[1]), deterministic=model[0]))
    for name in ("trace", "max_eigen"):
        assert_allclose(found[name], expected[name], atol=1e-6)
        # gretl's p-values come from a gamma law with the limit's mean and variance. That law is
        # itself off by up to 0.02 for the maximum eigenvalue, so it is compared like with like.
        for trends, value, theirs in zip((4, 3, 2, 1), found[name].values, expected[f"{name}_p"]):
            x = np.linspace(0, 14, 4001) ** 2
            tail = asymptotic_pvalue(x, name, model[0], trends)
            mean = np.trapezoid(tail, x)
            variance = np.trapezoid(2 * x * tail, x) - mean**2
            assert gamma.sf(value, mean**2 / variance, scale=variance / mean) == pytest.approx(
                theirs, abs=0.01
            )
    assert_allclose(found["trace_pvalue"], expected["trace_p"], atol=0.015)
