"""Quantiles and frequencies, against NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simstudy as ss
from simstudy.report import journal_table


def run(methods, design=None):
    study = ss.Study(design or ss.grid(n=[3, 9]), lambda rng, n: rng.normal(size=n), methods)
    return study.run(200, jobs=1, progress=False)


def positives(x):
    return int((x > 0).sum())


def test_quantiles_of_each_label_without_the_dropped():
    cube = run({"ends": lambda x: pd.Series({"min": x.min(), "max": x.max()})})
    cube = ss.given(cube, cube["value"].sel(dim0="max") > 0.2)
    expected = np.nanquantile(cube["value"], [0.9, 0.25], axis=cube["value"].get_axis_num("rep"))
    found = ss.quantile(cube, [0.9, 0.25])
    assert_allclose(found["value"].transpose("quantile", ...), expected)
    assert_allclose(ss.quantile(cube, 0.25)["value"], expected[1])
    assert len(ss.to_table(found)) == 8
    assert f"{expected[0, 0, 0, 1]:.3f}" in journal_table(found).to_markdown()


def test_a_quantile_beyond_the_replications_has_no_error():
    with pytest.warns(ss.MeasureWarning, match="too few replications"):
        found = ss.quantile(run({"mean": np.mean}), [0.5, 0.999])
    assert_array_equal(found["mcse"].isnull(), [[[False, True]]] * 2)


@pytest.mark.parametrize("q", [0, 95, [], "0.5", [0.5, np.nan], None])
def test_q_is_a_probability(q):
    with pytest.raises(ss.SimstudyError, match="between 0 and 1"):
        ss.quantile(run({"mean": np.mean}), q)


def test_frequencies_however_the_numbers_are_returned():
    methods = {"count": positives, "shifted": lambda x: {"estimate": positives(x) + 2}}
    cube = run(methods | {"mean": np.mean})
    with pytest.warns(ss.MeasureWarning, match="'mean'.* not whole numbers"):
        found = ss.frequencies(cube)
    table = ss.to_table(found)
    assert set(table["method"]) == set(methods)
    assert (table["n_valid"] == 200).all()
    assert (np.diff(found["outcome"]) > 0).all()
    assert_allclose(table.groupby(["n", "method"])["value"].sum(), 1)
    shifted = ss.select(cube, method="shifted")["estimate"].to_numpy()
    shares = (shifted[..., None] == found["outcome"].to_numpy()).mean(axis=1)
    assert_allclose(ss.select(found, method="shifted")["value"], shares)
    assert_allclose(ss.select(found, method="shifted")["mcse"] ** 2, shares * (1 - shares) / 200)
    assert f"{shares[0, 3]:.3f}" in journal_table(found, columns="outcome").to_markdown()


def test_frequencies_of_a_named_output_beside_a_factor_called_outcome():
    design = [{"n": 2, "outcome": "a"}, {"n": 3, "outcome": "b"}]
    cube = run({"m": lambda x: {"estimate": x.mean(), "lag": positives(x)}}, design)
    table = ss.to_table(ss.frequencies(cube, name="lag"))
    assert table["outcome_result"].tolist() == [0, 1, 2, 3] * 2
    assert table["value"][3] == 0
    with pytest.raises(ss.SimstudyError, match="name="):
        ss.frequencies(cube)
