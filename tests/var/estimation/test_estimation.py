import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from simstudy.processes import Garch
from tests.reference import dk, us
from tests.systems import random_process


def test_var_against_statsmodels():
    from statsmodels.tsa.api import VAR

    data = us().reset_index(drop=True)
    x = data.pop("m")
    theirs = VAR(data.iloc[1:].values, exog=np.c_[x[1:], x[:-1]]).fit(2, trend="ct")
    ours = var.fit_var(data, 2, deterministic="trend", terms=var.exogenous(x, lags=1))
    ours_on_the_same_rows = var.fit_var(
        data.iloc[1:],
        2,
        deterministic="trend",
        terms=[var.exogenous(x[1:].values), var.exogenous(x[:-1].values, name="z")],
    )
    assert ours.nobs == theirs.nobs + 1
    table = ours_on_the_same_rows.coefficients
    assert_allclose(table["estimate"].values.reshape(3, -1).T, theirs.params, rtol=1e-6)
    assert_allclose(table["se"].values.reshape(3, -1).T, theirs.stderr, rtol=1e-6)
    assert ours_on_the_same_rows.loglikelihood == pytest.approx(theirs.llf)

    theirs, ours = VAR(data.values).fit(3), var.fit_var(data, 3)
    assert_allclose(np.abs(ours.roots), np.sort(1 / np.abs(theirs.roots))[::-1])
    assert var.normality_test(ours).statistic == pytest.approx(
        theirs.test_normality().test_statistic
    )
    whiteness = theirs.test_whiteness(12, adjusted=True)
    assert var.portmanteau_test(ours, 12, adjusted=True)[:2] == pytest.approx(
        (whiteness.test_statistic, whiteness.pvalue)
    )
    causality = theirs.test_causality([0, 1], 2)
    assert var.granger_test(ours, "r")[:2] == pytest.approx(
        (causality.test_statistic, causality.pvalue)
    )


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("none", "n"),
        ("restricted_constant", "ci"),
        ("constant", "co"),
        ("restricted_trend", "coli"),
        ("trend", "colo"),
    ],
)
def test_vecm_against_statsmodels(ours, theirs):
    from statsmodels.tsa.vector_ar.vecm import VECM

    peer = VECM(dk().values, k_ar_diff=2, coint_rank=2, deterministic=theirs, seasons=4).fit()
    fit = var.fit_var(dk(), 3, rank=2, deterministic=ours, seasonal=True)
    assert_allclose(fit.beta[:4], peer.beta, atol=1e-6)
    assert_allclose(fit.alpha, peer.alpha, atol=1e-7)
    assert_allclose(fit.sigma, peer.sigma_u, rtol=1e-7)
    assert_allclose(fit.lag_matrices, peer.var_rep, atol=1e-6)
    assert_allclose(
        fit.coefficients["se"].unstack()[["ec1", "ec2"]].loc[[f"d.{v}" for v in dk()]],
        peer.stderr_alpha,
        rtol=1e-5,
    )


def test_single_equation_diagnostics_against_statsmodels():
    from statsmodels.api import OLS, add_constant
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey, het_arch
    from statsmodels.tsa.stattools import grangercausalitytests

    y = us()["infl"].values
    fit, peer = var.fit_var(y, 2), OLS(y[2:], add_constant(np.c_[y[1:-1], y[:-2]])).fit()
    assert var.autocorrelation_test(fit, 3).statistic == pytest.approx(
        acorr_breusch_godfrey(peer, 3)[0]
    )
    assert var.arch_test(fit, 2).statistic == pytest.approx(het_arch(peer.resid, 2)[0])
    pair = us()[["infl", "r"]]
    tests, fit = grangercausalitytests(pair, [3])[3][0], var.fit_var(pair, 3)
    assert var.granger_test(fit, "r", "infl")[:2] == pytest.approx(tests["ssr_ftest"][:2])
    assert var.block_exclusion_test(fit, "r").statistic == pytest.approx(
        tests["lrtest"][0] * (1 - 7 / fit.nobs)
    )


def test_sims_ratio_by_hand():
    short, long = (
        var.fit_var(us().iloc[2:], 2, dof_correction=False),
        var.fit_var(us(), 4, dof_correction=False),
    )
    expected = (long.nobs - 17) * np.log(np.linalg.det(short.sigma) / np.linalg.det(long.sigma))
    assert var.likelihood_ratio_test(var.fit_var(us(), 2), long)[::2] == (
        pytest.approx(expected),
        32,
    )


