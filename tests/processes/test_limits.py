"""Absurd orders and lengths are refused before anything is computed."""

import numpy as np
import pytest
from scipy.special import comb

import simstudy as ss
from simstudy.processes import (
    Arfima,
    Arma,
    FractionalNoise,
    Garch,
    Integrated,
    LevelShifts,
    SemiMarkov,
)
from simstudy.var import Instrumented, VarmaProcess, VarProcess


@pytest.mark.parametrize("d", [1e9, -1e9, 1e7, -1e7, 1e6 + 0.5, 1e300])
def test_an_absurd_order(d):
    for make in (Integrated, lambda d: Arfima(d, start="zero")):
        with pytest.raises(ss.SimstudyError, match=r"order of integration|overflows"):
            make(d).simulate(100, np.random.default_rng(0), 1000)


def test_a_high_order_that_fits_is_computed():
    noise = Arma(scale=1e-200, start="zero")  # so the weights alone may overflow
    assert np.isfinite(Integrated(700, noise).simulate(700, np.random.default_rng(0))).all()
    e = Integrated(0).simulate(5, np.random.default_rng(0))
    expected = np.convolve(e, comb(np.arange(5) + 19_999, np.arange(5)))[:5]
    np.testing.assert_allclose(Integrated(20_000).simulate(5, np.random.default_rng(0)), expected)


@pytest.mark.parametrize(
    "process",
    [
        Arma(0.5),
        FractionalNoise(0.3),
        Garch(0.1, 0.1, 0.8),
        LevelShifts(0.1),
        SemiMarkov(0.3),
        VarProcess([[0.5]]),
        VarmaProcess([[0.5]], [[0.5]]),
        Instrumented(VarProcess([[0.5]]), "y1", correlation=0.5),
    ],
)
@pytest.mark.parametrize(
    ("n", "size"), [(10**13, None), (10, 10**13), (10**7, 10**7), (10**400, 1)]
)
def test_an_absurd_length_or_size(process, n, size):
    with pytest.raises(ss.SimstudyError, match="too large"):
        process.simulate(n, np.random.default_rng(0), size)


def test_an_absurd_burn_in():
    for kind, values in ((Arma, [0.5]), (Garch, [0.1, 0.1, 0.8]), (VarProcess, [[[0.5]]])):
        with pytest.raises(ss.SimstudyError, match="burn_in is too large"):
            kind(*values, burn_in=10**13)


def test_a_study_stops_since_the_limit_is_the_machines():
    study = ss.Study(ss.grid(n=[10, 10**13]), lambda rng, n: Arma().simulate(n, rng), {"m": sum})
    with pytest.raises(ss.SimstudyError, match="n is too large"):
        study.run(2, jobs=1, progress=False)
