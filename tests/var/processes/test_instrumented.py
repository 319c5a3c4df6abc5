import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simstudy as ss
from simstudy import var
from simstudy.studies import Experiment
from simstudy.studies.bands.experiment import truth_of

A = np.array([[0.5, 0], [0.5, 0.5]])
B = np.array([[1, 0.5], [-0.5, 1]])
BASE = var.VarProcess(A, impact=B)


def rng():
    return np.random.default_rng(0)


def analyse(sample, **size):
    scheme = var.instrument(sample.pop("instrument"), "y1")
    return var.fit_var(sample, lags=1).identify(scheme, **size)


@pytest.mark.parametrize("base", [BASE, var.VarmaProcess(A, [], impact=B)])
@pytest.mark.parametrize(("correlation", "zeros"), [(0.6, 0), (-0.3, 0.8), (0.5, 0.75)])
def test_the_instrument_has_the_stated_moments(base, correlation, zeros):
    shock = base.responses(0)["shock"].values[1]
    process = var.Instrumented(base, shock, correlation=correlation, zeros=zeros)
    sample = process.simulate(200_000, rng())
    y, z = sample[:, :2], sample[1:, 2]
    shocks = np.linalg.solve(B, (y[1:] - y[:-1] @ A.T).T)
    assert_allclose(shocks @ z / len(z), [0, correlation], atol=0.01)
    assert_allclose([shocks[:, 1:] @ z[:-1], shocks[:, :-1] @ z[1:]], 0, atol=0.01 * len(z))
    assert_allclose([z.mean(), z.std(), (z == 0).mean()], [0, 1, zeros], atol=0.015)


@pytest.mark.parametrize("size", [None, 3])
def test_the_variables_are_those_of_the_process_alone(size):
    samples = var.Instrumented(BASE, "y1", correlation=0.4, zeros=0.3).simulate(50, rng(), size)
    assert_array_equal(samples[..., :2], BASE.simulate(50, rng(), size))


def test_rows_taken_from_the_data_have_no_instrument():
    fit = var.fit_var(BASE.simulate(60, rng()), 2)
    process = var.Instrumented(var.VarProcess.from_fit(fit), "y1", correlation=0.2, zeros=0.9)
    assert np.flatnonzero(np.isnan(process.simulate(60, rng())[:, 2])).tolist() == [0, 1]


@pytest.mark.parametrize("correlation", [0.4, -0.4])
@pytest.mark.parametrize(("size", "scale"), [({}, 1), ({"size": 1}, 2)])
def test_the_truth_is_the_instruments_shock_in_the_size_of_the_analysis(correlation, size, scale):
    process = var.Instrumented(BASE, "y2", correlation=correlation)
    truth = truth_of(Experiment(process, 200, lambda sample: analyse(sample, **size)), 3)
    expected = scale * np.array([np.linalg.matrix_power(A, h) @ B[:, 1] for h in range(4)]).T
    if size:
        expected[0, 0] = np.nan  # fixed by the size
    assert_allclose(truth[:, 0], expected, atol=1e-12)


def test_a_shock_that_the_variables_do_not_reveal_has_the_truth_that_a_long_var_finds():
    base = var.VarmaProcess(A, [[2.0, 0], [1, 0.3]], impact=B)
    process = var.Instrumented(base, base.responses(0)["shock"].values[0], correlation=0.9)
    sample = pd.DataFrame(process.simulate(200_000, rng()), columns=process.variables)
    scheme = var.instrument(sample.pop("instrument"), "y1")
    found = var.fit_var(sample, lags=10).identify(scheme)
    true = process.identified_like(found).responses(3)
    assert_allclose(found.responses(3), true, atol=0.05)
    assert np.abs(true[:, 0].values - base.responses(3)[:, 0].values).max() > 0.5


@pytest.mark.parametrize(
    ("shock", "options", "message"),
    [
        ("y3", {"correlation": 0.5}, "y3"),
        ("y1", {"correlation": 0.5, "zeros": 1}, "zeros must be a share"),
        ("y1", {"correlation": 0.6, "zeros": 0.75}, "between -0.5 and 0.5"),
        ("y1", {"correlation": np.nan}, "correlation must lie"),
    ],
)
def test_an_impossible_instrument_is_refused(shock, options, message):
    with pytest.raises(ss.SimstudyError, match=message):
        var.Instrumented(BASE, shock, **options)


def test_an_irrelevant_instrument_has_no_truth():
    with pytest.raises(ss.SimstudyError, match="identifies no shock"):
        truth_of(Experiment(var.Instrumented(BASE, "y1", correlation=0), 100, analyse), 2)


def test_autoregressive_noise_gives_the_stated_moments():
    base = var.VarProcess([[0.0]], [[1.0]])
    process = var.Instrumented(base, "y1", correlation=0.5, zeros=0.2, noise_ar=0.7)
    shock, z = process.simulate(3, np.random.default_rng(0), 40_000).T
    moments = [z[0] ** 2, z[2] ** 2, z[1] * shock[1], z[1] * shock[0], z[1] * z[0]]
    expected = [1, 1, 0.5, 0, 0.7 * (1 - 0.2 - 0.5**2)]
    assert np.mean(moments, axis=1) == pytest.approx(expected, abs=0.03)
    with pytest.raises(ss.SimstudyError, match="noise_ar"):
        var.Instrumented(base, "y1", correlation=0.5, noise_ar=1)