@pytest.mark.parametrize("deterministic", ["restricted_constant", "constant", "restricted_trend"])
@pytest.mark.parametrize(
    ("rank", "scheme"),
    [
        (1, "common-trends"),
        (2, "common-trends"),
        (4, "cholesky"),
        (4, var.sims_bernanke({"ide": ["ibo"]})),
    ],
)
def test_results_do_not_depend_on_units_or_means(deterministic, rank, scheme):
    units = np.array([1e-6, 1e9, 1, 1e3])
    plain, changed = (
        var.fit_var(data, 2, rank=rank, deterministic=deterministic)
        for data in (dk(), (dk() + 1e5) * units)
    )
    assert_allclose(var.rank_test(changed)["trace"], var.rank_test(plain)["trace"], rtol=1e-6)
    assert_allclose(
        changed.identify(scheme).responses(8) / units[:, None, None],
        plain.identify(scheme).responses(8),
        atol=1e-8,
    )
    assert var.autocorrelation_test(changed, 2).statistic == pytest.approx(
        var.autocorrelation_test(plain, 2).statistic, rel=1e-5
    )
    if rank < 4:
        for test in (var.weak_exogeneity_test, var.exclusion_test, var.stationarity_test):
            assert test(changed, "lry").statistic == pytest.approx(
                test(plain, "lry").statistic, rel=1e-4
            )


def test_subset_models_do_not_depend_on_units_or_means():
    units = np.array([1e-6, 1e9, 1, 1e3])
    equations = {
        "d.lrm": ["ec1", "d.ibo"],
        "d.lry": ["d.lrm.L1"],
        "d.ibo": ["d.ibo.L1", "d.lry.L1"],
        "d.ide": ["d.ibo.L1"],
    }
    plain, changed = (
        var.fit_var(data, 2, rank=1, equations=equations) for data in (dk(), (dk() + 1e5) * units)
    )
    assert_allclose(
        changed.identify().responses(8) / units[:, None, None],
        plain.identify().responses(8),
        atol=1e-8,
    )


def test_ways_to_state_beta_agree():
    free = var.fit_var(dk(), 2, rank=1, deterministic="restricted_constant")
    for beta in (
        free.beta,
        free.beta.values[:, 0],
        free.beta.values[:4, 0],
        dict(free.beta[:4, 0].to_series()),
    ):
        assert_allclose(free.refit(beta=beta).beta, free.beta, rtol=1e-8)
    on_rate = free.refit(normalise=["ibo"])
    assert_allclose(on_rate.beta, free.beta / free.beta[2], rtol=1e-8)


def test_likelihood_ratios_on_beta_equal_those_of_restricted_fits():
    free = var.fit_var(dk(), 2, rank=2)
    for test, restricted in (
        (var.stationarity_test(free, "ide"), free.refit(stationary=["ide"])),
        (var.exclusion_test(free, "ide"), free.refit(beta_span=np.eye(4)[:, :3])),
    ):
        assert test[::2] == (pytest.approx(2 * (free.loglikelihood - restricted.loglikelihood)), 2)


def test_stationarity_with_a_free_constant_against_a_search():
    from scipy.optimize import minimize_scalar

    free = var.fit_var(dk(), 2, rank=2, deterministic="restricted_constant")
    best = minimize_scalar(
        lambda c: -free.refit(beta={"ibo": 1, "const": c}).loglikelihood, bracket=(-0.16, -0.14)
    )
    assert var.stationarity_test(free, "ibo").statistic == pytest.approx(
        2 * (free.loglikelihood + best.fun), abs=1e-5
    )


def test_dummies_by_date():
    index = pd.period_range("1989Q3", periods=6, freq="Q")
    assert_allclose(var.step("1990:1").values(index), [0, 0, 1, 1, 1, 1])
    assert_allclose(var.ramp("1990Q1", "1990 Q4").values(index), [0, 0, 0.25, 0.5, 0.75, 1])
    assert_allclose(
        var.impulse("1990-02-15", lags=[2], name="i").columns(index)["i.L2"], [0, 0, 0, 0, 1, 0]
    )


