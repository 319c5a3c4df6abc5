"""Conditions on a cube, against boolean indexing in NumPy."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import simstudy as ss
from simstudy._compat.lazy_arrays import lazy_array

pytestmark = pytest.mark.filterwarnings("ignore:.*fits that did not converge")

DIMS = ("n", "method", "rep")
REPS = 200


def make(failures=0):
    """A pretest that fails in its first replications, and two fits."""
    rng = np.random.default_rng(0)
    estimate, pvalue, converged = np.full((3, 2, 3, REPS), np.nan)
    status = np.zeros((2, 3, REPS), np.int32)
    status[:, 0, :failures] = 1
    pvalue[:, 0, failures:] = rng.random((2, REPS - failures))
    estimate[:, 0, failures:] = rng.normal(size=(2, REPS - failures))
    estimate[:, 1:] = rng.normal(size=(2, 2, REPS))
    converged[:, 1:] = rng.random((2, 2, REPS)) < 0.7
    variables = {"estimate": estimate, "pvalue": pvalue, "converged": converged, "status": status}
    coords = {"n": [10, 20], "method": ["pretest", "a", "b"], "rep": range(REPS)}
    return xr.Dataset({k: (DIMS, v) for k, v in variables.items()}, coords, {"factors": '["n"]'})


def pretest(cube):
    return ss.select(cube, method="pretest")["pvalue"]


def assert_keeps(cube, kept, mask):
    values = np.where(mask, cube["estimate"], np.nan)
    found = ss.mean(kept)
    assert_allclose(found["value"], np.nanmean(values, axis=-1))
    assert_array_equal(found["n_valid"] + kept["n_dropped"], (cube["status"] == 0).sum("rep"))


@pytest.mark.parametrize("rule", [lambda flag: flag == 1, lambda flag: flag])
def test_each_method_has_its_own_condition_and_one_without_the_output_stays(rule):
    cube = make(failures=5)
    with pytest.warns(ss.MeasureWarning, match="'pretest' returns no 'converged'") as caught:
        kept = ss.given(cube, rule(cube["converged"]))
    assert len(caught) == 1
    assert_keeps(cube, kept, cube["converged"] != 0)
    xr.testing.assert_identical(cube, make(failures=5))


def test_a_pretest_applies_to_all_in_any_order():
    cube = make()
    condition = (pretest(cube) > 0.3).isel(rep=slice(None, None, -1), n=[1, 0]).T
    assert_keeps(cube, ss.given(cube, condition), cube["pvalue"].to_numpy()[:, :1] > 0.3)


@pytest.mark.parametrize(
    "rule", [lambda p: p > 0.3, lambda p: ~(p <= 0.3), lambda p: (p > 0.3).where(p.notnull())]
)
def test_a_failed_pretest_is_counted_and_dropped(rule):
    cube = make(failures=7)
    with pytest.warns(ss.MeasureWarning, match="unknown in 14 replications"):
        kept = ss.given(cube, rule(pretest(cube)))
    assert_keeps(cube, kept, cube["pvalue"].to_numpy()[:, :1] > 0.3)
    assert_array_equal(kept["status"] > 0, cube["status"] > 0)


@pytest.mark.parametrize(
    "rule",
    [
        lambda cube: (cube["converged"] == 1) & ~(pretest(cube) < 0.3),
        lambda cube: cube["estimate"] > ss.select(cube, method="pretest")["estimate"],
        lambda cube: (cube["estimate"] > 0).any("method"),
        lambda cube: (pretest(cube) > 0.3).drop_vars("method"),
    ],
)
def test_a_condition_of_several_sources_warns_if_any_failed(rule):
    ss.given(make(), rule(make()))
    with pytest.warns(ss.MeasureWarning, match="in 14 replications .* cannot tell"):
        ss.given(make(7), rule(make(7)))


def test_a_condition_from_a_method_that_the_cube_lacks():
    cube = make(7)
    with pytest.warns(ss.MeasureWarning, match="select afterwards"):
        ss.given(ss.select(cube, method="a"), pretest(cube) > 0.3)


def test_conditions_add_up():
    cube = ss.select(make(), method=["a", "b"])
    kept = ss.common_successes(ss.given(cube, cube["converged"] == 1))
    kept = ss.given(kept, kept["estimate"] > 0)
    both = (cube["converged"] == 1).to_numpy().all(axis=1, keepdims=True)
    assert_keeps(cube, kept, both & (cube["estimate"].to_numpy() > 0))


def test_a_condition_that_never_holds_is_named():
    cube = make()
    with pytest.warns(ss.MeasureWarning, match="met the condition"):
        ss.mean(ss.given(cube, pretest(cube) > 2))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda p: p, "true or false"),
        (lambda p: p.to_numpy() > 0.3, "must be a DataArray"),
        (lambda p: (p > 0.3).expand_dims(horizon=[0, 1]), "axis horizon"),
        (lambda p: (p > 0.3).isel(rep=slice(50)), "lacks the cube's rep"),
        (lambda p: (p > 0.3).sel(n=10), "other levels of 'n'"),
    ],
)
def test_refusals(rule, message):
    with pytest.raises(ss.SimstudyError, match=message):
        ss.given(make(), rule(pretest(make())))


def test_a_large_cube_stays_on_disk():
    cube, shape = make(), (2, 3, REPS, 10**5)
    data = lazy_array(shape, np.dtype(float), np.broadcast_to(1.0, shape).__getitem__)
    cube["path"] = xr.Variable((*DIMS, "horizon"), data)
    tracemalloc.start()
    kept = ss.given(cube, pretest(cube) > 0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    assert_array_equal(kept["path"][:, 1, :, 5].notnull(), pretest(cube) > 0.3)
