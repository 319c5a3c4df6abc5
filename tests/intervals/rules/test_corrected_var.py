"""Pope's correction, the lag-augmented VAR, White's delta method and the bootstrap's options."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import kstest, norm

from simstudy import SimstudyError
from simstudy.intervals import Asymptotic, AugmentedVar, Bootstrapped, Intervals
from simstudy.intervals.sampling.bootstrap_design import World
from simstudy.var import VarProcess, exogenous, fit_var, step
from simstudy.var.estimation.bias import pope_bias
from simstudy.var.systems import Samples, companion

PROCESS = VarProcess(
    [[[0.7, 0.2], [-0.3, 0.5]], [[0.1, -0.1], [0.2, -0.2]]], [[1, 0.6], [0.6, 2]], intercept=1
)
Y = PROCESS.simulate(120, np.random.default_rng(0))
PAPER = {"bias": "pope", "errors": "normal_wild", "start": "random", "terms": "kept"}


def unit_impulses(y, lags, horizon=4, draws=99, **options):
    return Intervals(fit_var(y, lags, **options).identify("forecast-error"), horizon, draws=draws)


def least_squares(y, p):
    x = np.column_stack([np.ones(len(y) - p), *(y[p - lag : -lag] for lag in range(1, p + 1))])
    b = np.linalg.lstsq(x, y[p:])[0]
    k = y.shape[1]
    return b[1:].reshape(p, k, k).mT, y[p:] - x @ b, x


def slow_corrected(y, p):
    """Pope's equation 9 as printed, with the steps of Kilian and Lütkepohl."""
    matrices, u, _ = least_squares(y, p)
    a, k = companion(matrices), y.shape[1]
    roots, one = np.linalg.eigvals(a), np.eye(len(a))
    if np.abs(roots).max() >= 1:
        return matrices
    g = np.zeros_like(a)
    g[:k, :k] = u.T @ u
    bracket = np.linalg.inv(one - a.T) + a.T @ np.linalg.inv(one - a.T @ a.T)
    bracket = bracket + sum(root * np.linalg.inv(one - root * a.T) for root in roots).real
    change = g @ bracket @ np.linalg.inv(solve_discrete_lyapunov(a, g)) / len(u)
    for share in np.linspace(1, 0, 101):
        if np.abs(np.linalg.eigvals(a + share * change)).max() < 1:
            break
    return (a + share * change)[:k].reshape(k, p, k).transpose(1, 0, 2)


def responses(matrices, horizon=4):
    k, a = matrices.shape[1], companion(matrices)
    return np.stack([np.linalg.matrix_power(a, h)[:k, :k] for h in range(horizon + 1)], axis=-1)


@pytest.mark.parametrize("lags", [1, 2, 5])
@pytest.mark.parametrize("integrated", [False, True])
def test_estimates_agree_with_the_printed_formula(lags, integrated):
    rng = np.random.default_rng(lags)
    for _ in range(8):  # random walks meet explosive fits and shrunken corrections
        y = rng.normal(size=(60, 3)).cumsum(axis=0) if integrated else PROCESS.simulate(60, rng)
        intervals = unit_impulses(y, lags, draws=39)
        for method, matrices in [
            ("bias_corrected", slow_corrected(y, lags)),
            (Asymptotic(corrected=True), slow_corrected(y, lags)),
            ("augmented_var", slow_corrected(y, lags + 1)[:-1]),
            (AugmentedVar(corrected=False), least_squares(y, lags + 1)[0][:-1]),
        ]:
            assert_allclose(intervals.band(method)["estimate"], responses(matrices), atol=1e-7)


@pytest.mark.parametrize(
    ("deterministic", "intercept", "slope"),
    [("none", 0, 2), ("constant", 1, 3), ("restricted_constant", 1, 3), ("trend", 2, 4)],
)
def test_an_ar1_gets_the_known_correction(deterministic, intercept, slope):
    y = VarProcess(0.5).simulate(100, np.random.default_rng(1))
    intervals = unit_impulses(y, 1, deterministic=deterministic)
    rho = intervals.problem.estimate[0, 0, 1]
    found = intervals.band("bias_corrected")["estimate"][0, 0, 1]
    assert found == pytest.approx(rho + (intercept + slope * rho) / 99)


