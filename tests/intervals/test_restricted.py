"""Bands of some responses and shocks are those of the whole, cut."""

import numpy as np
import pytest
import xarray as xr
from statsmodels.datasets import macrodata

from simstudy.checks import check_coverage
from simstudy.intervals import Intervals
from simstudy.intervals.intervals import restricted
from simstudy.intervals.problem import wanted_shocks
from simstudy.intervals.registry import METHODS
from simstudy.var import fit_var

ONE = {"response": ["unemp"], "shock": ["tbilrate"]}


@pytest.fixture(scope="module")
def structural():
    data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    return fit_var(data, lags=2).identify("cholesky")


@pytest.mark.parametrize("part", [ONE, {"shock": ["infl", "tbilrate"]}, {"response": ["infl"]}])
def test_every_method_gives_the_limits_of_the_whole(structural, part):
    whole = Intervals(structural, 4, draws=199, inner_draws=5, form="accumulated")
    methods = [name for name in (*METHODS, "standard:monte_carlo") if not whole.objection(name)]
    expected = whole.bands(methods).sel(part)
    xr.testing.assert_identical(restricted(whole, part).bands(methods), expected)


def test_a_draw_that_fails_for_another_shock_still_fails(structural):
    values = np.ones((1, 3, 5, 4))
    values[0, 0, 2, 1] = np.nan
    kept = wanted_shocks(restricted(Intervals(structural, 4), ONE).problem, values)
    assert np.isnan(kept).all(axis=(0, 1, 2)).tolist() == [False, True, False, False]


def test_in_a_check_a_users_rule_still_sees_every_response(structural):
    def widest(draws, level):
        return draws.estimate - draws.sd.max(), draws.estimate + draws.sd.max()

    options = {"draws": 19, "reps": 2, "scope": "basic"}
    whole = check_coverage(structural, 2, {"widest": widest}, **options)
    part = check_coverage(structural, 2, {"widest": widest}, **options, **ONE)
    xr.testing.assert_equal(part["upper"], whole["upper"].sel(ONE))
