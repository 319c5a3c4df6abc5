"""The shock that an external instrument identifies, its first stage, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from tests import instrument_twin as twin

Y, Z = twin.sample()
DATES = pd.period_range("1990-01", periods=len(Y), freq="M")
FIT = var.fit_var(pd.DataFrame(Y, DATES, ["r", "y", "p"]), 2)
SERIES = pd.Series(Z, DATES, name="news")


def identified(z=Z, fit=FIT, **options):
    return fit.identify(var.instrument(z, "r"), **options)


@pytest.mark.parametrize("size", [None, -0.25])
def test_responses_are_the_twins(size):
    found = identified(size=size).responses(6).sel(shock="r")
    assert_allclose(found, twin.responses(Y, Z[2:], 2, 6, size), atol=1e-12)


def test_a_long_sample_gives_the_true_shock_of_one_standard_deviation():
    y, z = twin.sample(40_000)
    structural = var.fit_var(y, 1).identify(var.instrument(z, "y1", name="policy"))
    assert_allclose(structural.impact.sel(shock="policy"), twin.IMPACTS[:, 0], atol=0.03)


def test_the_first_residual_as_instrument_gives_choleskys_first_shock():
    ours, recursive = identified(np.r_[0, 0, FIT.residuals[:, 0]]), FIT.identify()
    for result in (
        lambda model: model.responses(5).sel(shock="r"),
        lambda model: model.variance_shares(5).sel(shock="r"),
        lambda model: model.structural_shocks().sel(shock="r"),
        lambda model: model.historical_decomposition().sel(component="r"),
    ):
        assert_allclose(result(ours), result(recursive), atol=1e-10)


def test_the_shock_has_unit_variance_in_all_rows_though_the_instrument_has_only_some():
    structural = identified(size=3)
    shocks = structural.structural_shocks().to_numpy()[:, 0]
    parts = structural.historical_decomposition()
    assert_allclose(shocks @ shocks / (FIT.nobs - 7), 1)
    assert_allclose(parts.sum("component"), Y[2:])
    assert_allclose(shocks @ FIT.residuals.to_numpy() / (FIT.nobs - 7), identified().impact[:, 0])


@pytest.mark.parametrize(
    "z",
    [
        1e6 - 3 * Z,
        1e-9 * Z,
        SERIES.dropna(),
        SERIES.to_timestamp(),
        SERIES.astype("Float64"),
        np.ma.masked_equal(np.nan_to_num(Z, nan=-99), -99),
    ],
)
def test_the_instruments_units_sign_and_container_do_not_matter(z):
    assert_allclose(identified(z).impact, identified().impact, rtol=1e-8)
    assert_allclose(identified(z).first_stage.wald, identified().first_stage.wald, rtol=1e-8)


def test_the_first_stage_is_that_of_statsmodels():
    stage = identified().first_stage
    model = sm.OLS(FIT.residuals[:, 0].to_numpy(), sm.add_constant(Z[2:]), missing="drop")
    expected = [model.fit(cov_type=kind).tvalues[1] ** 2 for kind in ("nonrobust", "HC1", "HC0")]
    assert_allclose([stage.f, stage.robust_f, stage.f_hc0], expected)
    assert stage.nobs == model.nobs
    assert_allclose(stage.correlation**2, model.fit().rsquared)


def test_the_wald_statistic_has_the_variance_of_the_infinitesimal_jackknife():
    x, z, seen = twin.regressors(Y, 2), np.nan_to_num(Z[2:]), ~np.isnan(Z[2:])

    def gamma(weights):
        u = Y[2:, 0] - x @ np.linalg.solve(x.T * weights @ x, x.T * weights @ Y[2:, 0])
        return np.cov(z, u, aweights=weights * seen, ddof=0)[0, 1]

    slopes = [(gamma(1 + step) - gamma(1 - step)) / 2e-4 for step in 1e-4 * np.eye(len(x))]
    expected = gamma(np.ones(len(x))) ** 2 / np.square(slopes).sum()
    assert_allclose(identified().first_stage.wald, expected, rtol=1e-5)


def test_weakness_is_said_in_words():
    noise = identified(np.random.default_rng(1).standard_normal(len(Y)))
    assert noise.first_stage.weak
    assert "is weak" in repr(noise)
    assert "is strong" in str(identified().first_stage)


def test_one_event_is_weak_however_large_its_robust_f():
    event = np.r_[0, 0, np.arange(FIT.nobs) == FIT.residuals[:, 0].to_numpy().argmax()]
    stage = identified(event).first_stage
    assert stage.robust_f > 100
    assert "weak: the Wald" in str(stage)


def test_a_vecm_of_rank_zero_is_the_var_in_differences():
    vecm = identified(fit=var.fit_var(Y.cumsum(axis=0), 3, rank=0, names=FIT.variables))
    changes = identified(Z[1:], var.fit_var(Y[1:], 2, dof_correction=False, names=FIT.variables))
    assert_allclose(vecm.responses(5, form="difference"), changes.responses(5), atol=1e-10)
    assert_allclose(vecm.first_stage.wald, changes.first_stage.wald)


@pytest.mark.parametrize(
    ("z", "words"),
    [
        (SERIES * 0 + 0.1, "'news' is constant"),
        (np.r_[1, 2, np.zeros(len(Y) - 2)], "is constant in the sample"),
        (SERIES.dropna()[:9], "'news' has too few rows .*: 9, and it needs 10"),
        (SERIES * np.nan, "too few rows"),
        (Z[2:], "not aligned with the data: it has 158 rows"),
        (SERIES.set_axis(DATES + 600), "'news' is not aligned with the data: it runs from"),
        (SERIES.reset_index(drop=True), "not aligned"),
        (SERIES.set_axis(pd.period_range("1990", periods=len(Y), freq="Q")), "it is quarterly"),
        (pd.concat([SERIES, SERIES]), "labels repeats"),
        (SERIES.fillna(np.inf), "'news' is infinite at 1990-01"),
        (["a"] * len(Y), "must be numbers"),
        (np.c_[Z, Z], "one series"),
        (np.roll(Y[:, 1], 1), "uncorrelated with every residual"),
    ],
)
def test_a_useless_instrument_is_refused_by_name(z, words):
    with pytest.raises(SimstudyError, match=words):
        identified(z)


def test_models_that_it_cannot_serve_are_refused():
    with pytest.raises(SimstudyError, match="unknown policy variable 'x'"):
        FIT.identify(var.instrument(Z, "x"))
    with pytest.raises(SimstudyError, match="subset model"):
        identified(fit=FIT.refit(equations={name: ["const"] for name in FIT.variables}))
    with pytest.raises(SimstudyError, match="fitted to data"):
        var.VarProcess(twin.LAGS, np.eye(3)).identify(var.instrument(Z, "y1"))
    with pytest.raises(SimstudyError, match="has a first stage"):
        _ = FIT.identify().first_stage


def test_other_data_need_their_own_instrument():
    structural, (y, z) = identified(size=1), twin.sample(seed=1)
    longer = structural.like(FIT.refit(lags=3))
    assert_allclose(longer.responses(3)[:, 0], twin.responses(Y, Z[3:], 3, 3, 1))
    other = structural.like(FIT.refit(y), instrument=z)
    assert_allclose(other.responses(3)[:, 0], twin.responses(y, z[2:], 2, 3, 1))
    with pytest.raises(SimstudyError, match="their own instrument"):
        structural.like(FIT.refit(y))