@pytest.mark.parametrize("deterministic", ["constant", "trend"])
def test_the_correction_removes_the_simulated_bias(deterministic):
    # The formula leaves a bias of order 1/T², which at T = 400 is below the Monte Carlo error.
    samples = PROCESS.simulate(402, np.random.default_rng(2), 10_000)
    estimation = fit_var(samples[0], 2, deterministic=deterministic).estimation
    systems = estimation.estimate(Samples.of(samples))
    fixed = systems.with_coefficients(systems.coefficient_rows() - pope_bias(systems, 400))
    before, after = (found.lag_matrices() - PROCESS.form.lag_matrices for found in (systems, fixed))
    error = after.std(axis=0) / 100
    assert np.abs(before.mean(axis=0) / error).max() > 8
    assert np.abs(after.mean(axis=0) / error).max() < 4


@pytest.mark.parametrize(("method", "extra"), [("bias_corrected", 0), ("augmented_var", 1)])
def test_bands_are_percentiles_of_the_same_estimator(method, extra):
    intervals = unit_impulses(Y, 2)
    p = 2 + extra
    model = slow_corrected(Y, p)
    _, u, x = least_squares(Y, p)
    u = u * np.sqrt(len(x) / (len(x) - x.shape[1]))
    constant = (Y[p:] - x[:, 1:] @ model.mT.reshape(-1, 2)).mean(axis=0)
    longer = unit_impulses(Y, p)
    (picks,) = longer.problem.map_chunks(f"{method} residual", longer.draws().bootstrap.picks)
    values = []
    for rows in picks.rows:
        y = Y.copy()
        for t, row in enumerate(rows, start=p):
            y[t] = constant + u[row] + sum(a @ y[t - lag] for lag, a in enumerate(model, start=1))
        values.append(responses(slow_corrected(y, p)[:2]))
    band = intervals.band(method, 0.9)
    assert_allclose([band["lower"], band["upper"]], np.sort(values, axis=0)[[4, 94]], atol=1e-8)


def errors_of(intervals, method):
    band = intervals.band(method, 0.9)
    return (band["upper"] - band["estimate"]).to_numpy() / norm.ppf(0.95)


def test_whites_errors_agree_with_statsmodels():
    y = Y * np.linspace(0.3, 3, len(Y))[:, None]
    _, u, x = least_squares(y, 3)
    errors = errors_of(unit_impulses(y, 3), "asymptotic_white")
    for i in range(2):
        assert_allclose(errors[i, :, 1], sm.OLS(y[3:, i], x).fit(cov_type="HC1").bse[1:3], 1e-6)
    # The first impact is the root of a mean of squares.
    fit = fit_var(y, 3)
    errors = errors_of(Intervals(fit.identify("cholesky"), 0), "asymptotic_white")
    of_variance = np.square(u[:, 0]).std() / np.sqrt(len(u) - 7)
    assert errors[0, 0, 0] == pytest.approx(of_variance / 2 / fit.form.sigma[0, 0] ** 0.5, 1e-6)


def test_the_corrected_delta_method_differentiates_at_the_corrected_model():
    y = Y[:, :1]
    intervals = unit_impulses(y, 1)
    rho, h = slow_corrected(y, 1).item(), np.arange(5)
    error = sm.OLS(y[1:, 0], least_squares(y, 1)[2]).fit(cov_type="HC1").bse[1]
    found = errors_of(intervals, Asymptotic("white", corrected=True))
    assert_allclose(found[0, 0], h * rho ** (h - 1) * error, 1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rank": 1, "deterministic": "restricted_trend"},
        {"equations": {"y1": ["y1.L1"], "y2": ["y1.L1", "y2.L1"]}},
    ],
)
def test_whites_errors_approach_the_gaussian_ones(options):
    y = PROCESS.simulate(20_000, np.random.default_rng(3))
    intervals = Intervals(fit_var(y, 2, **options).identify("cholesky"), 4)
    white, gaussian = (errors_of(intervals, name) for name in ("asymptotic_white", "asymptotic"))
    assert_allclose(white, gaussian, rtol=0.05, atol=1e-12)


