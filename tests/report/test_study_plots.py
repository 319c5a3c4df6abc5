"""The numbers that the plots of a study draw."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy.report import plot_estimates, plot_measure, plot_nested_loop, plot_path


@pytest.fixture
def table():
    cells = itertools.product([100, 25], ["t", "normal", "$x"], ["b", "a"])
    frame = pd.DataFrame(cells, columns=["n", "law", "method"])
    return frame.assign(value=np.arange(12.0), mcse=np.arange(1, 13) / 10, n_valid=50)


def test_nested_loop_orders_cells_and_leaves_gaps(table):
    top, ladders = plot_nested_loop(table.drop(index=3), "law").axes
    b, a = (line.get_ydata()[::2] for line in top.lines)
    assert_allclose(b, [6, 0, 8, 2, 10, 4])
    assert_allclose(a, [7, 1, 9, np.nan, 11, 5])
    law, n = (np.unique(x.get_ydata()[::2], return_inverse=True)[1] for x in ladders.lines)
    assert law.tolist() == [0, 0, 1, 1, 2, 2]
    assert n.tolist() == [0, 1] * 3
    assert [text.get_text() for text in ladders.texts] == [r"law: t, normal, \$x", "n: 25, 100"]
    corners = top.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(corners[corners[:, 0] == 0, 1]), [6 - 1.96 * 0.7, 6 + 1.96 * 0.7])


def test_estimates_stand_in_the_row_of_their_cell(table):
    table.loc[0, "value"] = np.inf
    (ax,) = plot_estimates(table.drop(index=3)).axes
    rows = [label.get_text() for label in ax.get_yticklabels()]
    for method, (points, _, (bars,)) in zip("ba", ax.containers, strict=True):
        own = table.drop(index=[0, 3]).query(f"method == '{method}'")
        assert_allclose(points.get_xdata().astype(float), own["value"])
        headings = [f"n = {n}, {law}".replace("$", r"\$") for n, law in zip(own["n"], own["law"])]
        assert [rows[round(y)] for y in points.get_ydata()] == headings
        assert_allclose(np.ptp(np.array(bars.get_segments())[..., 0], axis=1), 3.92 * own["mcse"])
    assert [text.get_text() for text in ax.texts] == ["∞"]


def test_path_is_the_running_mean_with_its_error():
    study = ss.Study(ss.grid(n=1), lambda rng: rng.normal(), {"a": float}, truth=0.5)
    cube = study.run(60, seed=1, jobs=1, progress=False)
    cube["value"][{"rep": slice(12)}] = np.nan
    errors = cube["value"].to_numpy().ravel() - 0.5
    (ax,) = plot_path(cube, ss.bias).axes
    counts, values = ax.lines[0].get_data()
    assert counts[0] > 12
    assert counts[-1] == 60
    assert_allclose(values, [errors[12:n].mean() for n in counts], atol=1e-6)
    corners = ax.collections[0].get_paths()[0].vertices
    for n in counts[1:]:
        error = errors[12:n].std(ddof=1) / np.sqrt(n - 12)
        assert_allclose(np.ptp(corners[corners[:, 0] == n, 1]), 3.92 * error, rtol=1e-5)
    with pytest.raises(ss.SimstudyError, match="function of a cube"):
        plot_path(cube, ss.bias(cube))


@pytest.mark.parametrize("plot", [plot_estimates, plot_nested_loop])
def test_what_is_no_single_measure_is_refused(plot, table):
    for bad, cause in [
        (pd.concat([table, table]), "same labels"),
        (table.assign(measure=["bias", "rmse"] * 6), "several measures"),
        (table.drop(columns="mcse"), "one measure"),
        (table.head(0), "nothing to draw"),
    ]:
        with pytest.raises(ss.SimstudyError, match=cause):
            plot(bad)


def test_several_measures_in_one_plot_are_refused():
    rates = pd.DataFrame({"n": [1, 2], "method": "a", "value": 0.5, "mcse": 0.1})
    with pytest.raises(ss.SimstudyError, match="needs one measure"):
        plot_measure({"size": rates}, "n")


def test_curves_need_errors_but_take_a_table_of_several_measures_or_of_none(table):
    with pytest.raises(ss.SimstudyError, match="'value' and 'mcse'"):
        plot_measure(table.drop(columns="mcse"), "n")
    both = table.query("law == 't'").assign(measure=["bias", "rmse"] * 2, method="a")
    assert [ax.get_title() for ax in plot_measure(both, "n").axes] == ["bias", "rmse"]
    assert not plot_measure(table.head(0), "n").axes[0].lines
