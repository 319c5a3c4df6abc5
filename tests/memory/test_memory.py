import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from simstudy import SimstudyError
from simstudy.memory import gph, local_whittle, mrr
from simstudy.processes import FractionalNoise
from tests import twins
from tests.reference import PEERS, sp


def series(n, d=0.2, size=4):
    return FractionalNoise(d).simulate(n, np.random.default_rng(n), size)


def test_sp500_against_r():
    x = sp()
    assert gph(x).estimate == pytest.approx(PEERS["gph_sp500"]["d"], abs=1e-9)
    assert gph(x, se="asymptotic").se == pytest.approx(
        PEERS["gph_sp500"]["se_asymptotic"], abs=1e-10
    )
    assert gph(x).statistic == pytest.approx(9.23162, abs=1e-5)
    assert (mrr(x).statistic, mrr(x).lag) == (pytest.approx(2.81903, abs=1e-5), 11)


@pytest.mark.kernel
@pytest.mark.parametrize("lag", [None, 0, 3, 36])
@pytest.mark.parametrize("d", [-0.4, 0.4])
def test_mrr_and_its_pvalue_against_the_definitions(lag, d):
    x = series(37, d)
    found = mrr(x, lag=lag)
    assert_allclose(
        np.c_[found.statistic, found.lag], [twins.mrr(row, lag) for row in x], rtol=1e-11
    )
    kv = np.outer(np.arange(1, 200), found.statistic) ** 2
    assert_allclose(found.pvalue, -2 * ((1 - 4 * kv) * np.exp(-2 * kv)).sum(axis=0), atol=1e-12)


def test_mrr_by_hand_and_its_published_critical_values():
    from simstudy.memory.mrr import bridge_range_tails

    assert mrr([1, -1, 1, -1], lag=1).statistic == pytest.approx(1)
    tails = getattr(bridge_range_tails, "py_func", bridge_range_tails)
    assert_allclose([tails(v)[0] for v in (0.809, 1.7473, 1.862)], [0.025, 0.95, 0.975], atol=2e-4)


@pytest.mark.kernel
@pytest.mark.parametrize(("n", "bandwidth"), [(64, 0.5), (65, 0.7), (40, 20), (301, 120)])
def test_gph_against_a_plain_regression(n, bandwidth):
    x = series(n)
    found = gph(x, bandwidth=bandwidth)
    for row, estimate, se, pvalue in zip(x, found.estimate, found.se, found.pvalue):
        w, power = twins.periodogram(row, int(n**bandwidth) if bandwidth < 1 else bandwidth)
        line = stats.linregress(-np.log(4 * np.sin(w / 2) ** 2), np.log(power))
        assert_allclose([estimate, se, pvalue], [line.slope, line.stderr, line.pvalue], rtol=1e-8)


@pytest.mark.kernel
def test_local_whittle_against_a_general_optimiser():
    x = np.r_[series(200), series(200).cumsum(axis=1)]
    for row, estimate in zip(x, local_whittle(x).estimate):
        w, power = twins.periodogram(row, 31)
        best = optimize.minimize_scalar(
            lambda d, w=w, power=power: (
                np.log(np.mean(w ** (2 * d) * power)) - 2 * d * np.log(w).mean()
            )
        )
        assert estimate == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("estimator", [gph, local_whittle])
def test_estimators_find_a_known_d(estimator):
    assert estimator(series(2000, 0.3, 500)).estimate.mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("test", [mrr, gph, local_whittle])
def test_units_and_sides(test):
    x = series(300)[0]
    for changed in (1e-6 * x, 1e9 * x, x + 1e7):
        assert test(changed).statistic == pytest.approx(test(x).statistic, rel=1e-6)
    upper, lower, both = (test(x, side=side).pvalue for side in ("upper", "lower", "two_sided"))
    assert (upper + lower, both) == pytest.approx((1, 2 * min(upper, lower)))


@pytest.mark.parametrize("test", [mrr, gph, local_whittle])
@pytest.mark.parametrize(
    ("x", "cause"),
    [([0.1] * 50, "constant"), ([1, 2, 3], "too short"), ([*range(30), np.nan], "position 30")],
)
def test_unusable_series(test, x, cause):
    with pytest.raises(SimstudyError, match=cause):
        test(x)
