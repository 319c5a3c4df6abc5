"""Each fast path against a slow bootstrap fed the same picks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

from simstudy import var
from simstudy._core.lanes import unpack
from simstudy._core.streams import stream
from simstudy.intervals import Intervals
from simstudy.intervals.sampling.inversion import invert
from simstudy.var.systems import lag_matrices
from tests import twins
from tests.systems import sample

pytestmark = pytest.mark.kernel
DRAWS, HORIZON, LAGS, SEED = 19, 3, 2, 7


def slow_fit(y, rank=2, beta=None):
    return twins.vecm(y, LAGS, rank, np.ones((len(y) - LAGS, 1)), np.ones((len(y) - LAGS, 0)), beta)


def picks(intervals, source, *key):
    return intervals.draws(source).bootstrap.picks(stream(SEED, *key), DRAWS).rows


def errors(u, source, rows, length=4):
    u = u - u.mean(axis=0)
    if source == "wild":
        return u * (1 + np.where(rows < len(u), 1, -1) * np.sqrt(5))[:, None] / 2
    if source == "block":
        starts = len(u) - length + 1
        blocks = np.array([u[start : start + length] for start in range(starts)])
        return np.concatenate((blocks - blocks.mean(axis=0))[rows[::length]])[: len(u)]
    return u[rows]


def covariance(u, source, length=4):
    """Of the errors over all periods and all picks."""
    if source == "block":
        starts = range(len(u) - length + 1)
        u = np.vstack([errors(u, source, np.full(len(u), start)) for start in starts])
    return np.cov(u.T, bias=True)


def rebuilt(y, fit, rows, source="residual"):
    drawn = errors(fit["u"], source, rows)
    if "sigma" in fit:
        drawn = drawn @ sqrtm(fit["sigma"] @ np.linalg.inv(covariance(fit["u"], source))).real.T
    return twins.rebuild(y[:LAGS], fit["A"], fit["drift"] + drawn)


def setup(rank=2, k=2, y=None):
    y = sample(1, k, LAGS, rank, rows=39) + 3 if y is None else y
    structural = var.fit_var(y, LAGS, rank=rank).identify()
    return y, Intervals(structural, HORIZON, draws=DRAWS, inner_draws=3, seed=SEED, block_length=4)


def paths(fits):
    return np.stack([twins.cholesky_responses(fit, HORIZON) for fit in fits], axis=-1)


def quantiles(values, *probabilities):
    return np.quantile(values, probabilities, axis=-1, method="weibull")


def assert_band(intervals, method, lower, upper):
    band = intervals.band(method, 0.75)
    assert_allclose([band["lower"], band["upper"]], [lower, upper], atol=1e-7)


@pytest.mark.parametrize("source", ["residual", "wild", "block"])
@pytest.mark.parametrize(("rank", "fixed"), [(3, False), (1, False), (1, True)])
def test_bootstrap_draws(source, rank, fixed):
    y, intervals = setup(rank, k=3)
    fit = slow_fit(y, rank)
    samples = [rebuilt(y, fit, rows, source) for rows in picks(intervals, source, source, 0)]
    slow = paths(slow_fit(x, rank, fit["beta"] if fixed else None) for x in samples)
    assert_allclose(intervals.draws(source + ":fixed_beta" * fixed).values, slow, atol=1e-8)


def test_rules():
    _, intervals = setup()
    values, estimate = intervals.draws().values, intervals.draws().estimate
    low, high = quantiles(values, 0.125, 0.875)
    sd = values.std(axis=-1, ddof=1)
    assert_band(intervals, "standard", low, high)
    assert_band(intervals, "hall", 2 * estimate - high, 2 * estimate - low)
    assert_band(
        intervals, "mean_sd", values.mean(-1) - 1.15034938 * sd, values.mean(-1) + 1.15034938 * sd
    )
    # The second shock has no impact on the first variable, so that path has three free horizons.
    path, centre, spread = values[0, 1, 1:], estimate[0, 1, 1:], sd[0, 1, 1:]
    assert_allclose(intervals.band("bonferroni", 0.4)["upper"][0, 1], [0, *quantiles(path, 0.9)[0]])
    (c,) = quantiles((np.abs(path.T - centre) / spread).max(axis=1), 0.75)
    assert_allclose(intervals.band("sup_t", 0.75)["upper"][0, 1], [0, *(centre + c * spread)])


def test_studentized_hall():
    y, intervals = setup()
    fit = slow_fit(y)
    outer = [slow_fit(rebuilt(y, fit, rows)) for rows in picks(intervals, "", "residual", 0)]
    inner = [
        paths(
            slow_fit(rebuilt(y, draw, rows))
            for draw, rows in zip(outer, picks(intervals, "", "residual", "inner", 0, i))
        )
        for i in range(3)
    ]
    estimate, deviations = paths([fit]), np.std(inner, axis=0, ddof=1)
    low, high = quantiles(
        (paths(outer) - estimate) / np.where(deviations > 0, deviations, 1), 0.125, 0.875
    )
    sd = paths(outer).std(axis=-1, ddof=1)
    assert_band(
        intervals, "studentized_hall", estimate[..., 0] - high * sd, estimate[..., 0] - low * sd
    )


def slow_correction(fit, bias):
    def stable(matrices):
        return np.abs(np.linalg.eigvals(twins.companion(matrices))).max() < 1

    step = 1.0
    while stable(fit["A"]) and not stable(fit["A"] - bias):
        step -= 0.01
        bias = step * bias
    return fit | {"A": fit["A"] - bias * stable(fit["A"])}


def slow_corrected_model(y, intervals):
    fit = slow_fit(y)
    draws = [slow_fit(rebuilt(y, fit, rows))["A"] for rows in picks(intervals, "", "residual", 0)]
    bias = np.mean(draws, axis=0) - fit["A"]
    model = slow_correction(fit, bias)
    model["drift"] = (y[2:] - y[1:-1] @ model["A"][0].T - y[:-2] @ model["A"][1].T).mean(axis=0)
    return model, bias


def test_kilian():
    y, intervals = setup(y=sample(3, 2, LAGS, 1, rows=39))
    model, bias = slow_corrected_model(y, intervals)
    draws = [
        slow_fit(rebuilt(y, model, rows)) for rows in picks(intervals, "", "kilian residual", 0)
    ]
    corrected = [slow_correction(draw, bias) for draw in draws]
    assert any(
        not np.allclose(a["A"] - b["A"], bias) for a, b in zip(draws, corrected)
    )  # some shrink
    assert_band(intervals, "kilian", *quantiles(paths(corrected), 0.125, 0.875))


def test_local_projection():
    def project(y):
        impact = np.linalg.cholesky(slow_fit(y)["sigma"])
        estimates, spreads = [impact], [np.ones((2, 2))]
        for h in range(1, HORIZON + 1):
            x = np.c_[y[2:], y[1:-1], y[:-2], np.ones(len(y) - 2)][:-h]
            weights = np.linalg.pinv(x)[:2].T @ impact
            residuals = y[2 + h :] - x @ twins.ols(y[2 + h :], x)
            estimates.append(y[2 + h :].T @ weights)
            spreads.append(np.sqrt((residuals**2).T @ weights**2))
        return np.stack(estimates, -1), np.stack(spreads, -1)

    y, intervals = setup()
    model, _ = slow_corrected_model(y, intervals)
    draws = [
        project(rebuilt(y, model, rows)) for rows in picks(intervals, "", "projection residual", 0)
    ]
    low, high = quantiles(
        np.stack([(a - paths([model])[..., 0]) / b for a, b in draws], -1), 0.125, 0.875
    )
    estimate, spread = project(y)
    assert_band(intervals, "local_projection", estimate - high * spread, estimate - low * spread)


def test_inverted_systems_reproduce_the_estimate():
    y, intervals = setup()
    fit, bootstrap = slow_fit(y), intervals.draws().bootstrap
    systems, distances = invert(bootstrap, bootstrap.picks(stream(SEED, "any"), DRAWS))
    x = np.c_[np.ones(37), y[1:-1], y[:-2]]
    whitening = np.linalg.inv(np.linalg.cholesky(fit["sigma"]))
    for coefficients, rows, distance in zip(
        unpack(systems.coefficients, DRAWS), picks(intervals, "", "any"), distances
    ):
        model = {
            "A": lag_matrices(coefficients, systems.shape),
            "drift": coefficients[:, 0],
            "u": fit["u"] * np.sqrt(37 / 32),
        }
        again = slow_fit(rebuilt(y, model, rows))
        gap = np.c_[again["drift"][0] - fit["drift"][0], *(again["A"] - fit["A"])]
        assert np.sqrt(np.square(whitening @ gap @ x.T).sum() / 10) == pytest.approx(
            distance, abs=1e-7
        )
    assert np.median(distances) < 0.1
