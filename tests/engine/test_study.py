import re
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import simstudy as ss
from simstudy import Labelled, SimstudyError, Study, batched, grid, select
from tests.engine.studies import mixed, noise, z_test

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")


def test_results_are_the_same_for_any_workers_cells_methods_and_length():
    whole = mixed().run(45, seed=3, jobs=1)
    xr.testing.assert_identical(whole, mixed().run(45, seed=3, jobs=2))
    xr.testing.assert_equal(whole.isel(rep=slice(13)), mixed().run(13, seed=3))
    for method in mixed().methods:
        part = mixed().where(n=9).run(45, seed=3, methods=[method])
        for name in set(part) - {"truth"}:
            same = select(whole, n=9, method=[method])
            assert_array_equal(
                part[name],
                same[
                    next(v for v in same if v.startswith(name) and same[v].dims == part[name].dims)
                ],
            )
    assert not whole["statistic"].equals(mixed().run(45, seed=4)["statistic"])


def test_a_cells_data_depend_on_its_levels_only():
    def first(design):
        return (
            Study(design, lambda rng, n: rng.random(), {"x": float}).run(3)["value"].values.ravel()
        )

    assert_array_equal(first(grid(n=500, a="x")), first([{"a": "x", "n": np.int64(500)}]))
    assert_array_equal(first(grid(n=500, a="x")), first(grid(a=["w", "x"], n=500.0))[3:])


def test_shared_noise_stays_aligned_when_cells_take_different_amounts():
    study = Study(grid(n=[3, 50], k=[1, 2]), noise, {"first": lambda x: x[0]}, share_noise=["n"])
    values = study.run(150)["value"]
    assert_array_equal(values.sel(n=3), values.sel(n=50))
    assert not np.isin(values.sel(k=1), values.sel(k=2)).any()


def test_a_method_may_change_its_input():
    def vandal(x):
        x *= 0
        return x.sum(axis=-1)

    many = batched(lambda rng, size: rng.random((size, 4)) + 1)
    for generate in (many, lambda rng: rng.random(4) + 1):
        methods = {
            "a": vandal,
            "b": batched(lambda x: vandal(x)),
            "c": np.min,
            "d": batched(lambda x: x.min(axis=1)),
        }
        assert (Study([{}], generate, methods).run(5)["value"][0, 2:] > 1).all()


def test_batched_functions_are_called_once_for_a_block():
    calls = []

    @batched
    def generate(rng, size):
        calls.append(size)
        return rng.random((size, 2)), rng.random(size)

    Study([{}], generate, {"m": batched(lambda pair: pair[0][:, 0] + pair[1])}).run(250, jobs=1)
    assert calls == [100] * 4  # a trial, and three blocks


def test_designs_and_levels():
    design = grid(
        law={"normal": np.random.Generator.normal, "flat": np.random.Generator.uniform},
        lag=[None, 2],
        flag=[True, False],
    )
    cube = Study(design, lambda rng, law, lag: law(rng) + (lag or 0), {"x": float}).run(200)
    assert cube["value"].dims == ("law", "lag", "flag", "method", "rep")
    assert 2 < cube["value"].sel(law="flat", lag="2", flag=True).min() < 2.1
    assert len(design.without(law="flat", lag=None)) == 6
    assert len(design.without(lambda cell: cell["lag"] is None)) == 4
    union = grid(p="a", n=[1, 2]) + grid(p="b", n=[1, 2], stay=[0.3, 0.9])
    assert [
        len(union.where(**w))
        for w in ({"stay": "0.9"}, {"stay": 0.9, "n": 1}, {"stay": 0.9, "p": ["a", "b"]})
    ] == [2, 1, 4]


def test_labels_that_differ_between_cells_are_joined():
    study = Study(
        grid(k=[2, 3]),
        lambda rng, k: k,
        {"m": lambda k_: pd.Series(1.0, pd.Index(list("cab")[3 - k_ :], name="v"))},
    )
    assert study.run(2)["value"].sum("rep").squeeze().to_pandas().to_dict("list") == {
        "a": [2, 2],
        "b": [2, 2],
        "c": [0, 2],
    }


def test_failures_are_recorded_and_never_count_as_acceptances():
    def method(x):
        if x < 0.2:
            raise ZeroDivisionError("small")
        return np.inf if x > 0.9 else 0.0

    @batched
    def together(x):
        if (x < 0.2).any():
            raise ZeroDivisionError("small")
        return np.where(x > 0.9, np.nan, 0.0)

    with pytest.warns(ss.FailureWarning, match="replications failed"):
        cube = Study(
            [{}], lambda rng: rng.random(), {"x": float, "one": method, "many": together}
        ).run(300)
    x, failed = cube["value"][0, 0], ss.failures(cube)
    for name in ("one", "many"):
        by_message = failed[failed["method"] == name].groupby("message")["rep"].apply(list)
        assert by_message.to_dict() == {
            "ZeroDivisionError: small": list(np.flatnonzero(x < 0.2)),
            "value is not finite": list(np.flatnonzero(x > 0.9)),
        }
        rate = select(ss.rejection_rate(cube), method=name)
        assert (rate["value"], rate["n_valid"]) == (1, ((x >= 0.2) & (x <= 0.9)).sum())


def test_a_study_in_which_everything_fails_stops_early():
    calls = []
    study = Study(grid(n=[1, 2]), noise, {"m": lambda x: calls.append(1) or 1 / 0})
    with pytest.raises(SimstudyError, match=r"every replication failed.*ZeroDivisionError"):
        study.run(100_000)
    assert len(calls) <= 201
    one_bad_cell = Study(grid(n=[-1, 2]), noise, {"m": np.sum}).run(5)
    assert ss.failures(one_bad_cell)["message"].str.startswith("generator: ValueError").sum() == 5


