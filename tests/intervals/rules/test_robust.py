"""The robust band: its parts against theory and plain versions, and the whole in hard designs."""

import numpy as np
import pytest
from scipy import stats

from simstudy.intervals import Intervals
from simstudy.intervals.rules.robust.nearby_models import (
    in_levels,
    with_more_lags,
    with_more_unit_roots,
)
from simstudy.intervals.rules.robust.sandwich import Sandwich
from simstudy.intervals.rules.robust.volatility import (
    cosine_terms,
    variance_errors,
    volatility_changes,
)
from simstudy.processes import Garch
from simstudy.var import VarProcess, fit_var, step
from simstudy.var.estimation import perturbation

STABLE = VarProcess([[0.5, 0], [0.5, 0.5]], [[1, 0.3], [0.3, 1]])
COINTEGRATED = VarProcess.from_vecm([-0.4, 0.1, 0], [1, -1, 0.5], intercept=0.1)
SUBSET = {"d.y1": ["ec1", "d.y2.L1"], "d.y2": ["ec1"], "d.y3": ["d.y3.L1"]}


def problem_of(process, rows, scheme="cholesky", **model):
    sample = process.simulate(rows, np.random.default_rng(0))
    return Intervals(fit_var(sample, **model).identify(scheme), 3).problem


def test_cosine_terms_follow_their_formula():
    x = np.random.default_rng(0).standard_normal(9)
    weights = np.cos(np.pi * np.outer(np.arange(1, 9), np.arange(9) + 0.5) / 9)
    np.testing.assert_allclose(cosine_terms(x), np.sqrt(2 / 9) * weights @ x)


def test_the_volatility_test_keeps_its_size_with_fat_tails_and_sees_a_break():
    shocks = np.random.default_rng(0).standard_t(5, (1000, 3, 150))
    assert 0.025 < np.mean([volatility_changes(sample) for sample in shocks]) < 0.075
    shocks[..., 75:] *= 2
    assert np.mean([volatility_changes(sample) for sample in shocks[:100]]) > 0.9


def test_shocks_of_constant_size_give_no_missing_values():
    errors = variance_errors(np.array([[1.0, -1.0] * 8]), 15)
    assert errors.standard == 0 and errors.correlation == 1


def test_the_sandwich_of_an_autoregression_equals_a_plain_version():
    problem = problem_of(VarProcess([[0.6]], errors=Garch(0.05, 0.15, 0.8)), 401, lags=1)
    y = problem.fit.data.to_numpy()[:, 0]
    x = y[:-1] - y[:-1].mean()
    slope = x @ y[1:] / (x @ x)
    u = y[1:] - y[1:].mean() - slope * x
    sd = np.sqrt(u @ u / 398)
    slope_error = np.sqrt(400 / 398 * np.sum(x**2 * u**2)) / (x @ x)
    power = cosine_terms(u**2 / np.mean(u**2)) ** 2
    long_run = max(power[:2].mean(), power[:21].mean(), power.mean())
    factor = np.exp(stats.t.ppf(0.95, 2) * np.sqrt(long_run / 398) / 2)
    reach = stats.t.ppf(0.95, 398) * slope_error
    lower, upper = (limit[0, 0, :2] / sd for limit in Sandwich.of(problem).limits(0.9))
    expected_lower = [1 / factor, slope - np.hypot(reach, slope * (1 - 1 / factor))]
    expected_upper = [factor, slope + np.hypot(reach, slope * (factor - 1))]
    np.testing.assert_allclose([lower, upper], [expected_lower, expected_upper], rtol=1e-6)


def test_neighbours_are_the_models_that_made_the_data():
    assert with_more_unit_roots(problem_of(COINTEGRATED, 400, lags=1))[0].fit.rank == 1
    assert with_more_unit_roots(problem_of(STABLE, 400, lags=1)) == []
    third_lag = VarProcess([[[0.2]], [[0]], [[0.5]]])
    assert with_more_lags(problem_of(third_lag, 400, lags=1))[0].fit.lags >= 3
    assert with_more_lags(problem_of(third_lag, 7, lags=1)) == []
    assert in_levels(problem_of(COINTEGRATED, 100, lags=1, rank=1))[0].fit.rank == 3
    assert in_levels(problem_of(COINTEGRATED, 100, lags=1, beta={"y1": 1, "y2": -1}, rank=1)) == []


def test_long_run_restrictions_keep_their_rank():
    problem = problem_of(COINTEGRATED, 200, "common-trends", lags=1, rank=2)
    assert in_levels(problem) == [] and with_more_unit_roots(problem) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("quantity", ["responses", "variance_shares"])
@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        ({}, "cholesky"),
        ({"terms": [step(40)], "seasonal": 4}, "cholesky"),
        ({"rank": 0}, "long-run"),
        ({"rank": 1}, "common-trends"),
        ({"rank": 2, "deterministic": "restricted_trend"}, "cholesky"),
        ({"rank": 1, "deterministic": "restricted_constant"}, "cholesky"),
        ({"rank": 1, "equations": SUBSET}, "cholesky"),
    ],
)
def test_the_band_contains_its_parts_and_grows_with_the_level(model, scheme, quantity):
    sample = COINTEGRATED.simulate(70, np.random.default_rng(1))
    structural = fit_var(sample, 2, **model).identify(scheme)
    intervals = Intervals(structural, 4, draws=49, quantity=quantity, form="accumulated")
    band = intervals.band("robust", 0.9)
    for method, level in [("inverted", 0.9), ("standard", 0.9), ("robust", 0.68)]:
        part = intervals.band(method, level)
        assert (band["lower"] <= part["lower"] + 1e-12).all()
        assert (band["upper"] >= part["upper"] - 1e-12).all()
    assert (band["upper"] - band["lower"]).to_numpy()[intervals.draws().fixed].max(initial=0) < 1e-8


def test_the_band_follows_the_units_of_the_data():
    sample = COINTEGRATED.simulate(80, np.random.default_rng(2))
    units = np.array([1e3, 1, 1e-3])
    plain, scaled = (
        Intervals(fit_var(y, 1).identify("cholesky"), 4, draws=49).band("robust")["upper"]
        for y in (sample, sample * units)
    )
    np.testing.assert_allclose(scaled / units[:, None, None], plain, rtol=1e-5)


def test_an_interval_that_cannot_be_computed_is_named(monkeypatch):
    monkeypatch.setattr(perturbation, "_MOST", 5)
    structural = problem_of(STABLE, 100, lags=1).structural
    with pytest.warns(UserWarning, match="fit's sandwich interval: .* at most 5 coefficients"):
        band = Intervals(structural, 2, draws=49).band("robust")
    assert np.isfinite(band["upper"]).all()


@pytest.mark.parametrize(
    ("process", "rows", "horizon"),
    [(VarProcess([[0.0]]), 100, 2), (VarProcess([[0.5]], errors=Garch(0.05, 0.15, 0.8)), 400, 0)],
    ids=["a response of zero", "an impact under GARCH"],
)
def test_the_band_covers_where_the_inversion_does_not(process, rows, horizon):
    truth = process.responses(horizon).to_numpy().ravel()[-1]
    covered = []
    for sample in process.simulate(rows, np.random.default_rng(3), 120):
        intervals = Intervals(fit_var(sample, 1).identify("cholesky"), horizon, draws=99)
        bands = intervals.bands(["inverted", "robust"]).isel(horizon=-1).squeeze()
        covered.append((bands["lower"] <= truth) & (truth <= bands["upper"]))
    inverted, robust = np.mean(covered, axis=0)
    assert inverted < 0.65 and robust > 0.85
