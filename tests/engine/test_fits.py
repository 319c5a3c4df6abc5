"""Fitted models: whether they converged, the level of their limits, and their labels."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import simstudy as ss
from simstudy import MeasureWarning, SimstudyError, Study
from simstudy.report import journal_table
from simstudy.studies import write_report

REPS = 8


def normal(rng):
    return rng.standard_normal(60)


def steps_for(y):
    return 1 if y[0] > -0.5 else 200


def logit(y):
    return sm.Logit(y > -0.5, np.ones(60)).fit(maxiter=steps_for(y), disp=False)


def ols(y):
    return sm.OLS(y, np.ones(60)).fit()


def own(y):
    return {"estimate": y.mean(), "converged": y[0] <= -0.5}


def run(methods, reps=REPS, design=({},), **options):
    study = Study(design, normal, methods, truth=0)
    with warnings.catch_warnings(action="ignore"):
        cube = study.run(reps, jobs=1, progress=False, **options)
    return cube, np.array([study.replay(design[0], rep).data for rep in range(reps)])


FITS = {
    "arch": lambda y: arch_model(y, vol="constant", dist="t").fit(
        disp="off", show_warning=False, options={"maxiter": steps_for(y)}
    ),
    "logit": logit,
    "glm": lambda y: sm.GLM(y**2, np.ones(60), sm.families.Poisson()).fit(maxiter=steps_for(y)),
    "minimize": lambda y: optimize.minimize(
        optimize.rosen, y[:2], method="Nelder-Mead", options={"maxiter": 5 * steps_for(y)}
    ),
    "root": lambda y: optimize.root_scalar(np.cos, bracket=(0, 3), maxiter=steps_for(y)),
    "dict": own,
}


@pytest.mark.parametrize("name", FITS)
def test_a_fit_that_was_stopped_early_is_stored_as_unconverged(name):
    cube, samples = run({name: FITS[name]})
    stopped = samples[:, 0] > -0.5
    assert 0 < stopped.sum() < REPS
    succeeded = cube["status"].to_numpy().ravel() == 0
    assert succeeded[stopped].any()
    assert_array_equal(cube["converged"].to_numpy().ravel()[succeeded], ~stopped[succeeded])


def test_a_distribution_fitted_by_scipy_has_its_parameters_names():
    cube, samples = run({"m": lambda y: stats.fit(stats.norm, y, {"loc": (-2, 2)})}, reps=1)
    assert_allclose(cube["estimate"].sel(dim0="loc").item(), samples.mean(), atol=1e-3)
    assert cube["converged"].item() == 1


def test_the_run_the_measures_the_tables_and_the_report_count_them(tmp_path):
    _, samples = run({"own": own})
    kept = samples[:, 0] <= -0.5
    stuck = REPS - kept.sum()
    said = rf"{stuck} fits that did not converge \({stuck} of {REPS} in 'own'\); given.* == 1\)"
    with pytest.warns(UserWarning, match=f"the (results|summary) includes? {said}"):
        cube = Study([{}], normal, {"own": own}, truth=0).run(REPS, out=tmp_path, progress=False)
    with pytest.warns(MeasureWarning, match=f"bias includes {said}"):
        bias = ss.bias(cube)
    assert_allclose(bias["value"], samples.mean())
    assert bias["n_unconverged"].item() == stuck
    assert f"includes {stuck} fits that did not converge" in str(journal_table(bias))
    with warnings.catch_warnings(action="ignore"):
        page = write_report(tmp_path).read_text(encoding="utf-8")
    assert f"The measures include {stuck} fits that did not converge" in page
    with warnings.catch_warnings(action="error"):
        bias = ss.bias(ss.given(cube, cube["converged"] == 1))
        assert_allclose(ss.mean(cube, name="converged")["value"], kept.mean())
    assert_allclose(bias["value"], samples[kept].mean())
    assert "n_unconverged" not in bias


def test_the_advice_keeps_a_method_that_has_no_optimiser():
    cube, samples = run({"logit": logit, "ols": ols})
    stuck = (samples[:, 0] > -0.5).sum()
    with pytest.warns(MeasureWarning, match=f"summary includes {stuck} fits"):
        assert_array_equal(ss.summarise(cube)["coverage"]["n_unconverged"].squeeze(), [stuck, 0])
    with pytest.warns(MeasureWarning, match="'ols' returns no 'converged'"):
        found = ss.bias(ss.given(cube, cube["converged"] == 1))
    assert_array_equal(found["n_valid"].squeeze(), [REPS - stuck, REPS])
    for pair in ("logit", "ols"), ("ols", "logit"):
        with pytest.warns(MeasureWarning, match=f"{stuck} of {REPS} in 'logit'"):
            assert ss.paired_difference(cube, *pair, "mse")["n_unconverged"].item() == stuck


@pytest.mark.filterwarnings("ignore")
def test_the_flag_is_no_parameter_beside_a_dict_of_estimates():
    cube, _ = run({"logit": logit, "dict": lambda y: {"const": y.mean()}})
    assert list(ss.mean(cube)["dim0"].values) == ["const"]


def test_the_flag_may_be_a_label():
    cube, samples = run({"m": lambda y: pd.Series(own(y), dtype=float)})
    with pytest.warns(MeasureWarning, match=r'cube\["value"\].sel\(dim0="converged"\) == 1'):
        assert ss.bias(cube)["n_unconverged"].item() == (samples[:, 0] > -0.5).sum()


def test_a_stored_run_without_the_flag_is_refused_until_it_is_recomputed(tmp_path, monkeypatch):
    with monkeypatch.context() as as_released:
        as_released.setattr("simstudy.engine.replication.foreign._convergence", lambda fit: {})
        assert "converged" not in run({"m": logit}, reps=4, out=tmp_path)[0]
    for policy in "refuse", "continue":
        with pytest.raises(SimstudyError, match=r"other outputs.*converged.*recompute"):
            run({"m": logit}, out=tmp_path, on_mismatch=policy)
    cube, samples = run({"m": logit}, out=tmp_path, on_mismatch="recompute")
    assert_array_equal(cube["converged"].squeeze(), samples[:, 0] <= -0.5)


@pytest.mark.filterwarnings("ignore:.*level")
@pytest.mark.parametrize(("levels", "used"), [([0.8, 0.9], [0.8, 0.9]), ([0.5, 2.0], [0.95] * 2)])
def test_limits_follow_a_factor_that_holds_confidence_levels(levels, used):
    cube, _ = run({"m": ols}, reps=2, design=[{"level": level} for level in levels])
    reach = (cube["upper"] - cube["estimate"]) / cube["se"]
    assert_allclose(reach.squeeze().T, [stats.t.ppf((1 + np.array(used)) / 2, 59)] * 2)


def test_a_markov_switching_model_of_an_array_has_names():
    def switching(y):
        return sm.tsa.MarkovRegression(y + np.repeat([0, 4, 0, 4], 15), 2).fit()

    cube, _ = run({"m": switching}, reps=1)
    assert list(cube["dim0"].values) == ["p[0->0]", "p[1->0]", "const[0]", "const[1]", "sigma2"]
