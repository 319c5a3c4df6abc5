import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simstudy import var
from simstudy._core.lanes import pack, unpack
from simstudy.var.systems import lag_matrices
from tests import twins
from tests.systems import random_process, sample

pytestmark = pytest.mark.kernel
CASES = {
    "none": ([], []),
    "restricted_constant": ([], [0]),
    "constant": ([0], []),
    "restricted_trend": ([0], [1]),
    "trend": ([0, 1], []),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("k", "lags", "rank"), [(1, 9, 1), (2, 1, 0), (2, 1, 1), (3, 3, 2), (2, 5, 2), (5, 2, 3)]
)
def test_estimates_and_responses_against_the_twin(case, k, lags, rank):
    y = sample(k + lags, k, lags, rank, rows=41 + k) + 5
    t = np.arange(lags + 1.0, len(y) + 1)
    outside, inside = (t[:, None] ** np.array(powers) for powers in CASES[case])
    slow = twins.vecm(y, lags, rank, np.c_[outside, t > 20], np.c_[inside, t > 31])
    fit = var.fit_var(
        y, lags, rank=rank, deterministic=case, terms=[var.step(20), var.step(30, inside=True)]
    )
    assert_allclose(fit.lag_matrices, slow["A"], atol=1e-9)
    assert_allclose(fit.sigma, slow["sigma"], atol=1e-9)
    assert_allclose(fit.residuals, slow["u"], atol=1e-8)
    assert_allclose(var.rank_test(fit)["eigenvalue"], slow["eigenvalues"], atol=1e-10)
    assert_allclose(fit.identify().responses(6), twins.cholesky_responses(slow, 6), atol=1e-8)


def test_a_draw_does_not_depend_on_its_lane_or_its_neighbours():
    samples = random_process(1, 3, 2, 1).simulate(30, np.random.default_rng(1), 19)
    samples[4] = np.nan
    specification = var.fit_var(samples[0], 2, rank=1).estimation.specification

    def estimates(batch):
        with np.errstate(all="ignore"):
            return unpack(
                specification.estimate(
                    specification.factors(pack(batch.mT)), len(batch)
                ).coefficients,
                len(batch),
            )

    together = estimates(samples)
    assert np.isnan(together[4]).all()
    for at in (0, 5, 18):
        assert_array_equal(together[at], estimates(samples[at : at + 1])[0])


def test_simulation_against_the_twin():
    process = random_process(2, 5, 3, 1, intercept=np.arange(5), burn_in=4)
    shocks = np.random.default_rng(0).standard_normal((2, 5, 24))
    errors = (np.linalg.cholesky(process.sigma.values) @ shocks[1]).T + np.arange(5)
    slow = twins.rebuild(np.zeros((3, 5)), process.lag_matrices.values, errors)
    assert_allclose(process.simulate(20, np.random.default_rng(0), 2)[1], slow[-20:], atol=1e-11)


@pytest.mark.parametrize(
    ("k", "lags", "rank"), [(1, 1, 1), (2, 3, 2), (4, 3, 2), (3, 2, 0), (6, 2, 6)]
)
def test_stability_against_eigenvalues(k, lags, rank):
    own = random_process(k, k, lags, rank).form.system
    rng = np.random.default_rng(k)
    coefficients = unpack(own.coefficients, 1) * rng.uniform(-1, 7, (48, k, 1))
    roots = [np.linalg.eigvals(twins.companion(m)) for m in lag_matrices(coefficients, own.shape)]
    expected = [(np.abs(r[np.argsort(np.abs(r - 1))[k - rank :]]) >= 1).any() for r in roots]
    assert 0 < sum(expected) < 48
    assert_array_equal(own.with_coefficients(coefficients).explosive, expected)


def test_stability_of_many_roots_near_one():
    for largest, explosive in ((0.9999, False), (1.0001, True)):
        process = var.VarProcess(np.diag(np.linspace(0.999, largest, 9)))
        assert process.form.is_explosive == explosive


@pytest.mark.parametrize("estimator", ["ols", "sur", "3sls"])
def test_subset_estimators_against_stacked_gls(estimator):
    y = sample(4, 3, 2, 2, rows=60)
    dy, one = np.diff(y, axis=0), np.ones(58)
    ec, current = y[1:-1] @ [1, -0.5, 0], estimator == "3sls"
    xs = [
        np.c_[one, ec, dy[1:, 1] if current else dy[:-1, 1]],
        np.c_[one, dy[:-1, 0], dy[:-1, 1]],
        np.c_[one, y[1:-1, 2], y[:-2, 2]],
    ]
    ys = [dy[1:, 0], dy[1:, 1], y[2:, 2]]
    z = np.c_[one, ec, dy[:-1], y[1:-1, 2]]
    from scipy.linalg import block_diag

    x, fitted = block_diag(*xs), block_diag(*(z @ twins.ols(x, z) if current else x for x in xs))
    weights = np.eye(3)
    for _ in range({"ols": 1, "sur": 2, "3sls": 300}[estimator]):
        w = np.kron(weights, np.eye(58))
        theta = np.linalg.solve(fitted.T @ w @ fitted, fitted.T @ w @ np.concatenate(ys))
        u = (np.concatenate(ys) - x @ theta).reshape(3, 58)
        weights = np.linalg.inv(u @ u.T / 58 * (np.eye(3) if estimator == "ols" else 1))
    errors = np.sqrt(np.diag(np.linalg.inv(fitted.T @ np.kron(weights, np.eye(58)) @ fitted)))

    equations = {
        "d.y1": ["ec1", "d.y2" if current else "d.y2.L1"],
        "d.y2": ["d.y1.L1", "d.y2.L1"],
        "y3": ["y3.L1", "y3.L2"],
    }
    fit = var.fit_var(
        y, 2, rank=2, beta=[1, -0.5, 0], stationary="y3", equations=equations, estimator=estimator
    )
    assert_allclose(fit.coefficients["estimate"], theta, atol=1e-8)
    assert_allclose(fit.coefficients["se"], errors, rtol=1e-7)
    impulses = fit.identify("forecast-error").impact.values
    assert_allclose(fit.residuals, (impulses @ u).T, atol=1e-8)


def test_long_run_effects_are_the_limit_of_the_responses():
    for rank, form in ((0, "level"), (2, "level"), (3, "accumulated")):
        structural = random_process(5, 3, 2, rank).identify(
            "common-trends" if rank < 3 else "long-run"
        )
        assert_allclose(
            structural.responses(250, form=form)[..., -1], structural.long_run, atol=1e-8
        )
