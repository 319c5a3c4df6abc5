"""The check's truths with changing volatility and with longer lags."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from simstudy import checks, var
from simstudy.checks.coverage.constancy import constancy_pvalue
from simstudy.checks.coverage.longer_lags import with_longer_lags
from simstudy.checks.coverage.truths import plausible_truths
from simstudy.checks.coverage.volatility import ChangingVolatility
from simstudy.processes import Garch
from tests.reference import dk
from tests.var.bootstrap.test_rescaling import SUBSET, whitened

SMALL = {"draws": 39, "reps": 4, "jobs": 1, "progress": False}


def moderation(rng, rows=200):
    return rng.standard_normal((rows, 2)) * np.repeat([[2, 1], [1, 1]], rows // 2, axis=0)


def clustered(rng, rows=400):
    return Garch(0.1, 0.3, 0.6).simulate(rows, rng, 2).T


def test_the_volatility_test_has_uniform_pvalues_under_fat_tails():
    rng = np.random.default_rng(0)
    pvalues = np.array([constancy_pvalue(rng.standard_t(3, (40, 2)), rng) for _ in range(60)])
    assert pvalues.mean() == pytest.approx(0.5, abs=0.12)
    assert (pvalues <= 0.05).sum() <= 8


@pytest.mark.parametrize("errors", [moderation, clustered])
def test_a_volatile_truth_is_found_and_has_the_fits_covariance_and_responses(errors):
    rng = np.random.default_rng(0)
    fit = var.fit_var(errors(rng), 1)
    truths, notes = plausible_truths(fit.identify(), 0, "full", True)
    truth = truths["changing_volatility"]
    assert any("volatility changes" in note for note in notes)
    assert_allclose(truth.responses(4), fit.identify().responses(4), atol=1e-12)
    y = truth.simulate(len(fit.data), rng, 4000)
    u = y[:, 1:] - y[:, :-1] @ fit.form.lag_matrices[0].T - fit.form.coefficients[:, 0]
    covariance = (u.mT @ u).mean(axis=0) / u.shape[1]
    assert_allclose(whitened(covariance, fit.form.sigma), np.eye(2), atol=0.05)
    assert np.median([constancy_pvalue(sample, rng) for sample in u[:5]]) < 0.05


def test_the_kind_and_size_of_the_volatility_are_recovered():
    rng = np.random.default_rng(0)
    shocks = np.c_[moderation(rng, 4000)[:, 0], clustered(rng, 4000)[:, 0]]
    broken, garch = ChangingVolatility.fitted_to(shocks).volatilities
    assert_allclose(broken.path, np.repeat([1.6, 0.4], 2000), rtol=0.1)
    assert_allclose([broken.slope, garch.slope, garch.carry], [0, 0.3, 0.6], atol=0.07)


def test_the_truth_of_longer_lags_is_the_longer_models_and_short_fits_miss_it():
    matrices = [0.3 * np.eye(2), np.zeros((2, 2)), 0.5 * np.eye(2)]
    y = var.VarProcess(matrices).simulate(1000, np.random.default_rng(0))
    cube = checks.check_coverage(var.fit_var(y, 1).identify(), 3, **SMALL)
    assert cube["method"][-1] == "local_projection"
    assert "has 3 lags where yours has 1" in str(checks.recommend(cube))
    longer = cube.sel({"model": "longer_lags", "method": "hall"})
    true = longer["truth"].transpose("horizon", "response", "shock")
    assert_allclose(true[1:], VAR(y).fit(3).irf(3).orth_irfs[1:], atol=1e-9)
    assert (longer["upper"] < true).sel(response="y1", shock="y1", horizon=3).all()


def test_longer_lags_keep_the_rank_and_a_subsets_exclusions():
    fit = var.fit_var(dk(), 2, rank=1, equations=SUBSET)
    longer = with_longer_lags(fit)
    assert (longer.rank, longer.lags > 2) == (1, True)
    of_income = longer.form.lag_matrices[:, 1]
    assert_allclose(of_income[:, [0, 2, 3]], 0, atol=1e-10)
    assert abs(of_income[-1, 1]) > 1e-3


@pytest.mark.parametrize(
    ("options", "horizon", "arguments"),
    [({"rank": 1}, 2, {}), ({}, 2, {"choose_rank": True}), ({}, 50, {})],
)
def test_a_projection_that_does_not_apply_is_left_out_with_a_note(options, horizon, arguments):
    structural = var.fit_var(dk()[["lrm", "ibo"]], 2, **options).identify()
    cube = checks.check_coverage(structural, horizon, **arguments, **SMALL)
    assert "local_projection" not in cube["method"]
    assert "local_projection was left out" in str(checks.recommend(cube))


def test_the_basic_scope_is_a_part_of_the_full_one():
    structural = var.fit_var(moderation(np.random.default_rng(0)), 1).identify()
    full = checks.check_coverage(structural, 1, **SMALL)
    basic = checks.check_coverage(structural, 1, scope="basic", **SMALL)
    assert set(full["model"].values) - set(basic["model"].values) == {
        "changing_volatility",
        "longer_lags",
    }
    assert set(full["method"].values) - set(basic["method"].values) == {"local_projection"}
    assert_allclose(basic["lower"], full["lower"].sel({k: basic[k] for k in ("model", "method")}))
