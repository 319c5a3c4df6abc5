"""The delta method and Anderson–Rubin sets, against the infinitesimal jackknife of a twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2, norm

from simstudy import SimstudyError, var
from simstudy.intervals import Intervals
from tests import instrument_twin as twin

Y, Z = twin.sample(100)
FIT = var.fit_var(Y, 2)
T, HORIZON = FIT.nobs, 4
WEAK = Z + 3 * np.random.default_rng(0).standard_normal(len(Z))


def intervals(z=Z, size=None, fit=FIT, **options):
    return Intervals(fit.identify(var.instrument(z, "y1"), size=size), HORIZON, **options)


def errors(found, method="asymptotic"):
    band = found.band(method).isel(shock=0)
    return ((band["upper"] - band["lower"]) / 2 / norm.ppf(0.975)).to_numpy()


def jackknifed(statistic, z=Z):
    """A function of the responses to Γ and of Γ's length: its value and influences."""

    def at(weights):
        return statistic(*twin.weighted(Y, z[2:], 2, HORIZON, weights))

    return at(np.ones(T)), twin.influences(at, T)


@pytest.mark.parametrize(
    ("options", "statistic"),
    [
        ({}, lambda n, length: n / length),
        ({"size": -0.25}, lambda n, _: -0.25 * n / n[0, 0]),
        ({"size": {"y1": (var.impact("y3"), 2)}}, lambda n, _: 2 * n / n[2, 0]),
        ({"size": 1, "form": "accumulated"}, lambda n, _: n.cumsum(axis=1) / n[0, 0]),
    ],
)
def test_delta_errors_are_the_jackknifes(options, statistic):
    expected = np.linalg.norm(jackknifed(statistic)[1], axis=-1)
    found = intervals(**options)
    assert_allclose(errors(found), expected, rtol=1e-4, atol=1e-8)
    with_factor = expected * np.sqrt(T / (T - 7))
    assert_allclose(errors(found, "asymptotic_white"), with_factor, rtol=1e-4, atol=1e-8)


def test_a_size_in_the_long_run_counts_the_error_of_the_coefficients():
    def scaled(weights):
        n, _ = twin.weighted(Y, Z[2:], 2, 80, weights)
        return n[:, : HORIZON + 1] / n[0].sum()

    expected = np.linalg.norm(twin.influences(scaled, T), axis=-1)
    assert_allclose(errors(intervals(size={"y1": (var.long_run("y1"), 1)})), expected, rtol=1e-4)


def test_delta_errors_of_variance_shares_are_the_jackknifes():
    x = twin.regressors(Y, 2)

    def shares(weights):
        n, length = twin.weighted(Y, Z[2:], 2, 1, weights)
        coefficients = np.linalg.solve(x.T * weights @ x, x.T * weights @ Y[2:])
        u, lag = Y[2:] - x @ coefficients, coefficients[1:4].T
        sigma = u.T * weights @ u / weights.sum() * T / (T - 7)
        return np.square(n / length).sum(axis=1) / np.diag(sigma + lag @ sigma @ lag.T)

    expected = np.linalg.norm(twin.influences(shares, T), axis=-1)
    assert_allclose(errors(intervals(quantity="variance_shares"))[:, 1], expected, rtol=1e-4)


@pytest.mark.parametrize(("method", "size"), [("asymptotic", None), ("anderson_rubin", 1)])
def test_a_vecm_of_rank_zero_has_the_bands_of_the_var_in_differences(method, size):
    vecm = intervals(Z, size, var.fit_var(Y.cumsum(axis=0), 3, rank=0), form="difference")
    changes = intervals(Z[1:], size, var.fit_var(Y[1:], 2, dof_correction=False))
    for limit in "lower", "upper":
        assert_allclose(vecm.band(method)[limit], changes.band(method)[limit], atol=1e-6)


def shapes(band):
    rays = np.where(band["gap_lower"].notnull(), "two rays", "line")
    return set(np.where(np.isinf(band["upper"]), rays, "interval").ravel()[1:])


@pytest.mark.parametrize("scaled", [0, 2])
def test_a_set_holds_the_values_that_the_test_does_not_reject(scaled):
    n, of_n = jackknifed(lambda n, _: n, WEAK)
    d, of_d = n[scaled, 0] / -0.5, of_n[scaled, 0] / -0.5
    found = intervals(WEAK, {"y1": (var.impact(f"y{scaled + 1}"), -0.5)})
    free = np.ones(n.shape, bool)
    free[scaled, 0] = False

    def statistic(value):
        spread = of_n[free] - value[..., None] * of_d
        return (n[free] - value * d) ** 2 / np.square(spread).sum(axis=-1)

    wald, seen = d**2 / (of_d @ of_d), set()
    values = np.tan(np.linspace(-1.57, 1.57, 400))[:, None]
    for critical in 0.5 * wald, 0.99 * wald, 1.01 * wald, 1.5 * wald, 30:
        band = found.band("anderson_rubin", chi2.cdf(critical, 1)).isel(shock=0)
        ends = [band[end].to_numpy()[free] for end in ("lower", "upper", "gap_lower", "gap_upper")]
        lower, upper, gap_lower, gap_upper = ends
        held = (
            (lower <= values) & (values <= upper) & ~((gap_lower < values) & (values < gap_upper))
        )
        assert_array_equal(held, statistic(values) <= critical)
        for end in ends:
            finite = np.isfinite(end)
            assert_allclose(statistic(np.where(finite, end, 0))[finite], critical, rtol=1e-4)
        assert_array_equal(np.isfinite(upper), critical < wald)
        assert_allclose([band["lower"][scaled, 0], band["upper"][scaled, 0]], -0.5)
        seen |= shapes(band)
    assert seen == {"interval", "two rays", "line"}


def test_the_first_stages_wald_statistic_says_where_sets_become_unbounded():
    found = intervals(WEAK, 1)
    wald = found.problem.structural.first_stage.wald
    below, above = (found.band("anderson_rubin", chi2.cdf(c * wald, 1)) for c in (0.999, 1.001))
    assert shapes(below) == {"interval"}
    assert "interval" not in shapes(above)


def test_bands_beside_a_set_of_two_rays_have_no_gap():
    found = intervals(WEAK, 1)
    level = chi2.cdf(1.01 * found.problem.structural.first_stage.wald, 1)
    delta, sets = found.bands(["asymptotic", "anderson_rubin"], level)["gap_lower"]
    assert delta.isnull().all()
    assert sets.notnull().any()
    assert_array_equal(sets, found.band("anderson_rubin", level)["gap_lower"])


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (lambda: intervals(), "give the shock a size"),
        (lambda: intervals(size=1, quantity="variance_shares"), "are for responses"),
        (lambda: Intervals(FIT.identify(), 4), "identified by an instrument"),
    ],
)
def test_anderson_rubin_is_refused_where_there_is_no_linear_ratio(found, words):
    with pytest.raises(SimstudyError, match=words):
        found().band("anderson_rubin")
