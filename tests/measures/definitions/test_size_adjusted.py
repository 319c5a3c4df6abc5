import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import norm

import simstudy as ss
from simstudy.measures.contract import MeasureWarning

pytestmark = pytest.mark.filterwarnings("error")
NULL = {"mu": 0}
GRID = ss.grid(mu=[0, 2], n=[10])
LAYOUTS = pytest.mark.parametrize("design", [GRID, ss.Design(GRID)], ids=["grid", "cells"])


def run(methods, reps=400, design=GRID):
    study = ss.Study(design, lambda rng, mu: mu + rng.normal(), methods)
    return study.run(reps, jobs=1, progress=False)


def exact(x):
    return float(ndtr(-x))


@LAYOUTS
def test_clipped_pvalues_are_named(design):
    cube = run({"exact": exact, "clipped": lambda x: max(exact(x), 0.2)}, design=design)
    with pytest.warns(MeasureWarning, match=r"ties .* is 0 for \(mu=0, n=10, method=clipped\);"):
        ss.size_adjusted_power(cube, NULL)


@pytest.mark.parametrize("side", ["lower", "upper", "two_sided"])
def test_discrete_statistics_give_the_size_attained(side):
    cube = run({"m": lambda x: {"statistic": float(round(x))}}, 2000)
    with pytest.warns(MeasureWarning, match="ties") as caught:
        size = ss.size_adjusted_power(cube, NULL, side=side)["value"].sel(mu=0).item()
    assert size < 0.04
    assert f"is {size:.3g} for" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("reps", [1, 5, 19, 39, 59, 400])
@pytest.mark.parametrize("side", [None, "upper", "two_sided"])
def test_continuous_values_raise_no_alarm(reps, side):
    cube = run({"m": lambda x: {"statistic": x, "pvalue": exact(x)}}, reps)
    size = ss.size_adjusted_power(cube, NULL, side=side)["value"].sel(mu=0).item()
    assert size == (2 * (reps // 40) if side == "two_sided" else reps // 20) / reps


def test_the_two_sided_error_against_normal_theory():
    n = 200_000
    draw = ss.batched(lambda rng, size, mu: mu + rng.normal(size=size))
    study = ss.Study(GRID, draw, {"m": ss.batched(lambda x: {"statistic": x})}, block_size=n)
    found = ss.size_adjusted_power(study.run(n, jobs=1, progress=False), NULL, side="two_sided")
    critical = norm.isf(0.025)
    power = norm.sf(critical - 2)
    slope = norm.pdf(critical - 2) / norm.pdf(critical)  # the lower tail has next to none
    error = np.sqrt((power * (1 - power) + slope**2 * 0.025 * 0.975) / n)
    assert_allclose(found["mcse"].sel(mu=2), error, rtol=0.1)


def test_harmless_ties_raise_no_alarm():
    cube = run({"top": lambda x: min(exact(x), 0.1), "fine": lambda x: round(exact(x), 3)}, 2000)
    assert_allclose(ss.size_adjusted_power(cube, NULL)["value"].sel(mu=0), 0.05, atol=0.003)


@LAYOUTS
def test_a_cell_without_a_valid_null_is_named(design):
    with pytest.warns(UserWarning, match="400 replications failed"):
        cube = run({"m": lambda x, mu: exact(x) if mu else np.nan}, design=design)
    with pytest.warns(MeasureWarning) as caught:
        ss.size_adjusted_power(cube, NULL)
    assert str(caught[0].message).startswith("the null cell has no valid replication")
    assert str(caught[0].message).endswith("for (mu=2, n=10, method=m)")


@LAYOUTS
def test_a_plain_number_counts_beside_a_pvalue(design):
    cube = run({"plain": exact, "named": lambda x: {"pvalue": exact(x)}}, design=design)
    pvalues = cube["value"].to_numpy().reshape(2, 2, -1)[:, 0]
    power = (pvalues[1] < np.sort(pvalues[0])[20]).mean()
    found = ss.select(ss.size_adjusted_power(cube, NULL), mu=2)
    assert found["value"].to_numpy().ravel().tolist() == [power, power]


def test_the_null_is_one_level_however_it_is_written():
    cube = run({"m": exact}, design=ss.grid(mu=np.arange(-0.3, 0.31, 0.1)))
    for null in (0, [0], "0"):
        assert ss.size_adjusted_power(cube, {"mu": null})["value"][3].item() == 0.05
    with pytest.raises(ss.SimstudyError, match="several levels"):
        ss.size_adjusted_power(cube, {"mu": [0, 0.1]})
