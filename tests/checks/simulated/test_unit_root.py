from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy.checks import bootstrap_unit_root_test
from simstudy.unitroot import adf


def ma_walk(n=80):
    noise = np.random.default_rng(0).standard_normal(n + 1)
    return 5 + (noise[1:] - 0.6 * noise[:-1]).cumsum()


def plain_pvalue(x, test, source, trend, order, reps, rng):
    from statsmodels.regression.linear_model import burg

    changes = np.diff(x) - np.diff(x).mean()
    phi = burg(changes, order)[0]
    e = np.array(
        [changes[t] - phi @ changes[t - order : t][::-1] for t in range(order, len(x) - 1)]
    )
    length = 50 + len(x)
    if source == "sieve":
        errors = (e - e.mean())[rng.integers(len(e), size=(reps, length))]
    else:
        errors = np.r_[e[: length - len(e)][::-1], e] * np.sign(0.5 - rng.random((reps, length)))
    below = 0
    for row in errors:
        u = np.zeros(order + length)
        for t in range(length):
            u[order + t] = phi @ u[t : order + t][::-1] + row[t]
        draw = x[0] + np.r_[0, u[1 - len(x) :].cumsum()]
        below += test(draw, trend=trend).stat <= test(x, trend=trend).stat
    return (1 + below) / (1 + reps)


@pytest.mark.parametrize("source", ["sieve", "wild"])
@pytest.mark.parametrize(("test", "trend"), [("adf", "n"), ("adf", "ct"), ("dfgls", "c")])
def test_against_a_plain_loop_over_arch(test, trend, source):
    from arch import unitroot

    x = ma_walk()
    found = bootstrap_unit_root_test(x, test, source, reps=59, seed=3, trend=trend, sieve_lags=3)
    peer = getattr(unitroot, test.upper())
    assert found.pvalue == plain_pvalue(x, peer, source, trend, 3, 59, np.random.default_rng(3))
    assert found.n_valid == 59


def test_size_under_a_moving_average_and_a_fall_in_variance():
    @ss.batched
    def generate(rng, size, case):
        noise = rng.standard_normal((size, 101))
        if case == "moving average":
            return (noise[:, 1:] - 0.5 * noise[:, :-1]).cumsum(axis=1)
        return (noise * np.where(np.arange(101) < 20, 5, 1)).cumsum(axis=1)

    drawn = partial(bootstrap_unit_root_test, reps=39, lags=1)
    methods = {"table": partial(adf, lags=1), "sieve": drawn, "wild": partial(drawn, source="wild")}
    study = ss.Study(ss.grid(case=["moving average", "variance"]), generate, methods)
    rates = ss.rejection_rate(study.run(600, jobs=1))["value"].transpose("case", "method").values
    assert (rates[:, 0] > 0.13).all()
    assert_allclose([rates[0, 1], rates[0, 2], rates[1, 2]], 0.05, atol=0.035)
    assert rates[1, 1] > 0.13


def test_the_wild_bootstrap_does_not_take_a_fall_in_variance_for_lags():
    noise = np.random.default_rng(0).standard_normal((100, 101))
    walks = (noise * np.where(np.arange(101) < 20, 5, 1)).cumsum(axis=1)
    sieve, wild = (bootstrap_unit_root_test(walks, source=s, reps=1) for s in ("sieve", "wild"))
    assert wild.sieve_lags.mean() < 2 < sieve.sieve_lags.mean()


def test_units_columns_and_streams():
    x = ma_walk()
    found = bootstrap_unit_root_test(x, seed=1)
    moved = pd.DataFrame({"a": 1e-6 * x + 1, "b": x[::-1]})
    columns = bootstrap_unit_root_test(moved, rng=np.random.default_rng(1))
    assert_allclose([part["a"] for part in columns], found, rtol=1e-6)
    assert found.sieve_lags > 0
    assert bootstrap_unit_root_test(x, seed=2).pvalue != found.pvalue


def test_failed_draws_are_counted():
    rare_moves = np.repeat([0.0, 1, 3], [9, 12, 9])
    found = bootstrap_unit_root_test(rare_moves, reps=199, lags=0, sieve_lags=0)
    assert 150 < found.n_valid < 199  # (27/29)^29 = 13% of the draws are straight lines


@pytest.mark.parametrize(
    "bad", [{"test": "kpss"}, {"source": "block"}, {"reps": 0}, {"sieve_lags": 60}, {"rng": 1}]
)
def test_refusals(bad):
    with pytest.raises(ss.SimstudyError, match=next(iter(bad))):
        bootstrap_unit_root_test(ma_walk(), **bad)
