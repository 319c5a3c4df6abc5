"""The verdicts and the page of a coverage study, and what the built-in study runs by default."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import simstudy as ss
from simstudy import var
from simstudy.checks import recommend
from simstudy.intervals import Band, Method
from simstudy.studies import Experiment, coverage_study, interval_study, write_report
from simstudy.studies.bands.standings import standings

pytestmark = pytest.mark.filterwarnings("ignore:replications raised warnings")

QUIET = {"jobs": 1, "progress": False}
PROCESS = var.VarProcess([[0.5]])
TRUTH = 0.5 ** np.arange(3)


class Around(Method):
    """A band around the truth itself, which misses or fails in known shares of the samples."""

    needs = "fit"

    def __init__(self, reach, misses=0.0, fails=0.0, joint=False, applies=True):
        self.reach, self.misses, self.fails = reach, misses, fails
        self.joint, self.applies = joint, applies

    def objection(self, problem):
        return None if self.applies else "not here"

    def band(self, draws, level):
        chance = np.random.default_rng(draws.problem.seed).random()
        if chance < self.fails:
            raise ValueError("no band")
        centre = TRUTH[None, None] + (100 if chance < self.misses else 0)
        return Band(draws.estimate, centre - self.reach, centre + self.reach)


def study_of(methods, **options):
    experiment = Experiment(PROCESS, 40, lambda y: var.fit_var(y, 1).identify())
    return interval_study(
        ss.grid(model=["fitted"]), lambda model: experiment, methods, horizon=2, draws=39, **options
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    methods = {
        "narrow": Around(0.1, misses=0.3),
        "endless": Around(np.inf),
        "wide": Around(2),
        "<b>tight": Around(1),
        "fragile": Around(0.5, fails=0.4),
        "broken": Around(1, fails=1),
        "paths": Around(0.8, joint=True),
        "absent": Around(1, applies=False),
    }
    out = tmp_path_factory.mktemp("run")
    study_of(methods).run(100, out=out, **QUIET).close()
    write_report(out)
    return out


def test_methods_that_hold_come_first_by_length(folder):
    table = pd.read_csv(folder / "tables" / "verdicts.csv").set_index("method")
    assert table["verdict"].to_dict() == {
        "narrow": "falls short",
        "endless": "holds",
        "wide": "holds",
        "<b>tight": "holds",
        "fragile": "falls short",
        "broken": "falls short",
        "paths": "holds",
        "absent": "not run",
    }
    ranked = table["rank"].dropna().sort_values().index.tolist()
    assert ranked == ["<b>tight", "wide", "endless", "fragile", "narrow"]
    assert table.index[table["joint"]].tolist() == ["paths"]
    assert_allclose(table.loc[["wide", "endless"], "length"], [20, np.inf])
    assert table.loc["endless", "unbounded"] == 1
    assert table.loc[["broken", "absent"], "failed"].tolist() == [100, 0]


def test_the_page_opens_with_the_answer_and_speaks_in_words(folder):
    page = re.sub(r"base64,[^\"]*", "", (folder / "report.html").read_text("utf-8"))
    first = re.search("<p>(.*?)</p>", page)[1]
    assert first.startswith("The shortest method that holds its 95% level is &lt;b&gt;tight;")
    assert page.index("<img") < page.index("<nav") < page.index("<table")
    assert not re.search(r"\b(nan|inf|False|True|mcse\w*)\b|<b>tight|&lt;NA", page)
    assert page.count("<details>") == page.count("</details>") > 1
    assert re.findall('href="#(.*?)"', page) == re.findall('<h2 id="(.*?)"', page)


def test_a_study_judges_as_the_check_does():
    def scaled(factor):
        def rule(draws, level):
            reach = factor * norm.ppf(0.975) * draws.sd
            return draws.estimate - reach, draws.estimate + reach

        return rule

    cube = study_of({str(f): scaled(f) for f in (0.6, 1, 1.2, 1.5, 3)}).run(100, **QUIET)
    check = recommend(cube)
    ours = standings(cube.sel(model="fitted"), "", 0.95).set_index("method")
    assert set(check.table["holds"]) == {True, False}
    assert_array_equal(ours["verdict"], check.table["verdict"])
    assert_allclose(ours[["lowest", "length"]], check.table[["lowest", "relative_length"]])
    assert ours["rank"].idxmin() == check.method

    few = standings(cube.sel(model="fitted").isel(rep=slice(20)), "", 0.95)
    assert "holds" not in set(few["verdict"])
    assert few["verdict"].iloc[-1] == "undecided"


def test_a_joint_band_is_known_under_any_name():
    cube = study_of({"mine": "sup_t", "bonferroni": "bonferroni", "sup_t_like": "hall"}).run(
        2, **QUIET
    )
    assert standings(cube.sel(model="fitted"), "", 0.95)["joint"].tolist() == [True, True, False]


def test_costly_methods_keep_to_their_designs_unless_they_are_named():
    study = coverage_study().where(design=["bivariate", "varma"], n=400)
    study = study.with_settings(draws=19, inner_draws=5, horizon=1)
    status = study.run(1, **QUIET)["status"]
    for method in ("standard", "hall", "studentized_hall", "local_projection"):
        assert (ss.select(status, design="bivariate", method=method) == 0).all()
    assert (ss.select(status, design="varma", method="studentized_hall") == -1).all()
    assert (study.run(1, methods=["studentized_hall"], **QUIET)["status"] == 0).all()


def test_rescale_is_a_keyword_and_a_setting():
    def lengths(study):
        cube = study.run(2, **QUIET)
        return (cube["upper"] - cube["lower"]).sel(horizon=0).to_numpy()

    study = study_of(["standard"])
    unscaled = lengths(study_of(["standard"], rescale=False))
    assert_array_equal(lengths(study.with_settings(rescale=False)), unscaled)
    # 39 residuals and two coefficients.
    assert_allclose(lengths(study) / unscaled, np.sqrt(39 / 37), rtol=0.01)
    with pytest.raises(ss.SimstudyError, match="true or false"):
        study.with_settings(rescale="no").run(1, **QUIET)


def test_a_run_stored_without_rescale_extends_only_unscaled(tmp_path):
    earlier = study_of(["standard"])
    del earlier.settings["rescale"]
    earlier.run(10, out=tmp_path, **QUIET).close()
    with pytest.raises(ss.SimstudyError, match="rescale"):
        study_of(["standard"]).run(20, out=tmp_path, **QUIET)
    unscaled = study_of(["standard"], rescale=False)
    longer = unscaled.run(20, out=tmp_path, **QUIET)
    assert_array_equal(longer["lower"], unscaled.run(20, **QUIET)["lower"])
