"""Moving estimates, limits and truth by the same random amount must change no measure."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy.report import plot_zipper

REPS = 60
DIMS = ("n", "method", "rep", "horizon")
MEASURES = [
    ss.bias,
    ss.rmse,
    ss.mse,
    ss.empirical_se,
    ss.median_bias,
    ss.median_absolute_error,
    ss.interquartile_range,
    ss.model_se,
    ss.relative_se_error,
    ss.coverage,
    ss.bias_eliminated_coverage,
    ss.interval_length,
    ss.interval_score,
    partial(ss.miss_rate, side="below"),
    partial(ss.relative_precision, reference="a"),
    *(
        partial(ss.paired_difference, first="a", second="b", measure=name)
        for name in ("mean", "mse", "coverage", "interval_score")
    ),
]


def cubes(form):
    """A cube with the truth 2, and its twin whose truth is drawn in the second cell."""
    rng = np.random.default_rng(1)
    coords = {"n": [10, 20], "method": ["a", "b"], "rep": range(REPS), "horizon": [0, 1, 2]}
    estimate = xr.DataArray(rng.normal(2.1, 0.2, (2, 2, REPS, 3)), coords, DIMS)
    shift = xr.DataArray(rng.normal(size=estimate.shape), coords, DIMS) * (estimate["n"] == 20)
    if form != "by method":
        shift = shift.isel(method=0, drop=True)
    if form == "number":
        estimate, shift = (x.isel(horizon=0, drop=True) for x in (estimate, shift))
    status = (DIMS[:3], np.zeros((2, 2, REPS), np.int32), {"messages": "[]"})
    shared = {"se": 0.2 + 0 * estimate, "status": status}
    attrs = {"factors": '["n"]'}
    fixed = xr.Dataset({"estimate": estimate, "truth": 2.0} | shared, attrs=attrs)
    truth = 2 + shift
    if form == "own axis":
        truth = truth.isel(horizon=[2, 0, 1]).rename(horizon="truth_dim0")
    return fixed, fixed.assign(estimate=estimate + shift, truth=truth)


FORMS = ["number", "path", "own axis", "by method"]


@pytest.mark.parametrize("form", FORMS)
def test_every_measure_is_that_of_the_errors(form):
    fixed, moved = cubes(form)
    for measure in MEASURES + [ss.path_coverage] * (form != "number"):
        if form != "by method" or getattr(measure, "keywords", {}).get("measure") != "mean":
            xr.testing.assert_allclose(measure(moved), measure(fixed))


@pytest.mark.parametrize("form", FORMS)
def test_the_summary_and_the_zipper(form):
    fixed, moved = cubes(form)
    expected, found = ss.summarise(fixed), ss.summarise(moved)
    assert set(found) - set(expected) == ({"mean_truth"} if form == "by method" else set())
    for name in set(expected) - {"mean_estimate", "rejection_rate", "relative_bias"}:
        xr.testing.assert_allclose(found[name], expected[name])
    assert set(ss.to_table(found["relative_bias"])["n"]) == {10}
    titles = [[ax.get_title() for ax in plot_zipper(cube).axes] for cube in (fixed, moved)]
    assert titles[0] == titles[1]


def test_selections_conditions_and_tables_keep_the_truth_in_line():
    fixed, moved = cubes("path")
    for change in (
        lambda cube: ss.select(cube, method="b", horizon=1),
        lambda cube: cube.isel(rep=slice(5, None, 2)),
        lambda cube: ss.given(cube, cube["rep"] % 3 > 0),
    ):
        xr.testing.assert_allclose(ss.empirical_se(change(moved)), ss.empirical_se(change(fixed)))
    again = ss.from_replications(ss.to_replications(moved))
    assert_allclose(ss.empirical_se(again)["value"], ss.empirical_se(fixed)["value"])


def test_a_truth_given_to_the_measure():
    fixed, moved = cubes("own axis")
    found = ss.bias(moved.drop_vars("truth"), truth=moved["truth"])
    xr.testing.assert_allclose(found, ss.bias(fixed))
    with pytest.raises(ss.SimstudyError, match="'rep' is not the cube's"):
        ss.bias(moved, truth=moved["truth"].assign_coords(rep=range(1, REPS + 1)))


def test_there_is_no_relative_bias():
    fixed, moved = cubes("number")
    with pytest.warns(ss.MeasureWarning) as caught:
        found = ss.relative_bias(moved)
    assert "differs by replication" in str(caught[0].message)
    xr.testing.assert_allclose(found.sel(n=10), ss.relative_bias(fixed).sel(n=10))
    with pytest.raises(ss.SimstudyError, match="differs by replication"):
        ss.relative_bias(moved.sel(n=20))


def test_other_outputs():
    _, moved = cubes("number")
    assert_allclose(ss.empirical_se(moved, name="se")["value"], 0, atol=1e-12)
    with pytest.warns(ss.MeasureWarning, match="'forecast' less its truth"):
        found = ss.empirical_se(moved.rename(estimate="forecast"), name="forecast")
    xr.testing.assert_allclose(found, ss.empirical_se(moved))


def test_a_returned_truth():
    def draw(rng):
        mu = rng.normal()
        return mu, mu + rng.normal(size=25)

    methods = {
        "knows": lambda d: {"estimate": d[1].mean(), "truth": d[0]},
        "lacks": lambda d: {"estimate": d[1].mean()},
    }
    cube = ss.Study([{}], draw, methods).run(400, jobs=1, progress=False)
    with pytest.warns(ss.MeasureWarning, match="'lacks'.* has no truth"):
        (row,) = ss.to_table(ss.empirical_se(cube)).itertuples()
    assert abs(row.value - 0.2) < 4 * row.mcse < 0.04
    assert ss.to_table(ss.summarise(cube)["empirical_se"])["value"].tolist() == [row.value]


def test_a_hidden_truth_beside_an_output_called_truth():
    def draw(rng):
        mu = rng.normal()
        return ss.Sample(mu + rng.normal(size=25), mu=mu)

    methods = {"m": lambda x: {"estimate": x.mean(), "truth": x[0]}}
    cube = ss.Study([{}], draw, methods, truth=lambda mu: mu).run(400, jobs=1, progress=False)
    (row,) = ss.to_table(ss.empirical_se(cube)).itertuples()
    assert abs(row.value - 0.2) < 4 * row.mcse < 0.04