@pytest.mark.parametrize(
    "errors",
    [None, var.StudentT(7), Garch(0.2, 0.1, 0.7), var.Resampled(dk().diff().values[1:, :2])],
)
def test_generators_have_their_sigma_and_responses(errors):
    process = random_process(1, 2, 2, 1, errors=errors)
    fit = var.fit_var(process.simulate(100_000, np.random.default_rng(1)), 2, rank=1)
    assert_allclose(fit.identify().responses(8), process.responses(8), atol=0.04)


def test_a_fitted_model_as_a_generator():
    fit = var.fit_var(dk(), 2, rank=1, seasonal=True)
    y = var.VarProcess.from_fit(fit).simulate(100_000, np.random.default_rng(1))
    assert_allclose(y[:2], dk().iloc[:2])
    again = var.fit_var(y, 2, rank=1, seasonal=4)
    seasons = fit.coefficients.index.get_level_values(1).str.startswith("season")
    assert_allclose(
        again.coefficients["estimate"][seasons], fit.coefficients["estimate"][seasons], atol=1e-3
    )


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda d: d[:12], {}, "too few rows.*need 15, and the data have 12"),
        (
            lambda d: d.assign(ibo=d.ibo.mask(d.index == "1980Q1")),
            {},
            "'ibo' has a missing.*1980Q1",
        ),
        (lambda d: d.assign(ibo=0.1), {}, "'ibo' is constant"),
        (lambda d: d.assign(ide=d.lrm - 2 * d.ibo), {}, "'ide' is collinear"),
        (lambda d: d.assign(lry=np.arange(len(d)) / 10), {}, "'lry' is collinear"),
        (lambda d: d.drop(pd.Period("1980Q1")), {}, "missing after 1979Q4"),
        (lambda d: d[::-1], {}, "must rise"),
        (lambda d: d, {"rank": 5}, "rank must be from 0 to the 4"),
        (lambda d: d, {"terms": var.step("1974Q1")}, "'step_1974Q1' is zero or collinear"),
        (lambda d: d, {"terms": var.step("2001Q1")}, "outside the data"),
        (lambda d: d.values, {"seasonal": True}, "number of seasons"),
        (lambda d: d, {"rank": 1, "equations": {"d.lrm": []}}, "one equation for 'lry'"),
    ],
)
def test_bad_input_names_its_cause(change, options, cause):
    with pytest.raises(SimstudyError, match=cause):
        var.fit_var(change(dk()), 2, **options)


def test_refit_matches_columns_by_name_and_takes_single_terms():
    fit = var.fit_var(dk(), 2)
    assert_allclose(fit.refit(dk().iloc[:, ::-1]).lag_matrices, fit.lag_matrices)
    assert "step_1980Q1" in fit.refit(terms=var.step("1980Q1")).coefficients.loc["lrm"].index


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (
            lambda fit: fit.refit(rank=1, deterministic="restricted_constant", stationary="ibo"),
            "mean zero",
        ),
        (
            lambda fit: var.likelihood_ratio_test(fit.refit(lags=1, terms=var.step("1980Q1")), fit),
            "nested",
        ),
        (
            lambda fit: var.likelihood_ratio_test(
                fit.refit(equations={v: [f"{v}.L1"] for v in fit.variables}, estimator="ols"), fit
            ),
            "use SUR",
        ),
        (
            lambda fit: var.cointegrating_regression(
                dk(), "lrm", terms=[var.exogenous(dk()["ibo"])]
            ),
            "two regressors",
        ),
    ],
)
def test_requests_that_would_mislead_are_refused(attempt, cause):
    with pytest.raises(SimstudyError, match=cause):
        attempt(var.fit_var(dk(), 2))


def test_an_equation_with_one_chosen_instrument_is_the_iv_regression():
    """Exactly identified equations leave 3SLS nothing to gain."""
    data = dk()[["lrm", "ibo"]]
    equations = {"d.lrm": ["d.ibo"], "d.ibo": ["d.ibo.L1"]}
    fit = var.fit_var(data, 2, rank=0, equations=equations, instruments=["d.ibo.L1"])
    change = data.diff().dropna().to_numpy()
    covariances = np.cov(np.c_[change[1:], change[:-1, 1]].T)[2]
    found = fit.coefficients.loc[("d.lrm", "d.ibo"), "estimate"]
    assert found == pytest.approx(covariances[0] / covariances[1])
