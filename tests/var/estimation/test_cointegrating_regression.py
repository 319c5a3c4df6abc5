import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import var
from tests.systems import random_process


@pytest.mark.parametrize("method", ["dols", "ccr"])
def test_cointegrating_regressions_find_the_vector_in_any_units(method):
    process = random_process(1, 3, 1, 1)
    y, beta = process.simulate(3000, np.random.default_rng(1)), process.beta.values[:, 0]
    found = var.cointegrating_regression(y, "y1", method=method, lags=6)
    assert (np.abs(found["estimate"][:2] + beta[1:] / beta[0]) < 4 * found["se"][:2] + 0.002).all()
    scaled = var.cointegrating_regression(y * [1e-6, 1e9, 1], "y1", method=method, lags=6)
    assert_allclose(scaled[:2].T * [1e15, 1e6], found[:2].T, rtol=1e-6)
