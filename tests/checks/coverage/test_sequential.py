"""A check that draws more for its contenders, and one of a part of the responses."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from simstudy import var
from simstudy.checks import check_coverage, recommend
from simstudy.checks.coverage.recommendation import contenders
from simstudy.intervals import Band, Method
from simstudy.studies import write_report

QUIET = {"jobs": 1, "progress": False}
PROCESS = var.VarProcess([[0.5]])
TRUTH = 0.5 ** np.arange(3)


class Around(Method):
    """A band around the truth itself, which misses one horizon in a known share of the samples."""

    needs = "fit"

    def __init__(self, reach, misses=0.0, joint=False):
        self.reach, self.misses, self.joint = reach, misses, joint

    def band(self, draws, level):
        rng = np.random.default_rng(draws.problem.seed)
        centre = TRUTH.copy()
        centre[rng.integers(3) if self.joint else 1] += 100 * (rng.random() < self.misses)
        return Band(draws.estimate, [[centre - self.reach]], [[centre + self.reach]])


def check(methods, **options):
    structural = var.fit_var(PROCESS.simulate(40, np.random.default_rng(0)), 1).identify()
    return check_coverage(structural, 2, methods, truths={"own": PROCESS}, **QUIET, **options)


# At 99.9% a band that never misses needs about 1,500 samples to hold, and at 99.5% about 300.
METHODS = {"narrow": Around(0.1, misses=0.5), "sure": Around(1)}


def test_only_contenders_get_more_and_the_folder_holds_them_all(tmp_path):
    cube = check(METHODS, level=0.995, out=tmp_path, on_mismatch="restart")
    advice = recommend(cube)
    assert (advice.method, advice.verdict, advice.holds) == ("sure", "holds", True)
    assert advice.table["samples"].to_dict() == {"narrow": 200, "sure": 400}
    assert ss.coverage(cube)["n_valid"].max(
        ["model", "response", "shock", "horizon"]
    ).values.tolist() == [200, 400]
    fixed = check(METHODS, level=0.995, reps=400)
    xr.testing.assert_equal(cube["lower"], fixed["lower"].where(cube["status"] == 0))

    blocks = sorted((tmp_path / "blocks").iterdir())
    for again in (ss.open_run(tmp_path), check(METHODS, level=0.995, out=tmp_path)):
        xr.testing.assert_equal(again, cube)
    assert sorted((tmp_path / "blocks").iterdir()) == blocks
    assert ss.status(tmp_path).finished
    write_report(tmp_path)
    table = pd.read_csv(tmp_path / "tables/methods.csv", index_col=0)
    assert table["verdict"].to_dict() == {"sure": "holds", "narrow": "falls short"}
    xr.testing.assert_equal(check(METHODS, level=0.995, reps=400, out=tmp_path), fixed)


def test_a_check_stopped_between_rounds_is_whole_so_far(tmp_path, monkeypatch):
    def stop_after_first_round(table):
        if table["samples"].max() > 200:
            raise KeyboardInterrupt
        return contenders(table)

    monkeypatch.setattr("simstudy.checks.coverage.sequential.contenders", stop_after_first_round)
    with pytest.raises(KeyboardInterrupt):
        check(METHODS, level=0.995, out=tmp_path)
    assert ss.status(tmp_path).done == 400
    assert recommend(ss.open_run(tmp_path)).table["samples"].to_dict() == {
        "narrow": 200,
        "sure": 400,
    }


def test_at_the_limit_it_says_so_and_names_a_method():
    advice = recommend(check(METHODS, level=0.999))
    assert (advice.method, advice.verdict, advice.holds) == ("sure", "undecided", False)
    assert "undecided" in advice.text
    assert advice.table["samples"].to_dict() == {"narrow": 200, "sure": 1000}


@pytest.mark.parametrize("options", [{"reps": 200}, {"precision": 1e-4}])
def test_the_user_can_fix_the_samples(options):
    cube = check(METHODS, level=0.995, **options)
    assert (cube.sizes["rep"], recommend(cube).verdict) == (200, "undecided")


def test_a_longer_band_is_no_contender():
    verdicts = pd.Series(["falls short", "undecided", "holds", "undecided"], list("abcd"))
    table = pd.DataFrame({"verdict": verdicts, "holds": verdicts == "holds"})
    assert contenders(table.assign(relative_length=[1, 2, 3, 4])) == ["b"]


def test_a_joint_band_is_judged_on_whole_paths():
    advice = recommend(check({"paths": Around(1, misses=0.2, joint=True)}, reps=300))
    assert advice.verdict == "falls short"
    assert advice.table["lowest"].item() == pytest.approx(0.8, abs=0.07)


@pytest.fixture(scope="module")
def structural():
    process = var.VarProcess([[0.5, 0], [0.3, 0.5]])
    return var.fit_var(process.simulate(80, np.random.default_rng(0)), 1).identify()


def test_a_part_has_the_numbers_of_the_whole(structural, tmp_path):
    options = {"methods": ["hall", "sup_t"], "draws": 39, "reps": 5, "scope": "basic", **QUIET}
    whole = check_coverage(structural, 2, **options)
    part = check_coverage(structural, 2, shock="y1", response=["y2"], out=tmp_path, **options)
    xr.testing.assert_equal(part, whole.sel(shock=["y1"], response=["y2"]))
    assert "Only the responses of y2 to y1 were judged" in write_report(tmp_path).read_text("utf-8")
    with pytest.raises(ss.SimstudyError, match="reported"):
        check_coverage(structural, 2, out=tmp_path, **options)


def test_a_part_must_exist(structural):
    with pytest.raises(ss.SimstudyError, match="choose from y1, y2"):
        check_coverage(structural, 2, shock="y3")
    with pytest.raises(ss.SimstudyError, match="at least one response"):
        check_coverage(structural, 2, response=[])