def test_replay():
    study = mixed()
    cube = study.run(30, seed=2)
    replay = study.replay({"n": 9, "mean": 0.5}, 23, seed=2)
    stored = select(cube, n=9, mean=0.5).isel(cell=0, rep=23)
    assert replay.run("z")["statistic"] == stored["statistic"][0]
    assert replay.run("resampled") == stored["value"][1]
    assert replay.run("weighted")["total"] == stored["total"][3]
    row = ss.failures(cube).iloc[-1]
    with pytest.raises(RuntimeError, match="too large"):
        study.replay(dict(row[["n", "mean"]]), row["rep"], seed=2).run(row["method"])


def test_stopping_at_a_precision():
    study = Study(grid(mean=[0, 0.4, 9], n=16), noise, {"z": z_test}, block_size=20)
    cube = study.run(5000, precision=0.01, jobs=1)
    xr.testing.assert_identical(cube, study.run(5000, precision=0.01, jobs=2))
    rates = ss.rejection_rate(cube).squeeze()
    assert (rates["mcse"] <= 0.01).all()
    assert (
        200 <= rates["n_valid"][2] < rates["n_valid"][0] < 1000 < 2400 < rates["n_valid"][1] < 3000
    )
    assert ss.rejection_rate(study.run(300, precision=0.001))["n_valid"].max() == 300


def test_provenance_survives_saving(tmp_path):
    settings = {"none": None, "flag": False, "list": [1, "a"], "big": 2**100}
    cube = Study(grid(n=3, flag_=[True, False]), noise, {"z": z_test}, settings=settings).run(
        2, seed=2**127 + 1
    )
    cube.to_netcdf(tmp_path / "cube.nc")
    again = xr.load_dataset(tmp_path / "cube.nc")
    xr.testing.assert_identical(again, cube)
    facts = ss.provenance(again)
    assert (facts["settings"], facts["seed"], facts["versions"]["numpy"]) == (
        settings,
        2**127 + 1,
        np.__version__,
    )


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from simstudy import *\nprint('once')\nshift = 5\n"
        "cube = Study(grid(n=[2]), lambda rng, n: rng.random(n), {'m': lambda x: x[0] + "
        "shift}).run(300, jobs=2)\n"
        "print(round(float(mean(cube).value.squeeze()) - 0.5))\n"
    )
    assert subprocess.run(
        [sys.executable, script], capture_output=True, text=True, check=True
    ).stdout.split() == ["once", "5"]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Study(grid(m=[1]), noise, {"z": z_test}), "the generator needs 'n'"),
        (lambda: grid(a=[0, False]), "share the label"),
        (lambda: grid(n=1, p={"x": 1}) + grid(n=2, p={"x": 2}), "share the label"),
        (lambda: Study([{}], lambda rng: rng.integers(1, 3), {"m": np.ones}).run(50), "same names"),
        (lambda: Study(grid(n=1, means=2), noise, {"z": z_test}), "did you mean 'mean'"),
        (lambda: grid(rep=[1]), "cannot name a factor"),
        (lambda: grid(a=[object()]), "needs a label"),
        (lambda: ss.Design([{"a": Labelled("x", 1)}, {"a": Labelled("x", 2)}]), "share the label"),
        (lambda: grid(a=range(2000), b=range(2000)), "4,000,000 cells, past the limit"),
        (lambda: mixed().where(n=6), "choose from 5, 9, 7"),
        (lambda: mixed().run(methods=["t"]), "unknown method 't'; choose from z"),
        (lambda: mixed().run(0), "reps must be"),
        (lambda: mixed().run(seed=-1), "seed must be"),
        (lambda: mixed().run(10**12), r"need about [\d,.]+ GB"),
        (lambda: mixed(truth=lambda: 1 / 0).run(1), "truth or extras: ZeroDivisionError"),
    ],
)
def test_bad_requests(attempt, cause):
    with pytest.raises(SimstudyError, match=cause):
        attempt()


Pair = namedtuple("Pair", "y x")


@pytest.mark.parametrize("pack", [Pair, lambda y, x: (y, x), lambda y, x: {"y": y, "x": x}])
@pytest.mark.parametrize("in_batches", [False, True])
def test_samples_of_several_arrays_reach_both_kinds_of_method(pack, in_batches):
    def generate(rng, size=None):
        x = rng.standard_normal((size, 3) if size else 3)
        return pack(2 * x, x)

    def slope(data):
        assert type(data) is type(pack(0, 0))
        y, x = (data["y"], data["x"]) if isinstance(data, dict) else data
        return (x * y).sum(axis=-1) / (x * x).sum(axis=-1)

    methods = {"plain": slope, "batched": batched(lambda data: slope(data))}
    generator = batched(generate) if in_batches else lambda rng: generate(rng)
    assert_array_equal(Study([{}], generator, methods).run(7, jobs=1)["value"].squeeze(), 2)


def test_pandas_results_keep_their_labels():
    table = pd.DataFrame([[1.0, 2], [3, 4]], pd.Index(["a", "b"], name="row"), [10, 20])
    methods = {"m": lambda x: {"table": table.rename_axis(columns="column"), "first": table[10]}}
    cube = Study([{}], lambda rng: rng.random(), methods).run(2)
    assert (cube["table"].sel(row="b", column=10) == 3).all()
    assert (cube["first"].sel(row="b") == 3).all()


def test_a_terminal_gets_a_bar_with_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr("simstudy.engine.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    Study(grid(n=5), noise, {"z": z_test}, name="[b]old", block_size=10).run(30, jobs=1)
    assert re.search(r"\[b\]old.*30/30.*0:00:00 left", capsys.readouterr().err)
