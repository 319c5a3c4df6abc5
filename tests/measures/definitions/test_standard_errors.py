"""Measures of estimates and their standard errors, against plain NumPy and SciPy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simstudy as ss
from simstudy import MeasureWarning, select

pytestmark = pytest.mark.filterwarnings("error::simstudy.MeasureWarning")
TRUE = -0.5


def sample(rng, n):
    return TRUE - 1 + rng.exponential(size=n)


def normal(x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / np.sqrt(len(x))}


def student(x):
    return normal(x) | {"df": len(x) - 1}


def by_scipy(x):
    test = stats.ttest_1samp(x, 0)
    lower, upper = test.confidence_interval()
    return {"estimate": x.mean(), "lower": lower, "upper": upper, "pvalue": test.pvalue}


def run(methods, design=None, **options):
    study = ss.Study(design or ss.grid(n=4), sample, methods, **({"truth": TRUE} | options))
    return study.run(60, jobs=1, progress=False)


def value(measure, method):
    table = ss.to_table(measure)
    return table.loc[table["method"] == method, "value"].to_numpy()


def by_hand(**outputs):
    arrays = {name: (("method", "rep"), np.array(x, float)) for name, x in outputs.items()}
    return xr.Dataset(arrays, {"method": ["a", "b"]})


@pytest.fixture(scope="module")
def mixed():
    return run(
        {
            "normal": normal,
            "student": student,
            "series": lambda x: pd.Series(student(x)),
            "scipy": by_scipy,
            "own": lambda x: normal(x) | {"lower": 5, "upper": 6, "pvalue": 1.0},
        }
    )


def test_each_method_of_a_mixed_cube_is_read_in_its_own_way(mixed):
    summary = ss.summarise(mixed)
    for name in ("coverage", "rejection_rate", "bias_eliminated_coverage"):
        for found in (summary[name], getattr(ss, name)(mixed)):
            assert value(found, "student") == value(found, "series") == value(found, "scipy") > 0
            assert value(found, "normal") != value(found, "scipy")
            assert value(found, "own") == 0
    assert_allclose(*(value(summary["mean_length"], m) for m in ("student", "scipy")))
    assert value(summary["mean_se"], "student") > 0
    assert ss.paired_difference(mixed, "student", "scipy", "coverage")["mcse"] == 0


def test_values_against_numpy(mixed):
    cube = select(mixed, method="normal", n=4)
    x, se = cube["estimate"].to_numpy(), cube["se"].to_numpy()
    expected = {
        "mse": np.mean((x - TRUE) ** 2),
        "relative_bias": x.mean() / TRUE - 1,
        "median_bias": np.median(x) - TRUE,
        "median_absolute_error": np.median(abs(x - TRUE)),
        "interquartile_range": stats.iqr(x),
        "model_se": np.sqrt(np.mean(se**2)),
        "relative_se_error": np.sqrt(np.mean(se**2)) / x.std(ddof=1) - 1,
        "bias_eliminated_coverage": np.mean(abs(x - x.mean()) <= stats.norm.isf(0.025) * se),
    }
    summary = ss.summarise(cube)
    for name, number in expected.items():
        found = getattr(ss, name)(cube)
        assert_allclose(found["value"], number)
        assert found["mcse"] > 0
        xr.testing.assert_allclose(found, summary[name])
    lower_side = ss.rejection_rate(cube, 0.1, side="lower")["value"]
    assert lower_side == np.mean(x / se <= stats.norm.ppf(0.1))


@pytest.mark.parametrize(
    ("factors", "settings", "level"),
    [({}, {"level": 0.8}, 0.8), ({}, {"level": 0.1}, 0.95), ({"level": 0.9}, {}, 0.9)],
)
def test_levels_and_degrees_of_freedom_by_label(factors, settings, level):
    def method(x, level):
        return {"estimate": x[:2], "se": np.ones(2), "df": np.array([3, 30])}

    cube = run({"m": method}, ss.grid(n=4, **factors), settings=settings)
    expected = 2 * stats.t.ppf((1 + level) / 2, [3, 30])
    assert_allclose(value(ss.interval_length(cube), "m"), expected)


def test_without_a_truth_a_test_has_only_its_rejection_rate():
    cube = run({"test": lambda x: normal(x) | {"pvalue": 0.5}}, truth=None)
    assert list(ss.summarise(cube)) == ["rejection_rate"]


def test_a_normal_test_beside_own_limits_is_announced_and_not_summarised():
    cube = run({"m": lambda x: normal(x) | {"lower": 0, "upper": 1}})
    assert "rejection_rate" not in ss.summarise(cube)
    with pytest.warns(MeasureWarning, match="takes estimate / se as normal"):
        ss.rejection_rate(cube)


def test_errors_that_are_zero_missing_or_negative():
    cube = by_hand(estimate=[[0, 1, 1, 1]] * 2, se=[[0, 0, np.nan, 1], [1, 1, 1, -1]])
    for function, expected in [
        (lambda cube: ss.coverage(cube, truth=0), 2 / 3),
        (ss.rejection_rate, 1 / 3),
        (ss.model_se, np.sqrt(1 / 3)),
    ]:
        with pytest.warns(MeasureWarning) as caught:
            found = function(cube)
        assert "'b' gives a negative 'se'" in str(caught[0].message)
        assert_allclose(found["value"], [expected, np.nan])
        assert_array_equal(found["n_valid"], [3, 0])


def test_a_truth_of_zero_has_no_relative_bias():
    cube = by_hand(estimate=[[1, 2], [3, 4]])
    with pytest.warns(MeasureWarning) as caught:
        assert_allclose(ss.relative_bias(cube, truth={"a": 0, "b": 2})["value"], [np.nan, 0.75])
    assert "truth is zero" in str(caught[0].message)
    assert "relative_bias" not in ss.summarise(cube.assign(truth=0.0))


def test_precision_is_compared_where_both_succeeded():
    found = ss.relative_precision(by_hand(estimate=[[0, 2, 4, 99], [1, 2, 3, np.nan]]), "a")
    assert_allclose(found["value"], [0, 3])
    assert_array_equal(found["n_valid"], [4, 3])


def test_dropped_successes_are_counted_and_are_no_failures():
    methods = {"sound": np.mean, "frail": lambda x: x.mean() if x.mean() < TRUE else np.nan}
    with pytest.warns(ss.FailureWarning):
        cube = run(methods)
    common, lost = ss.common_successes(cube), len(ss.failures(cube))
    pd.testing.assert_frame_equal(ss.failures(common), ss.failures(cube))
    assert_array_equal(common["n_dropped"], [[lost, 0]])
    assert_array_equal(ss.bias(common)["n_valid"], [[60 - lost] * 2])
    assert value(ss.bias(common), "sound") == value(ss.bias(cube), "frail")
    assert_array_equal(ss.bias(cube)["n_valid"], [[60, 60 - lost]])
    xr.testing.assert_identical(ss.common_successes(common), common)


def test_a_method_that_was_not_run_drops_nothing():
    cube = by_hand(value=[[1, 2], [np.nan] * 2], status=[[0, 0], [-1, -1]])
    assert_array_equal(ss.common_successes(cube)["value"], cube["value"])


def test_a_fixed_response_needs_no_truth_and_a_free_one_does():
    cube = run({"m": lambda x: x * [0, 1, 1, 1]})
    assert len(ss.to_table(ss.bias(cube, truth=[np.nan, 0, 0, 0]))) == 3
    with pytest.warns(MeasureWarning, match="dim0 1 has no true value"):
        ss.bias(cube, truth=[np.nan, np.nan, 0, 0])


@pytest.mark.parametrize("measure", [ss.mean, ss.empirical_se])
def test_labels_that_are_passed_over_are_named(measure):
    cube = run({"m": lambda x: pd.Series(x[:2], ["slope", "se"])})
    with pytest.warns(MeasureWarning, match="leaves out the labels se"):
        measure(cube)
    assert len(ss.to_table(measure(cube, name="value"))) == 2
