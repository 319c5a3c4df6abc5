import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simstudy import checks, var
from simstudy.checks.coverage.instrument import described, lookalike
from simstudy.checks.coverage.truths import plausible_truths
from simstudy.measures import coverage, interval_length, select
from simstudy.studies import coverage_study, write_report

QUIET = {"jobs": 1, "progress": False}
BASE = var.VarProcess([[0.5, 0], [0.5, 0.5]], impact=[[1, 0.5], [-0.5, 1]])


def identified(correlation, *, calm_half=False, dummy=False, noise_ar=0, **size):
    process = var.Instrumented(BASE, "y1", correlation=correlation, zeros=0.4, noise_ar=noise_ar)
    data = pd.DataFrame(process.simulate(300, np.random.default_rng(0)), columns=process.variables)
    z = data.pop("instrument")
    z = (z > 1).astype(float) if dummy else z
    z[:100] = z[200:210] = np.nan
    if calm_half:
        data.loc[150:, "y1"] /= 3
    return var.fit_var(data, 1).identify(var.instrument(z, "y1"), **size)


@pytest.mark.parametrize("options", [{}, {"calm_half": True}, {"dummy": True}, {"noise_ar": 0.9}])
def test_every_truth_gets_an_instrument_like_the_users(options):
    structural = identified(0.5, **options)
    own = structural.identification.instrument.column
    truths, _ = plausible_truths(structural, 0, "full", True)
    assert "changing_volatility" in truths or "calm_half" not in options
    fit = structural.model
    for process in truths.values():
        likeness, rng = lookalike(process, structural, 0), np.random.default_rng(1)
        strengths, moments = [], []
        for _ in range(80):
            sample, z = likeness.simulate(rng)
            found = structural.like(fit.refit(sample), instrument=z)
            strengths.append(found.first_stage.robust_f)
            moments.append(found.identification.instrument.covariances)
        assert_array_equal(np.isnan(z), np.isnan(own))
        assert_array_equal(z == 0, own == 0)
        # Both the calibration and these samples have Monte Carlo errors.
        error = np.std(strengths) * np.sqrt(1 / 80 + 1 / 200)
        if likeness.correlation < 1:
            assert np.mean(strengths) == pytest.approx(
                structural.first_stage.robust_f, abs=4 * error
            )
        impact = structural.impact.to_numpy()[:, 0]
        across = np.array(moments) @ [impact[1], -impact[0]]
        assert abs(across.mean()) < 4 * across.std() / np.sqrt(80)


def test_an_autocorrelated_instrument_gets_an_autocorrelated_likeness():
    def autocorrelation(z):
        return pd.Series(z).replace(0, np.nan).autocorr()

    structural = identified(0.4, noise_ar=0.8)
    likeness, rng = lookalike(BASE, structural, 0), np.random.default_rng(1)
    simulated = np.mean([autocorrelation(likeness.simulate(rng)[1]) for _ in range(100)])
    own = autocorrelation(structural.identification.instrument.column)
    assert simulated == pytest.approx(own, abs=0.1)
    assert "significantly autocorrelated" in described({"own": likeness})
    white = lookalike(BASE, identified(0.4), 0)
    assert white.noise_ar == 0
    assert "autocorrelated" not in described({"own": white})


def test_the_check_picks_valid_methods_and_says_which_it_left_out():
    cube = checks.check_coverage(identified(0.6), 2, reps=2, draws=39, **QUIET)
    methods = set(cube["method"].values)
    assert {"asymptotic", "standard:block", "hall:block"} <= methods
    assert not methods & {"robust", "standard:monte_carlo", "anderson_rubin", "local_projection"}
    assert (cube["status"] == 0).all()
    advice = checks.recommend(cube)
    assert any("anderson_rubin was left out" in note for note in advice.notes)
    assert "weak" not in advice.text


def test_the_truth_under_the_fitted_model_is_the_estimate():
    structural = identified(0.6, size=0.25)
    cube = checks.check_coverage(structural, 3, ["asymptotic"], scope="basic", reps=2, **QUIET)
    expected = structural.responses(3).to_numpy().copy()
    expected[0, 0, 0] = np.nan
    assert_allclose(cube["truth"].sel(model="fitted"), expected)


def test_unbounded_sets_are_recommended_with_a_warning_and_shown(tmp_path):
    structural = identified(0.05, size=1)
    assert structural.first_stage.wald < 3.84
    cube = checks.check_coverage(
        structural, 1, ["anderson_rubin"], truths={"own": BASE}, reps=400, out=tmp_path, **QUIET
    )
    advice = checks.recommend(cube)
    assert advice.holds
    assert np.isinf(advice.table["relative_length"]).all()
    assert "unbounded" in advice.text
    assert "instrument is weak" in advice.text
    assert "data_gap_lower" in cube
    assert "Unbounded, %" in write_report(tmp_path).read_text()


def test_anderson_rubin_sets_keep_their_level_in_the_study_by_being_unbounded():
    study = coverage_study().where(design="instrument", corr=[0.7, 0.15])
    cube = study.with_settings(horizon=0).run(
        200, methods=["anderson_rubin", "asymptotic"], **QUIET
    )
    cube = select(cube, response=["y2"])
    rates = coverage(cube)["value"]
    assert_allclose(select(rates, method="anderson_rubin"), 0.95, atol=0.05)
    assert select(rates, method="asymptotic", corr=0.7) > 0.9
    unbounded = select(interval_length(cube)["unbounded"], method="anderson_rubin", response="y2")
    # The first stage's t-ratio has the mean √(250 × 0.6² × 0.15²), and is insignificant in 70%.
    assert_allclose(unbounded.values.ravel(), [0, 0.7], atol=0.1)
