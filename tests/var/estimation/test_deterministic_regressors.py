"""Dummies in cointegrating regressions, exact series in tests, and the choice of no lags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from simstudy.var.estimation.degeneracy import is_deterministic

T = np.arange(200)
SEASONS = 1.0 * (T[:, None] % 4 == np.arange(3))


def related(rng, rows=200, count=1):
    steps = rng.standard_normal((rows, count))
    x = steps.cumsum(axis=0)
    y = x.sum(axis=1) + 0.5 * steps[:, 0] + rng.standard_normal(rows)
    return pd.DataFrame(x).add_prefix("x").assign(y=y)


@pytest.mark.parametrize(("deterministic", "trend"), [("constant", "c"), ("trend", "ct")])
@pytest.mark.parametrize("method", ["dols", "ccr"])
def test_without_dummies_the_estimates_are_archs(method, deterministic, trend):
    from arch.unitroot.cointegration import CanonicalCointegratingReg, DynamicOLS

    data = related(np.random.default_rng(0), count=2)
    x = data[["x0", "x1"]] / data[["x0", "x1"]].diff().std()
    y = data.y / np.diff(data.y).std()
    if method == "dols":
        peer = DynamicOLS(y, x, trend, common=True).fit("kernel")
    else:
        peer = CanonicalCointegratingReg(y, x, trend).fit()
    found = var.cointegrating_regression(
        x[["x0"]].assign(y=y),
        "y",
        method=method,
        deterministic=deterministic,
        terms=[var.exogenous(x.x1)],
    )
    assert_allclose(found, np.c_[peer.params, peer.std_errors], rtol=1e-7)


@pytest.mark.parametrize("method", ["dols", "ccr"])
def test_dummies_are_centred_and_their_t_tests_near_their_size(method):
    rng = np.random.default_rng(0)
    terms = [var.exogenous(SEASONS[:, 0]), var.step(90), var.impulse(50), var.ramp(130, 150)]
    dummies = np.column_stack([term.values(pd.RangeIndex(200)) for term in terms])
    ratios = []
    for _ in range(200):
        data = related(rng).add(dummies @ [2, 5, 0, 0], axis=0)
        data["y"] += dummies.sum(axis=1)
        found = var.cointegrating_regression(data, "y", method=method, terms=terms)[:5]
        ratios.append((found.estimate - 1) / found.se)
    slope, *effects = np.abs(np.mean(ratios, axis=0))
    assert max(effects) < 0.35
    assert slope < 0.5  # CCR removes the endogeneity bias only in the limit
    assert_allclose(np.std(ratios, axis=0), 1, atol=0.35)


def test_a_dummy_among_the_columns_is_a_term():
    data = related(np.random.default_rng(0))
    terms = [var.step(70, name="d")]
    wide = data.assign(d=1.0 * (T >= 70))
    assert_allclose(var.park_test(wide, "y"), var.park_test(data, "y", terms=terms))
    assert_allclose(
        var.cointegrating_regression(wide, "y"),
        var.cointegrating_regression(data, "y", terms=terms),
    )


def test_deterministic_series_are_told_from_random_ones():
    for series in (T**2.0, np.sin(T / 7), np.log1p(T), np.maximum(T - 60.0, 0), T % 12.0):
        assert is_deterministic(series)
    walk = np.random.default_rng(0).standard_normal(200).cumsum()
    for series in (walk, 1e12 + walk, walk.cumsum(), walk.round(), walk[::10].repeat(10)):
        assert not is_deterministic(series)


@pytest.mark.parametrize(("rows", "count"), [(25, 1), (50, 1), (40, 3), (80, 3), (110, 3)])
def test_the_default_leads_and_lags_suit_short_samples(rows, count):
    rng = np.random.default_rng(0)
    errors = [
        var.cointegrating_regression(related(rng, rows, count), "y").estimate["x0"] - 1
        for _ in range(30)
    ]
    assert np.median(np.abs(errors)) < 5 / rows


TESTS = [
    lambda data: var.park_test(data, "y"),
    lambda data: var.cointegrating_regression(data, "y"),
    lambda data: var.select_lags(data, 1),
    lambda data: var.rank_test(var.fit_var(data, 1)),
    lambda data: var.granger_test(var.fit_var(data, 1), "y"),
    lambda data: var.weak_exogeneity_test(var.fit_var(data, 1, rank=1), "y"),
]


@pytest.mark.parametrize(("scale", "mean"), [(1, 0), (1e-9, 0), (0.1, 1e9), (1e12, 1)])
def test_exact_series_and_relations_are_refused_by_name(scale, mean):
    data = related(np.random.default_rng(0))
    for exact in (T, T**2, T % 4, T + np.sin(np.pi * T / 6)):
        for test in (*TESTS, var.unit_root_tests):
            with pytest.raises(SimstudyError, match="'z'"):
                test(data.assign(z=mean + scale * exact))
    for exact in (0, T, T % 4):
        for test in TESTS:
            with pytest.raises(SimstudyError, match="'z'"):
                test(data.assign(z=mean + scale * (data.x0 + exact)))


@pytest.mark.parametrize(("deterministic", "trend"), [("constant", "c"), ("trend", "ct")])
def test_no_lags_against_statsmodels(deterministic, trend):
    from statsmodels.tsa.api import VAR

    y = np.random.default_rng(0).standard_normal((200, 2))
    found = var.select_lags(y, 4, min_lags=0, deterministic=deterministic)
    peer = VAR(y).select_order(4, trend)
    for ours, theirs in {"aic": "aic", "hq": "hqic", "sc": "bic"}.items():
        assert_allclose(found[ours], peer.ics[theirs])
        assert found.attrs[ours] == peer.selected_orders[theirs]
