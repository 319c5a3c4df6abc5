"""Local projections with an instrument, against statsmodels and a jackknife."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.signal import lfilter
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from simstudy import SimstudyError, var
from simstudy.intervals import Intervals
from tests import instrument_twin as twin

Y, Z = twin.sample(120)
FIT = var.fit_var(Y, 2)
T, H = FIT.nobs, 3
TARGETS = {
    "level": Y[2 + H :, 1],
    "difference": np.diff(Y[:, 1])[1 + H :],
    "accumulated": np.convolve(Y[2:, 1], np.ones(H + 1), "valid"),
}


def projected(z=Z, size=1, horizon=H, **options):
    structural = FIT.identify(var.instrument(z, "y1"), size=size)
    return var.local_projections(structural, horizon, **options).isel(shock=0)


def at_h(found):
    return [found[name].sel(response="y2", horizon=H) for name in ("estimate", "se")]


def two_stages(form="level", z=Z, scaled=0):
    """statsmodels' fit, and each period's score for the slope, which is zero in a gap."""
    rows = np.flatnonzero(~np.isnan(z[2:-H]))
    controls = twin.regressors(Y, 2)[rows]
    x, w = np.c_[Y[2:][rows, scaled], controls], np.c_[z[2:][rows], controls]
    result, scores = IV2SLS(TARGETS[form][rows], x, w).fit(), np.zeros(T)
    scores[rows] = np.linalg.solve(w.T @ x, w.T)[0] * result.resid
    return result, scores


@pytest.mark.parametrize("form", TARGETS)
@pytest.mark.parametrize(("errors", "lags"), [("white", 0), ("newey_west", H)])
def test_estimates_and_errors_are_those_of_two_stage_least_squares(form, errors, lags):
    result, scores = two_stages(form)
    expected = [-2 * result.params[0], 2 * np.sqrt(S_hac_simple(scores, lags)[0, 0])]
    assert_allclose(at_h(projected(size=-2, form=form, errors=errors)), expected, rtol=1e-6)


def test_the_variable_that_states_the_size_is_the_one_instrumented():
    result, scores = two_stages(scaled=2)
    found = projected(size={"y1": (var.impact("y3"), 1)}, errors="white", dof_correction=True)
    expected = [result.params[0], np.sqrt(scores @ scores * result.nobs / result.df_resid)]
    assert_allclose(at_h(found), expected, rtol=1e-6)
    assert_allclose([found["estimate"][2, 0], found["se"][2, 0]], [1, 0], atol=1e-7)


def test_a_shock_of_one_standard_deviation_adds_the_error_of_its_scale():
    rows = np.flatnonzero(~np.isnan(Z[2:-H]))
    controls = twin.regressors(Y, 2)[rows]
    x, w = np.c_[Y[2:][rows, 0], controls], np.c_[Z[2:][rows], controls]

    def response(weights):
        n, length = twin.weighted(Y, Z[2:], 2, 0, weights)
        left = w.T * weights[rows]
        return np.linalg.solve(left @ x, left @ TARGETS["level"][rows])[0] * n[0, 0] / length

    expected = [response(np.ones(T)), np.linalg.norm(twin.influences(response, T))]
    assert_allclose(at_h(projected(size=None, errors="white")), expected, rtol=1e-4)


@pytest.mark.parametrize("form", TARGETS)
@pytest.mark.parametrize(("augmented", "lags"), [(True, 0), (False, H)])
def test_default_errors_are_at_least_those_by_innovation(form, augmented, lags):
    z = Z + lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=120)) / 2
    result, scores = two_stages(form, z)
    leverages = np.zeros(T)
    rows = np.flatnonzero(scores)
    leverages[rows] = scores[rows] / result.resid
    paths = FIT.identify("forecast-error").responses(H, form=form).to_numpy()[1]
    moved = scores.copy()
    for t in rows:
        for lead in range(1, H + 1):
            part = leverages[t] * paths[:, H - lead] @ FIT.estimation.residuals[t + lead]
            moved[t] -= part
            moved[t + lead] += part
    expected = max(np.linalg.norm(moved), np.sqrt(S_hac_simple(scores, lags)[0, 0]))
    assert_allclose(at_h(projected(z, form=form, augmented=augmented))[1], expected, rtol=1e-6)


@pytest.mark.parametrize(("noise_ar", "zeros"), [(0, 0), (0.8, 0), (0.8, 0.3)])
def test_the_default_band_covers_with_an_autocorrelated_instrument(noise_ar, zeros):
    base = var.VarProcess(0.9 * np.eye(2), impact=[[1, 0.5], [-0.5, 1]])
    process = var.Instrumented(base, "y1", correlation=0.45, zeros=zeros, noise_ar=noise_ar)
    samples = process.simulate(500, np.random.default_rng(0), 150)
    if zeros:
        samples[:, 200:260, 2] = np.nan
    hits = []
    for sample in samples:
        structural = var.fit_var(sample[:, :2], 1).identify(
            var.instrument(sample[:, 2], "y1"), size=1
        )
        found = var.local_projections(structural, 6)
        hits.append(
            found["lower"].values[1, 0, 6] <= -0.5 * 0.9**6 <= found["upper"].values[1, 0, 6]
        )
    assert np.mean(hits) > 0.89  # 3.4 Monte Carlo errors below 95%


def test_cosine_errors_are_those_of_the_cosine_transform():
    z = np.nan_to_num(Z)
    terms = dct(two_stages(z=z)[1], norm="ortho")[1:9]
    found = projected(z, errors="cosine", bandwidth=8)
    assert_allclose(at_h(found)[1], np.sqrt(T * np.square(terms).mean()), rtol=1e-6)
    assert found["df"][H] == 8


def test_with_an_instrument_in_every_period_the_impacts_are_the_vars():
    structural = FIT.identify(var.instrument(np.nan_to_num(Z), "y1"))
    found = var.local_projections(structural, 0)["estimate"]
    assert_allclose(found[..., 0], structural.impact)


def test_intervals_give_the_same_limits_and_refuse_a_bootstrap():
    found = Intervals(FIT.identify(var.instrument(Z, "y1"), size=1), H)
    for method, augmented in ("projection", False), ("augmented_projection", True):
        assert_allclose(found.band(method)["upper"][:, 0], projected(augmented=augmented)["upper"])
    assert "has no bootstrap" in found.objection("local_projection")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bias_correction": True}, "not for an instrument"),
        ({"impact_lags": 4}, "its own impact"),
        ({"errors": "cosine"}, "in every period"),
        ({"z": np.where(np.arange(120) < 100, np.nan, Z), "horizon": 15}, "too few rows"),
        ({"z": np.arange(120) == 118}, "constant, .* horizon 2"),
    ],
)
def test_what_cannot_be_estimated_is_refused(options, words):
    with pytest.raises(SimstudyError, match=words):
        projected(**options)
