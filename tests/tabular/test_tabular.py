"""Long tables to cubes and back, against pandas' own grouping."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy
from simstudy import SimstudyError, failures, from_replications, provenance, to_replications


def long_table(reps=30):
    levels = {"n": [100, 50], "dgp": ["none", "ar"], "rep": range(1, reps + 1)}
    index = pd.MultiIndex.from_product([*levels.values(), ["ols", "iv"]], names=[*levels, "method"])
    rng = np.random.default_rng(1)
    values = {"estimate": rng.normal(0.5, 1, len(index)), "se": rng.uniform(0.5, 1, len(index))}
    return pd.DataFrame(values, index).reset_index()


def assert_bias(cube, frame, truth=0.5, by=("n", "dgp", "method")):
    errors = (frame["estimate"] - truth).groupby([frame[name] for name in by])
    found = simstudy.to_table(simstudy.bias(cube)).set_index(list(by)).sort_index()
    expected = errors.agg(["mean", "sem", "count"])
    np.testing.assert_allclose(found[["value", "mcse", "n_valid"]], expected)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: frame.drop(columns="rep"),
        lambda frame: frame.replace({"method": {"ols": "t", "iv": "T"}}),
        lambda frame: frame.assign(rep=np.arange(len(frame)) // 2),
        lambda frame: frame.assign(rep=np.arange(len(frame))),
        lambda frame: frame.query("n == 50 or dgp == 'ar'"),
        lambda frame: frame.query("n == 50 or rep <= 7"),
        lambda frame: frame.query("n == 50 or method == 'iv'"),
        lambda frame: frame.reset_index(names="Unnamed: 0"),
    ],
)
def test_designs_and_numberings_lose_no_row_and_invent_no_failure(change):
    frame = change(long_table())
    cube = from_replications(frame, 0.5)
    assert_bias(cube, frame)
    assert failures(cube).empty
    assert cube.sizes["rep"] == 30


def test_missing_values_and_rows_are_failures():
    frame = long_table()
    frame.loc[0, "estimate"] = frame.loc[3, "se"] = np.nan
    cube = from_replications(frame.drop(index=4), 0.5)
    assert failures(cube)[["method", "rep", "message"]].to_numpy().tolist() == [
        ["ols", 1, "missing estimate"],
        ["ols", 3, "the table has no row"],
        ["iv", 2, "missing se"],
    ]
    assert_bias(cube, frame.drop(index=[0, 3, 4]))


def test_a_method_need_not_give_every_result():
    frame = long_table()
    frame.loc[frame["method"] == "iv", "se"] = np.nan
    assert failures(from_replications(frame, 0.5)).empty


def test_truth_by_cell_method_and_replication():
    frame = long_table()
    drawn = np.random.default_rng(2).normal(size=len(frame))
    for truth in (frame["n"] / 100, 1.0 * (frame["method"] == "iv"), drawn):
        assert_bias(from_replications(frame.assign(truth=truth)), frame, truth)


def test_a_truth_that_alone_tells_cells_apart_is_a_factor():
    frame = long_table().assign(rep=lambda frame: frame.index // 2)
    assert_bias(from_replications(frame, "n"), frame, frame["n"])


def test_factors_with_the_names_of_the_cube_are_renamed_and_said_to_be():
    frame = long_table().rename(columns={"n": "value", "dgp": "a/b"})
    facts = provenance(from_replications(frame, 0.5))
    assert facts["factors"] == ["value_factor", "a_b"]
    assert "factor value_factor (column 'value'): 50, 100" in facts["reading"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: f.drop(columns="n"), "rows 0 and 120 are the same replication"),
        (lambda f: f.assign(seconds=f["se"]), "'seconds' would be a factor with 240 levels"),
        (lambda f: f.rename(columns={"rep": "i"}), "'i' would be .* a single replication"),
        (lambda f: f.assign(lag=f["se"] > 0.7), "'lag' changes from one replication"),
        (lambda f: f.assign(rep=f["se"] > 0.7).rename(columns={"rep": "ok"}), "'ok' changes"),
        (lambda f: f.assign(n=f["n"].mask(f.index == 7)), "row 7 is the only replication"),
        (lambda f: f.assign(method=f["method"].mask(f.index == 7, "IV")), "look like one"),
        (lambda f: f.assign(se=-f["se"]), "impossible for se"),
        (lambda f: f.assign(pvalue=5), "impossible for pvalue"),
        (lambda f: f.assign(lower=1, upper=0), "exchange"),
        (lambda f: f.assign(lower=1), "both limits"),
        (lambda f: f.assign(estimate="x"), "is text"),
        (lambda f: f.assign(truth=1), "says otherwise"),
        (lambda f: f.assign(method=None), "the method is missing"),
        (lambda f: f.drop(columns="estimate"), "no column is called estimate"),
    ],
)
def test_refusals_name_the_cause(change, cause):
    with pytest.raises(SimstudyError, match=cause):
        from_replications(change(long_table()), 0.5)


def generate(rng, n):
    return rng.normal(size=n)


def plain(data):
    if data[0] > 1:
        raise ValueError("too large")
    return {"estimate": data.mean(), "se": data.std(), "lag": np.nan if data[1] > 0 else 2.0}


def labelled(data):
    estimate = pd.Series({"b": data[0], "a": data[1]})
    return {"estimate": estimate, "lower": estimate - 1, "upper": estimate + 1, "pvalue": 0.5}


def matrix(data):
    return data[:4].reshape(2, 2)


def tabled(data):
    return pd.DataFrame({"estimate": data[:2], "se": 1.0}, ["b", "a"])


def named(data):
    return {"a": data[0], "b": data[1]}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("methods", "truth"),
    [
        ([plain], 0.1),
        ([labelled], {"a": 1.0, "b": 2.0}),
        ([labelled], [2.0, 1.0]),
        ([named], {"a": 1.0, "b": 2.0}),
        ([plain, labelled, matrix], 0.1),
        ([matrix], None),
        ([matrix], [[1.0, 2.0], [3.0, 4.0]]),
        ([tabled], {"a": 1.0, "b": 2.0}),
        ([tabled], [2.0, 1.0]),
        ([named], [1.0, 2.0]),
    ],
)
def test_round_trip_of_a_run(methods, truth):
    methods = {method.__name__: method for method in methods}
    study = simstudy.Study(
        generate=generate, methods=methods, design=simstudy.grid(n=[9, 5]), truth=truth
    )
    cube = study.run(reps=12, jobs=1, progress=False)
    back = from_replications(to_replications(cube))
    outputs = [name for name in cube if name not in ("truth", "status")]
    xr.testing.assert_equal(back[outputs], cube[outputs])
    pd.testing.assert_frame_equal(failures(back), failures(cube))
    tables = [simstudy.to_table(simstudy.summarise(found)) for found in (back, cube)]
    pd.testing.assert_frame_equal(*tables)
