"""What a missing value costs: the replication, or with ``missing="output"`` that output alone."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.formula.api import ols

import simstudy as ss
from simstudy import FailureWarning, SimstudyError, Study

REPS = 40


def normal(rng):
    return rng.standard_normal(30)


def run(methods, reps=REPS, missing="output", **options):
    study = Study([{}], normal, methods, truth=0, missing=missing)
    cube = study.run(reps, jobs=1, progress=False, **options)
    return cube, np.array([study.replay({}, rep).data for rep in range(reps)]).T


def boundary(x):
    return {"estimate": x[0], "se": np.nan if x[0] > 0.3 else 0.5}


def limits(x):
    return {"lower": x[0] - 1, "upper": np.nan if x[1] > 0 else x[0] + 1}


def check(measure, values):
    assert_allclose(measure["value"], np.mean(values))
    assert (measure["n_valid"] == len(values)).all()


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_a_missing_error_costs_only_the_measures_that_read_it(hole, batched):
    def method(x):
        return {"estimate": x[..., 0], "se": np.where(x[..., 0] > 0.3, hole, 0.5)}

    cube, x = run({"m": ss.batched(method) if batched else method})
    kept = x[0][x[0] <= 0.3]
    assert ss.failures(cube).empty
    check(ss.bias(cube), x[0])
    check(ss.coverage(cube), abs(kept) < 0.5 * stats.norm.ppf(0.975))
    assert_allclose(ss.relative_se_error(cube)["value"], 0.5 / kept.std(ddof=1) - 1)


def test_one_test_does_not_take_its_sibling_with_it():
    def tests(x):
        return {"pvalue": {"A": stats.norm.sf(x[0]), "B": np.nan if x[0] > 0 else 0.5}}

    cube, x = run({"m": tests})
    check(ss.rejection_rate(cube, 0.2).sel(pvalue_dim0="A"), stats.norm.sf(x[0]) <= 0.2)
    check(ss.rejection_rate(cube, 0.2).sel(pvalue_dim0="B"), np.zeros((x[0] <= 0).sum()))


def test_an_interval_needs_both_limits_and_its_degrees_of_freedom():
    def student(x):
        return {"estimate": x[0], "se": 0.25, "df": np.nan if x[1] > 0 else 2}

    cube, x = run({"limits": limits, "t": student})
    kept = abs(x[0][x[1] <= 0])
    check(ss.select(ss.coverage(cube), method="limits"), kept < 1)
    check(ss.select(ss.interval_length(cube), method="limits"), np.full(len(kept), 2))
    check(ss.select(ss.coverage(cube), method="t"), kept < 0.25 * stats.t.ppf(0.975, 2))


def test_a_path_with_a_hole_is_not_counted_as_covered():
    def band(x):
        return {"lower": x[:2] - 1, "upper": [x[0] + 1, np.nan if x[2] > 0 else x[1] + 1]}

    cube, x = run({"m": band})
    check(ss.path_coverage(cube, "dim0"), (abs(x[:2, x[2] <= 0]) < 1).all(axis=0))


def test_comparisons_use_what_both_methods_have():
    methods = {"a": boundary, "b": lambda x: boundary(x[1:]), "limits": limits}
    cube, x = run(methods)
    hits = abs(x[:2, (x[:2] <= 0.3).all(axis=0)]) < 0.5 * stats.norm.ppf(0.975)
    check(ss.paired_difference(cube, "a", "b", "mean"), x[0] - x[1])
    check(ss.paired_difference(cube, "a", "b", "coverage"), 1.0 * hits[0] - hits[1])
    alike = ss.common_successes(ss.select(cube, method=["a", "b"]))
    check(ss.select(ss.coverage(alike), method="b"), hits[1])
    check(ss.select(ss.bias(alike), method="b"), x[1])
    unlike = ss.common_successes(ss.select(cube, method=["a", "limits"]))
    assert (ss.coverage(unlike)["n_valid"] == ((x[0] <= 0.3) & (x[1] <= 0)).sum()).all()


@pytest.mark.parametrize("missing", ["replication", "output"])
def test_a_replication_without_any_result_fails_and_the_option_is_not_advised(missing):
    def method(x):
        return dict.fromkeys(["estimate", "se"], np.nan if x[0] > 0 else 1.0) | {"converged": 1}

    with pytest.warns(FailureWarning, match="estimate is not finite$"):
        cube, x = run({"m": method}, missing=missing)
    assert_array_equal(ss.failures(cube)["rep"], np.flatnonzero(x[0] > 0))


def test_the_default_fails_names_the_option_and_is_not_mixed_with_it(tmp_path):
    with pytest.warns(FailureWarning, match='se is not finite.*missing="output"'):
        cube, x = run({"m": boundary}, missing="replication", out=tmp_path / "default")
    check(ss.bias(cube), x[0][x[0] <= 0.3])
    with pytest.raises(SimstudyError, match="missing is 'output', stored 'replication'"):
        run({"m": boundary}, out=tmp_path / "default")
    run({"m": boundary}, reps=10, out=tmp_path / "output")
    cube, x = run({"m": boundary}, out=tmp_path / "output")
    check(ss.bias(cube), x[0])
    assert ss.provenance(cube)["missing"] == "output"
    with pytest.raises(SimstudyError, match="missing"):
        run({"m": boundary}, missing="drop")


def fixed(x):
    return sm.tsa.SARIMAX(x, order=(1, 0, 0)).fit_constrained({"sigma2": 1.0}, disp=False)


def lasso(x):
    model = sm.Logit(x > 0, np.c_[np.ones(30), x[::-1]])
    return model.fit_regularized(alpha=np.array([0, 100]), disp=False)


def anova(x, nested=False):
    data = pd.DataFrame({"y": x, "t": np.arange(30)})
    formulas = ["y ~ 1", "y ~ t"] if nested else ["y ~ t"]
    return sm.stats.anova_lm(*(ols(formula, data).fit() for formula in formulas))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("method", "output"),
    [
        (fixed, "se"),
        (lambda x: fixed(pd.Series(x)), "se"),
        (lasso, "se"),
        (anova, "value"),
        (lambda x: anova(x, True), "value"),
    ],
)
def test_entries_that_a_library_leaves_empty_are_no_failure(method, output):
    study = Study([{}], normal, {"m": method})
    cube = study.run(2, jobs=1, progress=False)
    result = method(study.replay({}, 1).data)
    expected = np.asarray(result.bse if output == "se" else result)
    assert np.isnan(expected).any()
    assert ss.failures(cube).empty
    stored = cube[output].isel(rep=1).squeeze()
    assert_allclose(np.sort(stored, axis=None), np.sort(expected, axis=None))
