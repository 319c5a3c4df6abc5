"""Tests that give a verdict, clipped p-values, statsmodels' tests, and losses."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import coint, grangercausalitytests, kpss

import simstudy as ss
from simstudy.measures import MeasureWarning

pytestmark = pytest.mark.filterwarnings("error::simstudy.measures.MeasureWarning")
NULL = {"mu": 0}


def ratio(rng, mu):
    return rng.normal(mu)


def run(methods, design=None, generate=ratio, reps=200, **options):
    study = ss.Study(design or ss.grid(mu=[0, 1]), generate, methods, **options)
    with warnings.catch_warnings(action="ignore"):
        return study.run(reps, jobs=1, progress=False)


def of_pvalues(pvalues):
    return ss.from_replications(pd.DataFrame({"pvalue": pvalues}))


@pytest.fixture(scope="module")
def mixed():
    return run(
        {
            "p": lambda z: {"pvalue": 2 * stats.norm.sf(abs(z)), "statistic": z},
            "t": lambda z: {"estimate": 2 * z, "se": 2.0},
            "table": lambda z: {"statistic": z, "reject": abs(z) > 1.959964},
            "series": lambda z: pd.Series({"statistic": z, "reject": 1.0 * (z > 1), "b": 0.01}),
            "fixed_b": lambda z: {"estimate": z, "se": 1.0, "reject": z < -1},
        }
    )


def test_verdicts_stand_in_one_table_with_pvalues_and_t_ratios(mixed):
    z = mixed["statistic"].sel({"method": "p"}, drop=True)
    both = abs(z) > 1.959964
    expected = {"p": both, "t": both, "table": both, "series": z > 1, "fixed_b": z < -1}
    for found in (ss.rejection_rate(mixed), ss.summarise(mixed)["rejection_rate"]):
        for method, rejected in expected.items():
            np.testing.assert_allclose(found["value"].sel({"method": method}), rejected.mean("rep"))
    paired = ss.paired_difference(mixed, "series", "t")
    np.testing.assert_allclose(paired["value"], (z > 1).mean("rep") - both.mean("rep"))


def test_size_adjustment_takes_the_side_from_the_verdicts(mixed):
    z = mixed["statistic"].sel({"method": "p"}).transpose("mu", "rep").to_numpy()
    found = ss.size_adjusted_power(mixed, NULL)["value"].sel(mu=1)
    for method, large in {"table": abs(z), "t": abs(z), "series": z, "fixed_b": -z}.items():
        assert found.sel({"method": method}) == np.mean(large[1] > np.sort(large[0])[-11])
    sided = ss.size_adjusted_power(mixed.sel({"method": ["t", "table"]}), NULL, side="upper")
    assert (sided["value"].sel(mu=1) == np.mean(z[1] > np.sort(z[0])[-11])).all()


def test_verdicts_that_show_no_side_are_not_size_adjusted():
    cube = run({"odd": lambda z: {"statistic": z, "reject": 0 < z < 1}, "p": stats.norm.sf})
    with pytest.warns(MeasureWarning) as said:
        found = ss.size_adjusted_power(cube, NULL)
    assert "do not show on which side" in str(said[0].message)
    assert set(ss.to_table(found)["method"]) == {"p"}


def test_a_verdict_has_no_rate_at_another_level(mixed):
    with pytest.warns(MeasureWarning) as said:
        table = ss.to_table(ss.rejection_rate(mixed, [0.01, 0.05, 0.1]))
    assert "taken to be 0.05" in str(said[0].message)
    levels = table.groupby("method")["level"].agg(set)
    assert levels["table"] == levels["series"] == levels["fixed_b"] == {0.05}
    assert levels["p"] == levels["t"] == {0.01, 0.05, 0.1}
    with pytest.warns(MeasureWarning), pytest.raises(ss.SimstudyError):
        ss.paired_difference(mixed, "table", "p", level=0.1)


def test_a_factor_or_setting_states_the_level_of_a_verdict():
    methods = {"m": lambda z, level: {"reject": z > stats.norm.isf(level)}}
    cube = run(methods, ss.grid(mu=0, level=[0.01, 0.1]))
    with pytest.warns(MeasureWarning):
        table = ss.to_table(ss.rejection_rate(cube, [0.01, 0.1]))
    assert table["level"].tolist() == table["test_level"].tolist() == [0.01, 0.1]
    np.testing.assert_allclose(table["value"], cube["reject"].mean("rep").squeeze())
    cube = run(methods, settings={"level": 0.1})
    np.testing.assert_allclose(ss.rejection_rate(cube, 0.1)["value"], cube["reject"].mean("rep"))
    with pytest.warns(MeasureWarning, match="taken to be 0.1"):
        assert list(ss.summarise(cube)) == ["mean_reject"]


def test_a_share_is_no_verdict():
    cube = run({"m": lambda z: {"reject": 0.3}})
    with pytest.warns(MeasureWarning, match="neither true"), pytest.raises(ss.SimstudyError):
        ss.rejection_rate(cube)


def test_several_levels_in_one_call():
    p = np.random.default_rng(0).uniform(size=300)
    found = ss.rejection_rate(of_pvalues(p), [0.1, 0.01])
    assert found["level"].to_numpy().tolist() == [0.1, 0.01]
    np.testing.assert_allclose(found["value"].squeeze(), [np.mean(p <= 0.1), np.mean(p <= 0.01)])
    for levels in ([], [0.05, 0.05], [0.05, 5]):
        with pytest.raises(ss.SimstudyError, match="level"):
            ss.rejection_rate(of_pvalues(p), levels)


def test_several_levels_give_a_method_without_an_axis_one_row_each():
    cube = run({"one": lambda z: {"pvalue": 0.03}, "two": lambda z: {"pvalue": [0.03, 0.5]}})
    table = ss.to_table(ss.rejection_rate(cube, [0.01, 0.05])).query("mu == 0 and method == 'one'")
    assert table[["level", "value"]].to_numpy().tolist() == [[0.01, 0], [0.05, 1]]


def test_kpss_is_clipped_at_both_ends():
    def series(rng, mu):
        noise = rng.normal(size=60)
        return noise + mu * noise.cumsum()

    cube = run({"kpss": kpss, "never": lambda y: {"pvalue": 0.9}}, generate=series, reps=60)
    only = cube.sel({"method": ["kpss"]})
    expected = (only["statistic"] > 0.347).mean("rep")
    with pytest.warns(MeasureWarning, match="clipped at 0.1"):
        np.testing.assert_allclose(ss.rejection_rate(only, 0.1)["value"], expected)
    with pytest.warns(MeasureWarning, match="clipped at 0.1"):
        paired = ss.paired_difference(cube, "kpss", "never", level=0.1)
    np.testing.assert_allclose(paired["value"], expected.squeeze())
    with pytest.warns(MeasureWarning, match="unknown"):
        assert ss.rejection_rate(only, 0.2)["value"].isnull().all()
    with pytest.warns(MeasureWarning, match="stop at 0.01"):
        ss.rejection_rate(only, 0.005)
    usual = (only["statistic"] > 0.463).mean("rep")
    np.testing.assert_allclose(ss.rejection_rate(only)["value"], usual)


@pytest.mark.parametrize(
    ("pvalues", "level"),
    [([0.05] * 50, 0.05), ([0.05] * 40 + [0.1], 0.1), ([0.01] * 40 + [0.02] * 5 + [0.1] * 2, 0.1)],
)
def test_a_bootstraps_pvalue_at_the_level_rejects(pvalues, level):
    assert ss.rejection_rate(of_pvalues(pvalues), level)["value"].item() == 1


@pytest.mark.parametrize(
    ("method", "statistic"),
    [
        (lambda y: coint(*y.T, maxlag=0), lambda y: coint(*y.T, maxlag=0)[0]),
        (lambda y: coint(*y.T, "n", maxlag=0), lambda y: coint(*y.T, "n", maxlag=0)[0]),
        (lambda y: het_arch(y[:, 0], 2, result_object=True), lambda y: het_arch(y[:, 0], 2)[0]),
        (
            lambda y: acorr_ljungbox(y[:, 0], 2, model_df=1),
            lambda y: acorr_ljungbox(y[:, 0], 2)["lb_stat"][2],
        ),
        (
            lambda y: grangercausalitytests(y, [1]),
            lambda y: grangercausalitytests(y, [1])[1][0]["ssr_ftest"][0],
        ),
    ],
)
def test_statsmodels_tests_have_a_statistic_and_do_not_fail(method, statistic):
    def generate(rng, mu):
        return rng.normal(size=(30, 2))

    cube = run({"m": method, "plain": statistic}, generate=generate, reps=10)
    assert ss.failures(cube).empty
    found, expected = (
        ss.to_table(ss.size_adjusted_power(cube.sel({"method": [m]}), NULL, 0.4, side="upper"))
        for m in ("m", "plain")
    )
    assert set(found["value"]) == set(expected["value"])


def test_a_loss_has_a_mean_and_paired_differences_but_no_rejection_rate():
    cube = run(
        {
            "dict": lambda z: {"loss": stats.norm.cdf(z)},
            "series": lambda z: pd.Series({"loss": 0.01}),
            "test": lambda z: {"pvalue": stats.norm.sf(z)},
        }
    )
    loss = cube["loss"].sel({"method": "dict"})
    np.testing.assert_allclose(ss.mean(cube.sel({"method": "dict"}))["value"], loss.mean("rep"))
    paired = ss.paired_difference(cube, "dict", "series", "mean", name="loss")
    np.testing.assert_allclose(paired["value"], loss.mean("rep") - 0.01)
    np.testing.assert_allclose(paired["mcse"], loss.std("rep", ddof=1) / np.sqrt(200))
    assert paired.equals(ss.paired_difference(cube, "dict", "series", "mean"))
    assert set(ss.to_table(ss.summarise(cube)["rejection_rate"])["method"]) == {"test"}
    with pytest.raises(ss.SimstudyError, match="measure='mean' compares losses"):
        ss.paired_difference(cube, "dict", "series")


def test_a_loss_among_other_named_numbers_keeps_its_label():
    cube = run({"m": lambda z: {"alpha": z, "loss": z**2}})
    assert ss.mean(cube)["dim0"].to_numpy().tolist() == ["alpha", "loss"]


def test_the_summary_says_where_it_reads_a_plain_number_as_a_pvalue():
    cube = run({"plain": stats.norm.sf, "named": lambda z: {"pvalue": 0.5}})
    with pytest.warns(MeasureWarning, match="plain numbers of method 'plain' as p-values"):
        ss.summarise(cube)