def test_the_papers_samples_start_anywhere_and_scale_each_residual_vector():
    intervals = unit_impulses(Y, 2, draws=300)
    estimation = intervals.problem.estimation
    draws = intervals.draws().in_world(World(**PAPER))
    samples = np.array(list(draws.samples()))
    starts = np.array([np.flatnonzero(Y[:, 0] == sample[0, 0]).item() for sample in samples])
    assert_allclose(samples[:, :2], Y[starts[:, None] + [0, 1]])
    assert kstest(starts, "uniform", (0, 119)).pvalue > 0.001
    ratios = estimation.residuals_of(estimation.form.system, Samples.of(samples))
    ratios /= estimation.residuals
    assert_allclose(ratios[..., 0], ratios[..., 1], atol=1e-8)
    assert kstest(ratios[..., 0].ravel(), "norm").pvalue > 0.001
    assert_allclose(draws.values[..., 7], responses(least_squares(samples[7], 2)[0]), atol=1e-9)
    (picks,) = draws.picks()
    some = draws.bootstrap.samples(estimation.form.system, picks.of(np.array([40, 3])))
    assert_allclose(some.values(), samples[[40, 3]])


@pytest.mark.parametrize("method", ["hall", "kilian", "local_projection", "augmented_var"])
def test_options_reach_a_method_and_the_defaults_change_nothing(method):
    intervals = unit_impulses(Y, 2)
    plain = intervals.band(method)
    assert intervals.band(Bootstrapped(method)).equals(plain)
    for option, value in PAPER.items():
        unused = (method, option) in [
            ("hall", "bias"),
            ("hall", "terms"),
            ("augmented_var", "bias"),
        ]
        assert intervals.band(Bootstrapped(method, **{option: value})).equals(plain) == unused


def test_refitted_terms_free_the_band_from_the_origin():
    here, there = (unit_impulses(y, 2).band("bias_corrected")["upper"] for y in (Y, Y + 500))
    assert_allclose(here, there, atol=1e-7)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("bias_corrected", {"rank": 1}, "unrestricted VAR in levels"),
        ("bias_corrected", {"seasonal": 4}, "season1"),
        ("bias_corrected", {"terms": [exogenous(np.sin(np.arange(120)), name="trend")]}, "'trend'"),
        (Asymptotic(corrected=True), {"terms": [step(50)]}, "step_50"),
        ("augmented_var", {"rank": 0}, "VAR in levels"),
        ("augmented_var", {"seasonal": 4}, "corrected=False"),
        ("augmented_var:monte_carlo", {}, "rebuilds samples"),
        (Bootstrapped("kilian", bias="pope"), {"rank": 1}, "Pope"),
        (Bootstrapped("hall", start="random"), {"deterministic": "trend"}, "random start"),
        ((Bootstrapped("hall", errors="normal_wild"), "block"), {}, "not both"),
    ],
)
def test_what_is_not_covered_is_refused(method, options, cause):
    with pytest.raises(SimstudyError, match=cause):
        unit_impulses(Y, 2, **options).band(method)


def test_bad_options_are_refused():
    for build, cause in [
        (lambda: Asymptotic("hac"), "covariance"),
        (lambda: Bootstrapped("hall", start="last"), "start"),
        (lambda: Bootstrapped("hall:wild"), "source outside"),
        (lambda: Bootstrapped("asymptotic"), "no bootstrap"),
    ]:
        with pytest.raises(SimstudyError, match=cause):
            build()
