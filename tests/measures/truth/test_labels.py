"""Labels that could be confused or lost, and tables of unbounded sets."""

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.measures import MeasureWarning
from simstudy.report.tables.plain import by_method


def run(methods, truth=None):
    return ss.Study(ss.grid(n=[1, 2]), lambda rng, n: rng.normal(size=n), methods, truth=truth).run(
        4
    )


def test_labels_that_read_alike_are_refused():
    with pytest.raises(ss.SimstudyError, match="repeat: 1, 1"):
        run({"a": lambda x: pd.Series([1.0, 2.0], [1, "1"])})


def test_dates_find_a_truth_written_as_text():
    estimate = pd.Series([1.0, 2.0], pd.date_range("2020", periods=2))
    cube = run({"a": lambda x: estimate}, {"2020-01-02": 2, "2020-01-01": 1})
    assert ss.to_table(ss.bias(cube))["value"].tolist() == [0] * 4


def test_places_are_not_taken_for_lags():
    methods = {"lags": lambda x: pd.Series([0.5, 0.2], [1, 2]), "array": lambda x: np.ones(2)}
    with pytest.raises(ss.SimstudyError, match=r"labels 0, 1.*labels 1, 2"):
        ss.bias(run(methods), truth={1: 0.5, 2: 0.2})


def test_paired_difference_names_a_label_that_one_method_lacks():
    cube = run(
        {"a": lambda x: pd.Series({"u": 1.0, "v": 2.0}), "b": lambda x: pd.Series({"v": 0.5})}
    )
    with pytest.warns(MeasureWarning, match="leaves out dim0 u,"):
        found = ss.paired_difference(cube, "a", "b", "mean")
    assert ss.to_table(found)["value"].tolist() == [1.5, 1.5]


def test_lengths_keep_one_row_a_cell():
    cube = run(
        {"a": lambda x: {"lower": -np.inf, "upper": 1}, "b": lambda x: {"low": 0, "high": 1}}
    )
    table = by_method(ss.interval_length(cube), 1)
    assert table.to_numpy().tolist() == [["∞ [100% unbounded]", "1.0 (0.0)"]] * 2
    bounded = ss.interval_length(ss.select(cube, method="b"))
    assert by_method(bounded, 1).to_numpy().tolist() == [["1.0 (0.0)"]] * 2


def test_labels_that_differ_by_rounding_keep_their_truth():
    cube = run({"a": lambda x: pd.Series([1.0, 2.0], [0.1, 0.1 + 0.2])}, {0.3: 2, 0.1: 1})
    assert ss.to_table(ss.bias(cube))["value"].tolist() == [0] * 4


@pytest.mark.parametrize("truth", [{"high": 3, "low": 2, "const": 1}, [1, 2, 3]])
def test_parameters_named_like_limits_are_measured(truth):
    cube = run({"a": lambda x: pd.Series({"const": 1.0, "low": 2.0, "high": 3.0})})
    assert ss.to_table(ss.bias(cube, truth=truth))["value"].tolist() == [0] * 6


def test_an_axis_named_like_a_factor_is_not_taken_for_it():
    apart = pd.Series([5.0, 7.0], pd.Index([2, 3], name="n"))
    assert (
        ss.to_table(ss.bias(run({"a": lambda x: apart}), truth=apart))["value"].tolist() == [0] * 4
    )
    alike = apart.set_axis(pd.Index([1, 2], name="n"))
    with pytest.raises(ss.SimstudyError, match="may be the factor"):
        ss.bias(run({"a": lambda x: alike}), truth=alike)


def test_a_factor_may_be_called_unbounded():
    def data(rng, unbounded):
        return rng.normal()

    study = ss.Study(ss.grid(unbounded=[5, 6]), data, {"a": lambda x: {"low": 0, "high": 2}})
    cube = study.run(4)
    table = ss.to_table(ss.interval_length(cube))
    assert table[["unbounded", "value"]].to_numpy().tolist() == [[5, 2], [6, 2]]
