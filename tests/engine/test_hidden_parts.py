"""Hidden parts of a sample, and the truth that differs by replication."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from tests.engine.test_steps import QUIET, marked, values


def one(rng, n=25):
    mu = rng.normal()
    return ss.Sample(mu + rng.normal(size=n), mu=mu, path=np.arange(rng.integers(1, 5)))


@ss.batched
def many(rng, size):
    mu = rng.normal(size=size)
    return ss.Sample(mu[:, None] + rng.normal(size=(size, 25)), mu=mu)


def mean(x):
    return {"estimate": x.mean(), "se": 0.2}


@pytest.mark.parametrize("kinds", list(itertools.product([False, True], repeat=3)))
def test_only_functions_that_name_a_part_get_it(kinds):
    def vandal(x, mu):
        mu *= 0
        return mu

    methods = {
        "vandal": marked(vandal, kinds[1]),
        "blind": marked(lambda x, **others: x.mean(axis=-1) + len(others), kinds[1]),
        "oracle": marked(lambda x, mu=0.0: x.mean(axis=-1) - mu, kinds[1]),
        "by step": lambda error: error,
    }
    study = ss.Study(
        [{}],
        many if kinds[0] else one,
        methods,
        steps={"error": lambda x, mu: x.mean() - mu},
        truth=marked(lambda mu: mu, kinds[2]),
        block_size=4,
    )
    cube = study.run(10, **QUIET)
    assert cube["truth"].dims == (*cube["status"].dims[:-2], "rep")
    assert list(cube["method"]) == list(methods)
    errors = values(cube, "blind") - cube["truth"].to_numpy().ravel()
    np.testing.assert_allclose(values(cube, "oracle"), errors)
    np.testing.assert_allclose(values(cube, "by step"), errors)
    replay = study.replay({}, 5)
    assert replay.data.mean() == pytest.approx(values(cube, "blind")[5])
    assert replay.run("by step") == values(cube, "by step")[5]


def test_the_truth_is_the_same_through_extension_and_shards(tmp_path):
    def truth(mu, n):
        return pd.Series({"a": mu, "b": n})

    methods = {"m": lambda x, mu, n: {"estimate": pd.Series({"b": n, "a": mu})}}
    study = ss.Study(ss.grid(n=[3, 4]), one, methods, truth=truth, block_size=4)
    whole = study.run(10, **QUIET)
    assert whole["truth"].dims[:2] == ("n", "rep")
    assert (whole["estimate"] == whole["truth"]).all()
    study.run(3, out=tmp_path / "run", **QUIET)
    xr.testing.assert_equal(study.run(10, out=tmp_path / "run", **QUIET), whole)
    shards = [tmp_path / "1", tmp_path / "2"]
    for number, folder in enumerate(shards, 1):
        part = study.run(10, out=folder, shard=(number, 2), **QUIET)
        assert ((part["estimate"] == part["truth"]) | (part["status"] != 0)).all()
    xr.testing.assert_equal(ss.merge(shards, out=tmp_path / "all"), whole)


def test_a_changed_truth_is_computed_again(tmp_path):
    def run(truth, **options):
        study = ss.Study([{}], one, {"m": lambda x, mu: mu}, truth=truth)
        return study.run(5, out=tmp_path, **QUIET, **options)

    run(lambda mu: mu)
    with pytest.raises(ss.SimstudyError, match="the truth has changed"):
        run(lambda mu: -mu)
    cube = run(lambda mu: -mu, on_mismatch="recompute")
    np.testing.assert_array_equal(cube["truth"].to_numpy().ravel(), -values(cube, "m"))
    assert "rep" not in run(1.0, on_mismatch="recompute")["truth"].dims


def test_the_truth_outlasts_a_failed_method_but_not_a_failed_generator():
    def fragile(rng):
        mu = rng.normal()
        return ss.Sample(np.array([mu] if mu < 0.5 else [])[0], mu=mu)

    methods = {"sound": lambda x: x, "weak": lambda x: x if x < 0 else np.nan}
    with pytest.warns(ss.FailureWarning):
        cube = ss.Study([{}], fragile, methods, truth=lambda mu: mu, block_size=2).run(30, **QUIET)
    np.testing.assert_array_equal(cube["truth"].to_numpy().ravel(), values(cube, "sound"))
    assert set(ss.failures(cube)["method"]) == set(methods)


def test_measures_use_each_replications_truth():
    cube = ss.Study([{}], one, {"mean": mean}, truth=lambda mu: mu).run(1000, **QUIET)
    for measure, right in (ss.rmse, 0.2), (ss.coverage, 0.95):
        found = measure(cube)
        assert abs(found["value"].item() - right) < 4 * found["mcse"].item()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": ss.grid(mu=1)}, "mu cannot name a hidden part"),
        ({"settings": {"mu": 1}}, "mu cannot name a hidden part"),
        ({"steps": {"mu": np.sort}}, "mu cannot name a hidden part"),
        ({"methods": {"m": lambda x, nu: nu}}, "needs 'nu'.*hidden parts mu, path"),
        ({"methods": {"m": lambda mu: mu}}, "first argument"),
        ({"truth": lambda mu=0: mu}, "remove the default"),
        ({"truth": lambda mu: [1.0][int(mu > 0)]}, "truth: IndexError"),
        ({"generate": ss.batched(lambda rng, size: ss.Sample(np.ones(size), mu=1))}, "leading"),
    ],
)
def test_what_would_mislead_is_refused(options, message):
    arguments = {"design": [{}], "generate": one, "methods": {"m": mean}} | options
    with pytest.raises(ss.SimstudyError, match=message):
        ss.Study(**arguments).run(20, **QUIET)


def test_a_part_that_one_cell_lacks_is_refused_there():
    def generate(rng, known):
        return one(rng) if known else rng.normal(size=25)

    def study(**options):
        return ss.Study(ss.grid(known=[0, 1]), generate, {"m": lambda x, mu: mu}, **options)

    with pytest.raises(ss.SimstudyError, match="needs 'mu'"):
        study().run(5, **QUIET)
    cube = study(applies=lambda method, known: known).run(5, **QUIET)
    assert np.isfinite(cube["value"]).sum() == 5
