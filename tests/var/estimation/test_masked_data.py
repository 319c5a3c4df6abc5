import numpy as np
import pytest
from numpy.testing import assert_array_equal

from simstudy import SimstudyError, memory, var

DATA = var.VarProcess([[0.6, 0], [0.2, 0.5]]).simulate(120, np.random.default_rng(0))
MASKED = np.ma.masked_array(DATA, np.arange(240).reshape(120, 2) == 100)
USES = {
    "fit_var": lambda y: var.fit_var(y, 1),
    "rows in a list": lambda y: var.fit_var(list(y), 1),
    "whole numbers": lambda y: var.fit_var((100 * y).astype(int), 1),
    "refit": lambda y: var.fit_var(DATA, 1).refit(y),
    "select_lags": lambda y: var.select_lags(y, 2),
    "unit_root_tests": var.unit_root_tests,
    "cointegrating_regression": lambda y: var.cointegrating_regression(y, "y1"),
    "park_test": lambda y: var.park_test(y, "y1"),
    "exogenous": lambda y: var.fit_var(DATA[::-1], 1, terms=[var.exogenous(y[:, 0])]),
    "rank_statistics": lambda y: var.rank_statistics([y, DATA], 1),
    "Resampled": lambda y: var.VarProcess(np.eye(2) / 2, errors=var.Resampled(y)).simulate(
        9, np.random.default_rng(0)
    ),
    "gph": lambda y: memory.gph(y[:, 0]),
    "mrr": lambda y: memory.mrr(y.T),
    "local_whittle": lambda y: memory.local_whittle([y[:, 1], y[:, 0]]),
}


@pytest.mark.parametrize("name", USES)
def test_a_masked_value_is_refused_as_missing(name):
    with pytest.raises(SimstudyError, match="missing"):
        USES[name](MASKED)


def test_an_empty_mask_changes_nothing():
    assert_array_equal(var.fit_var(np.ma.array(DATA), 1).sigma, var.fit_var(DATA, 1).sigma)


def test_a_masked_sample_of_a_batch_gives_no_statistics():
    trace = var.rank_statistics(np.ma.stack([DATA, MASKED]), 1)["trace"]
    assert np.isfinite(trace[0]).all()
    assert np.isnan(trace[1]).all()
