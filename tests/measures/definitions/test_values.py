import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import norm

import simstudy as ss
from simstudy import SimstudyError, Study, batched, grid, select


def normal_cube(copies, reps, share_noise=False, design=None):
    """z ~ N(mean, 1), a test and intervals; the factor ``copy`` repeats the experiment."""

    def method(scale):
        def analyse(z):
            x = scale * z
            return {
                "estimate": x,
                "statistic": x,
                "pvalue": norm.sf(x),
                "upper_tail": norm.sf(x),
                "lower": x - 1.96,
                "upper": x + 1.96 * np.abs(z),
            }

        return batched(analyse)

    return Study(
        design or grid(copy=range(copies), mean=[0, 1.5]),
        batched(lambda rng, size, mean: mean + rng.standard_normal(size)),
        {"right": method(1), "wide": method(1.5)},
        truth=lambda mean: mean,
        share_noise=["mean"] if share_noise else False,
        block_size=reps,
    ).run(reps, jobs=1)


MEASURES = {
    "rejection_rate": ss.rejection_rate,
    "size_adjusted_power": lambda cube: ss.size_adjusted_power(cube, {"mean": 0}),
    "coverage": ss.coverage,
    "miss_rate": lambda cube: ss.miss_rate(cube, "above"),
    "mean_length": ss.interval_length,
    "median_length": lambda cube: ss.interval_length(cube, "median"),
    "interval_score": ss.interval_score,
    "bias": ss.bias,
    "rmse": ss.rmse,
    "empirical_se": ss.empirical_se,
    "paired_rejection": lambda cube: ss.paired_difference(cube, "wide", "right"),
    "paired_mse": lambda cube: ss.paired_difference(cube, "wide", "right", "mse"),
}


@pytest.fixture(scope="module", params=[False, True], ids=["independent", "shared"])
def repeated(request):
    return normal_cube(400, 1000, request.param)


@pytest.mark.parametrize("name", MEASURES)
def test_monte_carlo_errors_match_the_spread_over_repeated_studies(repeated, name):
    found = MEASURES[name](repeated).sel(mean=1.5)
    assert_allclose(found["mcse"].mean("copy"), found["value"].std("copy"), rtol=0.14)


def test_values_against_normal_theory():
    cube = normal_cube(1, 400_000).squeeze("copy")

    def agrees(found, expected):
        assert (np.abs(found["value"] - np.array(expected)) <= 4 * found["mcse"] + 1e-5).all()

    right, wide = (select(cube, method=name) for name in ("right", "wide"))
    power = norm.sf(norm.isf(0.05) - 1.5)
    agrees(ss.rejection_rate(right), [0.05, power])
    agrees(ss.rejection_rate(right, 0.1, side="lower"), [0.1, norm.cdf(norm.ppf(0.1) - 1.5)])
    agrees(ss.rejection_rate(right.sel(mean=0), 0.2, side="two_sided"), 0.2)
    agrees(ss.size_adjusted_power(wide, {"mean": 0}), [0.05, power])
    agrees(
        ss.size_adjusted_power(wide, {"mean": 0}, side="two_sided"),
        [0.05, norm.sf(0.46) + norm.cdf(-3.46)],
    )
    agrees(ss.miss_rate(right, "below"), 0.025)
    agrees(ss.interval_length(right.sel(mean=0), "median"), 1.96 * (1 + norm.ppf(0.75)))
    agrees(ss.bias(wide), [0, 0.75])
    agrees(ss.rmse(wide), [1.5, np.hypot(1.5, 0.75)])
    agrees(ss.empirical_se(wide), 1.5)
    assert_allclose(
        ss.coverage(cube)["value"]
        + sum(ss.miss_rate(cube, s)["value"] for s in ("below", "above")),
        1,
    )


@pytest.mark.parametrize(
    ("name", "alone"),
    [
        ("rejection_rate", lambda cube: ss.rejection_rate(cube, 0.9)["value"]),
        ("coverage", lambda cube: ss.coverage(cube)["value"]),
        ("mean_length", lambda cube: (cube["upper"] - cube["lower"]).mean("rep")),
        ("interval_score", lambda cube: ss.interval_score(cube, 0.9)["value"]),
        ("mean", lambda cube: cube["estimate"].mean("rep")),
        ("mse", lambda cube: ss.rmse(cube)["value"] ** 2),
    ],
)
def test_a_paired_difference_is_the_difference_of_the_measures(name, alone):
    cube = normal_cube(2, 300)
    wide, right = (alone(select(cube, method=method)).values for method in ("wide", "right"))
    found = ss.paired_difference(cube, "wide", "right", name, level=0.9)
    assert_allclose(found["value"], wide - right, atol=1e-12)


def test_size_adjustment_finds_each_cells_null_in_a_union():
    full = normal_cube(2, 500)
    union = normal_cube(2, 500, design=grid(copy=[1, 0], mean=1.5) + grid(copy=[0, 1], mean=0))
    ours = select(ss.size_adjusted_power(union, {"mean": 0}), mean=1.5)
    assert_allclose(
        ours["value"], ss.size_adjusted_power(full, {"mean": 0})["value"].sel(copy=[1, 0], mean=1.5)
    )


def test_paths_scores_and_fixed_points_by_hand():
    lower = xr.DataArray(
        [[0, 0, 0], [0, 2, 0], [np.nan] * 3], {"rep": [0, 1, 2], "horizon": [0, 1, 2]}
    )
    cube = xr.Dataset({"lower": lower, "upper": lower + 1, "truth": ("horizon", [np.nan, 0.5, 1])})
    assert ss.coverage(cube)["n_valid"].values.tolist() == [0, 2, 2]
    assert ss.path_coverage(cube)["value"] == 0.5
    assert_allclose(ss.interval_score(cube, 0.9)["value"], [np.nan, (1 + 1 + 20 * 1.5) / 2, 1])
    assert ss.to_table(ss.coverage(cube))[["horizon", "value"]].values.tolist() == [
        [1, 0.5],
        [2, 1],
    ]


def test_verdicts_and_statistics_are_not_taken_for_pvalues():
    for method, cause in (
        (lambda x: x > 0, "needs a variable 'pvalue'"),
        (lambda x: int(x > 0), "use mean"),
        (float, "not p-values"),
    ):
        with pytest.raises(SimstudyError, match=cause):
            ss.rejection_rate(Study([{}], lambda rng: rng.normal(), {"m": method}).run(20))


def test_plain_arrays_line_up_with_their_truth():
    def method(x):
        return {"estimate": x, "lower": x - 2, "upper": x + 2}

    study = Study(
        grid(a=np.linspace(0.7, 1, 4)),
        lambda rng: rng.normal([0, 50]),
        {"m": method},
        truth=np.array([0, 50]),
    )
    cube = select(study.run(400), a=0.8)
    assert_allclose(ss.bias(cube)["value"], [[0, 0]], atol=0.2)
    assert_allclose(ss.coverage(cube)["value"], [[0.954, 0.954]], atol=0.05)
    with pytest.raises(SimstudyError, match="same names"):
        ss.bias(cube, truth=xr.DataArray([0, 50], dims="other"))
