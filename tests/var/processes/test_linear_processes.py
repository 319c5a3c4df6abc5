"""VARMA and state-space processes, and their Wold forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError
from simstudy.var import StateSpaceProcess, VarmaProcess, VarProcess, block_recursive, fit_var

A = np.array([[[0.5, 0.1], [0.2, 0.3]], [[-0.2, 0.0], [0.1, 0.1]]])
M = np.array([[[0.4, -0.3], [0.2, 0.5]], [[0.1, 0.0], [0.3, -0.2]]])
SIGMA = np.array([[1.0, 0.3], [0.3, 2.0]])
COINTEGRATED = np.array([[0.7, 0.3], [0.1, 0.9]])
rng = np.random.default_rng


@pytest.mark.parametrize(("p", "q"), [(2, 2), (0, 2), (2, 0), (0, 0), (1, 1)])
def test_varma_follows_its_equation(p, q):
    u = np.linalg.cholesky(SIGMA) @ rng(1).standard_normal((2, 25))
    y = np.zeros((2, 25))
    for t in range(25):
        y[:, t] = np.array([1, 2]) + u[:, t]
        y[:, t] += sum(A[j] @ y[:, t - 1 - j] for j in range(min(p, t)))
        y[:, t] += sum(M[j] @ u[:, t - 1 - j] for j in range(min(q, t)))
    process = VarmaProcess(A[:p], M[:q], SIGMA, intercept=[1, 2], burn_in=5)
    assert_allclose(process.simulate(20, rng(1)), y.T[5:], atol=1e-12)


def test_state_space_follows_its_equations():
    b, c, d = (rng(2).normal(size=shape) for shape in [(2, 3), (4, 2), (4, 3)])
    process = StateSpaceProcess(A[0], b, c, d, mean=3, measurement_sd=[0, 2, 0, 0], burn_in=0)
    state = np.zeros(2)
    for row, e in zip(process.simulate(9, rng(1)), rng(1).standard_normal((4, 9)).T):
        state = A[0] @ state + b @ e[:3]
        assert_allclose(row, 3 + c @ state + d @ e[:3] + [0, 2 * e[3], 0, 0])
    assert_allclose(process.responses(1)[:, :3], np.stack([c @ b + d, c @ A[0] @ b], axis=2))


def test_responses_match_statsmodels():
    from statsmodels.tsa.statespace.varmax import VARMAX

    with pytest.warns(Warning, match="identification"):
        model = VARMAX(np.zeros((20, 2)), order=(2, 2), trend="n")
    root = np.linalg.cholesky(SIGMA)[np.tril_indices(2)]
    parameters = np.r_[np.hstack(A).ravel(), np.hstack(M).ravel(), root]
    process = VarmaProcess(A, M, SIGMA)
    for shock in range(2):
        theirs = model.impulse_responses(parameters, 10, shock, orthogonalized=True)
        assert_allclose(process.responses(10)[:, shock].T, theirs, atol=1e-10)
        assert_allclose(process.identify().responses(10)[:, shock].T, theirs, atol=1e-10)


@pytest.mark.parametrize("units", [np.ones(2), np.array([1e-3, 1e3])])
@pytest.mark.parametrize("form", ["level", "difference", "accumulated"])
@pytest.mark.parametrize(
    ("lags", "scheme"),
    [
        (A, "long-run"),
        (A, block_recursive("y2")),
        ([COINTEGRATED + 0.3 * np.eye(2), -0.3 * COINTEGRATED], "common-trends"),
        ([np.eye(2) + A[0], -A[0]], "long-run"),
    ],
)
def test_a_var_is_its_own_wold_form(lags, scheme, form, units):
    lags = np.array(lags) * units[:, None] / units
    sigma = SIGMA * np.outer(units, units)
    theirs = VarProcess(lags, sigma).identify(scheme, size=2)
    ours = VarmaProcess(lags, [], sigma).identified_like(theirs)
    options = {"form": form, "combinations": {"gap": {"y1": 1, "y2": -1}}}
    assert_allclose(ours.responses(6, **options), theirs.responses(6, **options), 1e-6, 1e-9)
    shares = theirs.variance_shares(6, **options)
    assert_allclose(ours.variance_shares(6, **options), shares, atol=1e-8)


def test_wold_forms_known_in_closed_form():
    assert_allclose(VarmaProcess([], [[2]]).identify().responses(2)[0, 0], [2, 1, 0], atol=1e-10)
    # The local level model is an IMA(1, 1) whose gain is the golden ratio's inverse.
    level = StateSpaceProcess(1, 1, measurement_sd=1).identify("forecast-error")
    assert_allclose(level.responses(2)[0, 0], [1, 0.618034, 0.618034], 1e-6)
    hidden_walk = VarProcess(np.diag([1, 0.5])).observe(["y2"]).identify("long-run")
    assert_allclose(hidden_walk.responses(2)[0, 0], [1, 0.5, 0.25])
    assert_allclose(VarmaProcess([], [], 4).identify().responses(1)[0, 0], [2, 0])


@pytest.mark.parametrize(
    ("process", "scheme", "options"),
    [
        (VarmaProcess(A[0], [[2, 0.3], [0, 0.4]], SIGMA), "long-run", {}),
        (VarmaProcess(A, M, SIGMA).observe(["y2"]), "cholesky", {}),
        (StateSpaceProcess(0.8, 1, [[1], [0.5]], measurement_sd=1), "forecast-error", {}),
        (VarmaProcess(COINTEGRATED, [[2, 0], [0, 0.3]], SIGMA), "common-trends", {"rank": 1}),
    ],
)
def test_a_long_var_finds_the_wold_form(process, scheme, options):
    import pandas as pd

    sample = pd.DataFrame(process.simulate(400_000, rng(3)), columns=process.variables)
    fitted = fit_var(sample, lags=12, **options).identify(scheme)
    assert_allclose(fitted.responses(6), process.identified_like(fitted).responses(6), atol=0.06)


def test_an_observed_subset_is_part_of_the_sample():
    process = VarProcess([1.49 * np.eye(2), -0.495 * np.eye(2)], SIGMA, intercept=1)
    part = process.observe(["y2"])
    assert_allclose(part.simulate(9, rng(1), 3), process.simulate(9, rng(1), 3)[..., 1:])
    assert_allclose(part.variance_shares(4), process.variance_shares(4)[1:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: VarmaProcess([], [[-1]]).identify(), "unit circle"),
        (lambda: VarmaProcess(A[0], -np.eye(2), SIGMA).identify(), "unit circle"),
        (lambda: StateSpaceProcess(0.5, 1, [[1], [2]]).identify(), "fewer shocks"),
        (lambda: VarmaProcess(1.1, 0.3).identify("long-run"), "explosive"),
        (lambda: VarmaProcess([[[2]], [[-1]]], 0.3).identify("long-run"), "repeated"),
        (lambda: VarmaProcess(A, [[1]]), "one size"),
        (lambda: VarmaProcess(A, [[np.nan]]), "missing"),
        (lambda: VarmaProcess(A, M).observe(["z"]), "unknown variable"),
        (lambda: StateSpaceProcess(A[0], [1, 1]), "impact must be 2 by"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(SimstudyError, match=cause):
        call()
