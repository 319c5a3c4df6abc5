import re
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy import Study, grid, report, var
from simstudy.intervals import Intervals
from simstudy.studies import write_report
from tests.measures.definitions.test_values import normal_cube
from tests.reference import dk

AWKWARD = ["<b>&", "a_b 5%", "$x^{$", "=1+1", "../ввп"]


@pytest.fixture(scope="module")
def cube():
    return normal_cube(1, 2000).squeeze("copy", drop=True)


def test_davidson_mackinnon_plots_show_the_pvalues_distribution(cube):
    pvalues = cube["pvalue"][0, 1].values
    x, y = report.plot_pvalues(cube).axes[0].lines[1].get_data()
    assert_allclose(y, [(pvalues <= level).mean() for level in x])
    assert_allclose(report.plot_discrepancy(cube).axes[0].lines[1].get_ydata(), y - x)
    (ax,) = report.plot_size_power(cube, {"mean": 0}).axes
    assert_allclose(
        ax.lines[0].get_ydata(), ax.lines[1].get_ydata()
    )  # the tests differ in scale only


def test_power_curves_heat_maps_and_zippers(cube):
    rates = ss.rejection_rate(cube)["value"]
    assert_allclose(report.plot_power(cube, "mean").axes[0].lines[1].get_ydata(), rates[:, 1])
    assert_allclose(
        report.plot_heat_map(cube, "method", "mean").axes[0].images[0].get_array(), rates
    )
    titles = [ax.get_title() for ax in report.plot_zipper(cube).axes]
    assert titles[0].endswith(f"covers {float(ss.coverage(cube)['value'][0, 0]):.1%}")
    assert len(titles) == 4


def test_response_figures_draw_the_bands():
    intervals = Intervals(var.fit_var(dk(), 2).identify(), 4, draws=39)
    bands = intervals.bands(["hall", "standard"])
    ax = report.plot_responses(bands).axes[1]
    assert ax.get_title() == "lry → lrm"
    assert_allclose(ax.lines[2].get_ydata(), bands["upper"][1, 0, 1])
    assert len(report.plot_draws(intervals.draws(), 0).axes) == 16


def test_latex_escapes_text_and_keeps_small_numbers():
    latex = report.latex_table(
        pd.DataFrame({"a_b": [-1.5e-7, np.nan], "t": ["5% & $", r"\x{~}"]}), caption="#1"
    )
    assert r"a\_b & t" in latex
    assert r"$-$1.5e-07 & 5\% \& \$" in latex
    assert r" & \textbackslash{}x\{\textasciitilde{}\}" in latex
    assert r"\caption{\#1}" in latex


def test_latex_wraps_columns_of_prose():
    table = pd.DataFrame({"claim": ["word " * 20], "verdict": ["holds"], "rate": [0.5]})
    assert r"{tabular}{p{0.65\linewidth}lr}" in report.latex_table(table)


def test_a_page_shows_the_table_that_it_writes(tmp_path):
    frame = pd.DataFrame({"<i>": ["a & b", "word " * 9], "-x": [-0.5, 2.25]})
    page = report.Page("t", tmp_path)
    page.table("t", frame)
    body = re.search("<table>.*</table>", page.write().read_text("utf-8"), re.DOTALL)[0]
    rows = [[(x.text, x.get("class")) for x in row] for row in ET.fromstring(body).iter("tr")]
    assert rows == [
        [("<i>", "stub"), ("-x", None)],
        [("a & b", "stub"), ("-0.500", None)],
        [("word " * 9, "prose"), ("2.250", None)],
    ]
    assert (tmp_path / "tables/t.tex").read_text("utf-8") == report.latex_table(frame)


def test_users_text_stays_text_everywhere(tmp_path):
    out = tmp_path / "run"
    design = grid(label=AWKWARD, n=[1, 2])
    Study(design, lambda rng: rng.random(), dict.fromkeys(AWKWARD, float), name="<script>").run(
        3, out=out
    )
    page = write_report(out).read_text("utf-8")
    assert "<script>" not in page
    assert "<b>" not in page
    assert "&lt;b&gt;&amp;" in page
    assert list(xr.load_dataset(out / "cube.nc")["label"]) == AWKWARD
    assert set(pd.read_csv(out / "summary.csv")["method"]) == {
        name.replace("=", "'=") for name in AWKWARD
    }
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    with pytest.raises(ss.SimstudyError, match="cannot name a file"):
        report.Page("t", out).table("../t", pd.DataFrame({"a": [1]}))
