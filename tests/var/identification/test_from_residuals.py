"""A user's own scheme, against plain NumPy and against the built-in instrument."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from simstudy import SimstudyError, var
from simstudy.checks import check_coverage
from simstudy.intervals import Bootstrapped, Intervals
from simstudy.intervals.study_methods import free_truth

ROWS = 160
LATE = np.arange(ROWS) >= 70
SHOCKS = {"steady": "y1", "rising": "y2"}
RNG = np.random.default_rng(0)
TRUE_SHOCKS = RNG.standard_normal((ROWS, 2)) * np.where(LATE[:, None], [1, 3], 1)
Y = TRUE_SHOCKS @ np.array([[1, 0.4], [-0.5, 1]]).T
for row in range(1, ROWS):
    Y[row] += 0.5 * Y[row - 1]
Z = np.where(np.arange(ROWS) % 7, TRUE_SHOCKS[:, 0] + RNG.standard_normal(ROWS), np.nan)
FIT = var.fit_var(Y, 1)


def variance_break(residuals, sigma, late):
    after = residuals[late == 1]
    return sigma @ eigh(after.T @ after / len(after), sigma)[1]


def identified(function=variance_break, fit=FIT, late=LATE, **options):
    return fit.identify(var.from_residuals(function, SHOCKS, series={"late": late}), **options)


def by_hand(y, late):
    """Responses up to horizon 2, from the eigenvectors of one regime's moments over the other's."""
    x = np.c_[np.ones(len(y) - 1), y[:-1]]
    slopes = np.linalg.lstsq(x, y[1:])[0]
    u = y[1:] - x @ slopes
    before, after = u[late[1:] == 0], u[late[1:] == 1]
    ratios, b = np.linalg.eig(after.T @ after @ np.linalg.inv(before.T @ before))
    b = b[:, np.argsort(ratios)]
    b = b * np.sqrt(np.square(np.linalg.solve(b, u.T)).sum(axis=1) / (len(u) - 3))
    b = b * np.sign(b.diagonal())
    return np.stack([np.linalg.matrix_power(slopes[1:].T, h) @ b for h in range(3)], axis=-1)


def test_responses_and_shares():
    structural = identified()
    assert_allclose(structural.responses(2), by_hand(Y, LATE))
    assert_allclose(structural.variance_shares(2).sum("shock"), 1)
    assert_allclose(identified(size=1).impact.to_numpy().diagonal(), 1)


def test_block_draws_take_each_periods_series_with_its_residuals():
    length = 8
    draws = Intervals(identified(), 2, draws=20, block_length=length, rescale=False).draws("block")
    u = FIT.estimation.residuals
    starts = len(u) - length + 1
    x = np.c_[np.ones(ROWS - 1), Y[:-1]]
    slopes = np.linalg.lstsq(x, Y[1:])[0]
    (picks,) = draws.picks()
    for number, (rows, sample) in enumerate(zip(picks.rows, draws.samples(), strict=True)):
        places, firsts = np.divmod(rows, starts)
        y = Y.copy()
        for t, (place, first) in enumerate(zip(places, firsts)):
            error = u[first + place] - u[place : place + starts].mean(axis=0)
            y[t + 1] = slopes[0] + y[t] @ slopes[1:] + error
        late = np.r_[LATE[0], LATE[1:][firsts + places]]
        assert_allclose(sample, np.c_[y, late])
        assert_allclose(draws.values[..., number], by_hand(y, late))
        assert_allclose(draws.problem.estimate_from(sample), by_hand(y, late))


@pytest.mark.parametrize(
    "method",
    [
        "hall",
        "sup_t:block",
        "studentized_hall:block",
        "kilian:block",
        "bias_corrected",
        "augmented_var",
        Bootstrapped("hall", start="random"),
    ],
)
def test_an_instrument_written_by_a_user_has_the_built_in_bands(method):
    def proxy(residuals, sigma, z):
        known = ~np.isnan(z)
        gamma = (z[known] - z[known].mean()) @ residuals[known]
        return gamma / np.sqrt(gamma @ np.linalg.solve(sigma, gamma))

    own = var.from_residuals(proxy, {"y1": "y1"}, series={"z": Z}, independent=True)
    ours, built_in = (
        Intervals(FIT.identify(scheme), 2, draws=39, inner_draws=4).arrays(method)
        for scheme in (own, var.instrument(Z, "y1"))
    )
    for name in built_in:
        assert_allclose(ours[name], built_in[name], atol=1e-9)


def test_without_series_a_cholesky_factor_has_the_built_in_band():
    own = var.from_residuals(lambda _, sigma: -np.linalg.cholesky(sigma), SHOCKS)
    ours, built_in = (Intervals(FIT.identify(s), 2, draws=39).arrays() for s in (own, "cholesky"))
    assert_allclose(ours["lower"], built_in["lower"], atol=1e-12)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("hall", "scatters the periods"),
        ("hall:wild", "wild bootstrap"),
        ("hall:signs", "wild bootstrap"),
        ((Bootstrapped("hall", errors="normal_wild"), "block"), "wild bootstrap"),
        ("standard:monte_carlo", "Monte Carlo"),
        ("asymptotic", "delta method"),
        ("inverted:block", "VAR alone"),
        ("robust:block", "VAR alone"),
        ("projection", "local projection"),
        ("local_projection:block", "local projection"),
    ],
)
def test_bands_that_would_be_wrong_refuse(method, cause):
    with pytest.raises(SimstudyError, match=f"{cause}.*hall:block"):
        Intervals(identified(), 2).band(method)


def test_analyses_without_the_residuals_refuse():
    structural = identified()
    with pytest.raises(SimstudyError, match="VAR alone"):
        var.effect_test(structural, {("rising", var.impact("y1")): 0})
    with pytest.raises(SimstudyError, match="local projection"):
        var.local_projections(structural, 2)
    with pytest.raises(SimstudyError, match="states its truth"):
        check_coverage(structural, 2)
    with pytest.raises(SimstudyError, match="fitted to data"):
        structural.like(var.VarProcess([np.eye(2) / 2], np.eye(2)))


def test_a_break_tied_to_row_numbers_gets_an_estimate_and_no_bootstrap():
    def by_position(residuals, sigma):
        return variance_break(residuals, sigma, LATE[1:])

    structural = FIT.identify(var.from_residuals(by_position, SHOCKS))
    assert_allclose(structural.responses(2), by_hand(Y, LATE))
    for method in ("hall", "hall:block"):
        with pytest.raises(SimstudyError, match=r"shuffled.*series="):
            Intervals(structural, 2).band(method)


def test_failed_draws_are_counted():
    def demanding(residuals, sigma, late):
        if late.sum() < 75:
            raise np.linalg.LinAlgError
        return variance_break(residuals, sigma, late)

    draws = Intervals(identified(demanding), 0, draws=60).draws("block")
    short = sum(sample["late"][1:].sum() < 75 for sample in draws.samples())
    assert draws.failed == short > 0


def test_a_stated_truth_leaves_out_what_the_size_fixes():
    structural = identified(size=1)
    truth = free_truth(structural.responses(1), structural)
    assert np.argwhere(truth.isnull().to_numpy()).tolist() == [[0, 0, 0], [1, 1, 0]]


def test_series_are_matched_by_date_and_stay_with_their_data():
    dates = pd.period_range("1970Q1", periods=ROWS, freq="Q")
    fit = var.fit_var(pd.DataFrame(Y, dates, ["y1", "y2"]), 1)
    structural = identified(fit=fit, late=pd.Series(LATE, dates)[::-1])
    assert_allclose(structural.responses(2), by_hand(Y, LATE))
    other = var.fit_var(Y[::-1], 1)
    with pytest.raises(SimstudyError, match="their own late"):
        structural.like(other)
    found = structural.like(other, series={"late": LATE[::-1]})
    assert_allclose(found.responses(2), by_hand(Y[::-1], LATE[::-1]))


def test_shares_refuse_shocks_that_are_not_standardised():
    structural = identified(lambda residuals, sigma, late: np.eye(2))
    for call in (lambda: structural.variance_shares(1), structural.historical_decomposition):
        with pytest.raises(SimstudyError, match="B = I"):
            call()


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (np.eye(3), "shape"),
        (np.eye(2) * 1j, "real"),
        (None, "real"),
        (np.eye(2) * np.nan, "finite"),
    ],
)
def test_bad_impacts(result, cause):
    with pytest.raises(SimstudyError, match=cause):
        identified(lambda residuals, sigma, late: result)
