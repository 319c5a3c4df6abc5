"""Estimates in the cube, variance shares, and processes that no short VAR describes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simstudy as ss
from simstudy import var
from simstudy.intervals import Band, Method
from simstudy.intervals.study_methods import band_methods
from simstudy.studies import Experiment, coverage_study, interval_study, write_report

A = np.array([[0.6, 0.2], [0.3, 0.5]])
SIGMA = np.array([[1, 0.3], [0.3, 2]])
PROCESS = var.VarProcess(A, SIGMA)
QUIET = {"jobs": 1, "progress": False}


class Halved(Method):
    needs = "fit"

    def objection(self, problem):
        return "not for shares" if problem.quantity.shares else None

    def band(self, draws, level):
        centre = draws.estimate / 2
        return Band(centre, centre - 1, centre + 1)


def study_of(methods, process=PROCESS, truth=None, scheme="cholesky", **options):
    experiment = Experiment(process, 80, lambda y: var.fit_var(y, 1).identify(scheme), truth)
    return interval_study([{}], lambda: experiment, methods, horizon=3, draws=39, **options)


def truth_in(study):
    truth = study.run(1, **QUIET)["truth"]
    return truth.transpose(..., "response", "shock", "horizon").values.reshape(2, 2, 4)


def plain_responses(impact, ma=0):
    later = [np.linalg.matrix_power(A, h) @ (A + ma) @ impact for h in range(3)]
    return np.stack([impact, *later], axis=-1)


def assert_free_but(found, expected, fixed):
    assert np.argwhere(np.isnan(found)).tolist() == fixed
    free = ~np.isnan(found)
    assert_allclose(found[free], expected[free], atol=1e-8)


def test_each_methods_estimate_is_stored_summarised_and_drawn(tmp_path):
    study = study_of({"hall": "hall", "halved": Halved(), "asymptotic": "asymptotic"})
    cube = study.run(12, out=tmp_path, **QUIET)
    own = np.stack([study.replay({}, rep).data.problem.estimate for rep in range(12)], axis=-1)
    stored = cube["estimate"].squeeze().transpose("method", "response", "shock", "horizon", "rep")
    assert_allclose(stored, [own, own / 2, own])

    errors = np.stack([own, own / 2]) - plain_responses(np.linalg.cholesky(SIGMA))[..., None]
    summary = pd.read_csv(tmp_path / "summary.csv")
    rows = summary.query("method == 'halved' and response == 'y2' and shock == 'y1'")
    values = rows.groupby("measure")["value"].apply(list)
    assert_allclose(values["bias"], errors[1, 1, 0].mean(axis=-1), rtol=1e-4)
    assert_allclose(values["rmse"], np.sqrt((errors[1, 1, 0] ** 2).mean(axis=-1)), rtol=1e-4)
    assert_allclose(values["empirical_se"], errors[1, 1, 0].std(axis=-1, ddof=1), rtol=1e-4)

    assert "The estimate of hall is also that of asymptotic." in write_report(tmp_path).read_text()
    assert {"bias_all.png", "rmse_all.png"} <= {p.name for p in (tmp_path / "figures").iterdir()}


def test_the_report_averages_scaled_errors_of_distinct_estimators():
    from simstudy.studies.bands.estimators import describe_estimators

    methods = {"asymptotic": "asymptotic", "hall": "hall", "halved": Halved()}
    cell = study_of(methods).run(10, **QUIET).squeeze()
    table = describe_estimators(cell, "", shares=False).set_index(["method", "measure"])
    assert set(table.index.get_level_values("method")) == {"asymptotic", "halved"}
    errors = cell["estimate"] - cell["truth"]
    unit = np.sqrt((errors.sel({"method": "hall"}) ** 2).mean(["horizon", "rep"]))
    scaled = errors.sel({"method": "halved"}) / unit
    expected = {"bias": abs(scaled.mean("rep")), "rmse": np.sqrt((scaled**2).mean("rep"))}
    for measure, paths in expected.items():
        found = table.sort_index(kind="stable").loc[("halved", measure)].sort_values("horizon")
        assert_allclose(found["value"], paths.mean(["response", "shock"]))


def test_variance_shares_are_studied_like_responses(tmp_path):
    study = study_of({"standard": "standard", "halved": Halved()}, quantity="variance_shares")
    explained = (plain_responses(np.linalg.cholesky(SIGMA)) ** 2).cumsum(axis=2)
    shares = explained / explained.sum(axis=1, keepdims=True)
    assert_free_but(truth_in(study), shares, [[0, 0, 0], [0, 1, 0]])

    cube = study.run(4, out=tmp_path, **QUIET)
    assert (cube["status"] == 0).any("rep").values.ravel().tolist() == [True, False]
    assert_allclose(cube["estimate"].sel({"method": "standard"}).sum("shock"), 1)
    page = write_report(tmp_path).read_text()
    assert "bands for variance shares" in page
    assert "over responses" not in page


@pytest.mark.parametrize("truth", [None, PROCESS.responses])
def test_the_truth_has_the_studys_form(truth):
    study = study_of(["hall"], truth=truth, form="accumulated")
    expected = plain_responses(np.linalg.cholesky(SIGMA)).cumsum(axis=2)
    assert_free_but(truth_in(study), expected, [[0, 1, 0]])
    assert study.replay({}, 0).data.problem.quantity.form == "accumulated"


def test_a_study_of_responses_has_no_new_settings_and_leaves_their_names_free():
    experiment = Experiment(PROCESS, 80, lambda y: var.fit_var(y, 1).identify())
    study = interval_study(ss.grid(form=["linear"]), lambda form: experiment, ["asymptotic"])
    assert set(study.settings) == {"horizon", "draws", "inner_draws", "level", "rescale"}
    assert (study.run(1, **QUIET)["status"] == 0).all()


def test_a_stored_run_without_estimates_extends_without_them(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "simstudy.studies.bands.band_study.band_methods", lambda m, **_: band_methods(m)
        )
        study_of(["hall"]).run(10, out=tmp_path, **QUIET).close()
    longer = study_of(["hall"]).run(20, out=tmp_path, **QUIET).load()
    assert "estimate" not in longer
    assert_array_equal(longer["lower"], study_of(["hall"]).run(20, **QUIET)["lower"])
    assert "estimate" in study_of(["hall"]).run(20, out=tmp_path, on_mismatch="restart", **QUIET)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantity": "shares"}, "quantity"),
        ({"form": "levels"}, "form"),
        ({"quantity": "variance_shares", "truth": PROCESS.responses}, "holds impulse_responses"),
        ({"truth": PROCESS.identify().variance_shares}, "holds variance_shares"),
        ({"quantity": "variance_shares", "scheme": "forecast-error"}, "uncorrelated shocks"),
        ({"truth": var.VarProcess(A, shocks=["supply", "demand"]).responses}, "has supply, demand"),
        ({"truth": np.zeros((2, 2, 4))}, "DataArray"),
    ],
)
def test_a_truth_of_something_else_is_refused(options, cause):
    with pytest.raises(ss.SimstudyError, match=cause):
        study_of(["hall"], **options).run(1, **QUIET)


MA = np.array([[0.4, 0], [0.2, -0.3]])
IMPACT = np.array([[1, 0.5], [0.3, 1]])
VARMA = var.VarmaProcess(A, MA, impact=IMPACT)


def test_the_truth_of_a_varma_is_under_the_scheme_unless_its_own_shocks_are_asked_for():
    recursive = plain_responses(np.linalg.cholesky(IMPACT @ IMPACT.T), MA)
    assert_free_but(truth_in(study_of(["hall"], VARMA)), recursive, [[0, 1, 0]])
    # The scheme's zero on impact is wrong for these shocks, so it counts as a miss.
    own = truth_in(study_of(["hall"], VARMA, VARMA.responses))
    assert_free_but(own, plain_responses(IMPACT, MA), [])

    explained = (recursive**2).cumsum(axis=2)
    shares = truth_in(study_of(["hall"], VARMA, quantity="variance_shares"))
    assert_free_but(shares, explained / explained.sum(axis=1)[:, None], [[0, 0, 0], [0, 1, 0]])


def test_a_state_space_process_has_the_truth_of_its_varma():
    transition = np.block([[A, MA], [np.zeros((2, 4))]])
    process = var.StateSpaceProcess(transition, np.vstack([IMPACT, IMPACT]), np.eye(2, 4))
    recursive = plain_responses(np.linalg.cholesky(IMPACT @ IMPACT.T), MA)
    assert_free_but(truth_in(study_of(["asymptotic"], process)), recursive, [[0, 1, 0]])


def test_too_short_a_var_has_the_bias_that_theory_gives():
    study = coverage_study().where(design="varma", n=400).with_settings(horizon=1)
    cube = study.run(200, methods=["asymptotic"], **QUIET)
    bias = ss.select(ss.bias(cube), response="y1", shock="y1", horizon=1).squeeze()
    # The limit of a VAR(1), from the autocovariances of the process's moving average.
    lag = np.array([[0.5, 0], [0.5, 0.5]])
    weights = [np.linalg.matrix_power(lag, j) @ (lag + 0.4 * np.eye(2)) for j in range(99)]
    weights = np.array([np.eye(2), *weights]) @ np.linalg.cholesky([[1, 0.3], [0.3, 1]])
    variance = (weights @ weights.mT).sum(axis=0)
    first = (weights[1:] @ weights[:-1].mT).sum(axis=0)
    slope = first @ np.linalg.inv(variance)
    limit = slope @ np.linalg.cholesky(variance - slope @ first.T)
    expected = limit[0, 0] - weights[1, 0, 0]
    assert expected < -0.1
    assert abs(bias["value"] - expected) < 4 * bias["mcse"] + 4 / 400  # and a bias of order 1/n


def test_an_experiments_truth_is_matched_by_name_or_refused():
    process = var.VarProcess.from_vecm([-0.3, 0.1, 0], [1, -1, 0.5], names="cyr")

    def run(analyse, truth=None):
        experiment = Experiment(process, 100, analyse, truth)
        return interval_study([{}], lambda: experiment, ["hall"], horizon=2, draws=39).run(2)

    def reordered(y):
        return var.fit_var(y[["r", "y", "c"]], 1, rank=1).identify("forecast-error")

    true = process.identify("forecast-error").responses(9)
    at = {"response": "c", "shock": "r", "horizon": 2}
    assert run(reordered, true)["truth"].sel(at) == true.sel(at)
    for analyse, cause in (
        (reordered, "must state its truth"),
        (lambda y: var.fit_var(y.diff().dropna(), 1).identify(), "must state its truth"),
        (lambda y: var.fit_var(y, 1, rank=1).identify("common-trends"), "zero in the process"),
        (lambda y: var.fit_var(y, 1), "identify"),
    ):
        with pytest.raises(ss.SimstudyError, match=cause):
            run(analyse)
