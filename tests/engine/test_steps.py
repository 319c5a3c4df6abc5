"""Shared steps: each is computed once, and is known to every part of the engine."""

import itertools
import os
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize, rosen

import simstudy as ss

QUIET = {"jobs": 1, "progress": False}


def normal(rng):
    return rng.normal(size=5)


@ss.batched
def normals(rng, size):
    return rng.normal(size=(size, 5))


def values(cube, method):
    return ss.select(cube, method=method)["value"].to_numpy().ravel()


def marked(function, is_batched):
    return ss.batched(function) if is_batched else function


@pytest.mark.parametrize("kinds", list(itertools.product([False, True], repeat=4)))
def test_batched_and_plain_functions_mix(kinds):
    steps = {
        "mean": marked(lambda x: x.mean(axis=-1), kinds[1]),
        "both": marked(lambda x, mean, k: {"gap": k * (x[..., 0] - mean)}, kinds[2]),
    }
    methods = {
        "shared": marked(lambda x, both, mean: both["gap"] + mean, kinds[3]),
        "first": marked(lambda mean: mean, not kinds[3]),
        "direct": lambda x, k: k * (x[0] - x.mean()) + x.mean(),
        "plain mean": lambda x: x.mean(),
    }
    generate = normals if kinds[0] else normal
    study = ss.Study(ss.grid(k=3), generate, methods, steps=steps, block_size=4)
    cube = study.run(10, **QUIET)
    np.testing.assert_allclose(values(cube, "shared"), values(cube, "direct"))
    np.testing.assert_allclose(values(cube, "first"), values(cube, "plain mean"))
    again = study.replay({"k": 3}, 6).run("shared")
    assert (again["value"] if kinds[3] else again) == values(cube, "shared")[6]


@pytest.mark.parametrize("is_batched", [False, True])
def test_a_step_is_computed_once_and_only_if_needed(is_batched):
    calls = itertools.count()
    steps = {"ticket": lambda x: float(next(calls)), "idle": lambda x: pytest.fail("not needed")}
    methods = {
        "a": lambda x, ticket: ticket,
        "b": marked(lambda x, ticket: ticket, is_batched),
        "c": lambda x, idle: 0.0,
    }
    with pytest.warns(ss.StudyWarning, match="two results"):
        cube = ss.Study([{}], normal, methods, steps=steps).run(20, methods=["a", "b"], **QUIET)
    np.testing.assert_array_equal(values(cube, "a"), values(cube, "b"))
    assert set(ss.timings(cube)["method"]) == {"(generator)", "(step ticket)", "a", "b"}


@pytest.mark.parametrize("kinds", list(itertools.product([False, True], repeat=2)))
def test_a_failed_step_fails_only_its_users(kinds):
    def first(x):
        if np.any(x[..., 0] > 0.5):
            raise ValueError("too large")
        return x[..., 0]

    steps = {"first": marked(first, kinds[0]), "twice": lambda x, first: 2 * first}
    methods = {"user": marked(lambda x, twice: twice, kinds[1]), "other": lambda x: 2 * x[0]}
    study = ss.Study([{}], normal, methods, steps=steps, block_size=8)
    with pytest.warns(ss.FailureWarning, match="step 'first': ValueError: too large"):
        cube = study.run(20, **QUIET)
    other = values(cube, "other")
    assert np.isfinite(other).all()
    np.testing.assert_array_equal(values(cube, "user"), np.where(other > 1, np.nan, other))
    with pytest.raises(ValueError, match="too large"):
        study.replay({}, int(other.argmax())).run("user")


@pytest.mark.parametrize("is_batched", [False, True])
def test_nothing_alters_a_result_for_another(is_batched):
    scratch = np.empty(5)

    def centred(x):
        x -= x.mean()
        scratch[:] = x
        return {"x": scratch}

    def vandal(x, centred):
        centred["x"] *= 0
        return x[..., 0]

    methods = {
        "vandal": marked(vandal, is_batched),
        "user": lambda x, centred: centred["x"][0],
        "direct": lambda x: x[0] - x.mean(),
    }
    cube = ss.Study([{}], normal, methods, steps={"centred": centred}).run(10, **QUIET)
    np.testing.assert_array_equal(values(cube, "user"), values(cube, "direct"))


def test_a_step_has_a_stream_of_its_own_by_its_name():
    def draw(x, rng):
        return rng.normal()

    methods = {"u": draw, "of u": lambda u: u, "of v": lambda v: v, "data": lambda x: x[0]}
    cube = ss.Study([{}], normal, methods, steps={"u": draw, "v": draw}).run(10, **QUIET)
    assert len(np.unique(cube["value"])) == 40
    alone = ss.Study([{}], normal, {"m": lambda v: v}, steps={"v": draw}).run(10, **QUIET)
    np.testing.assert_array_equal(values(alone, "m"), values(cube, "of v"))


def test_a_changed_step_or_setting_makes_its_users_stale(tmp_path):
    def run(step, scale=1, **options):
        steps = {"level": step, "scaled": lambda level, scale: scale * level}
        methods = {"user": lambda scaled: scaled, "other": lambda x: x[0]}
        study = ss.Study([{}], normal, methods, steps=steps, settings={"scale": scale})
        return study.run(10, out=tmp_path, **QUIET, **options)

    run(lambda x: x[0])
    with pytest.raises(ss.SimstudyError, match="step 'level' has changed"):
        run(lambda x: -x[0])
    cube = run(lambda x: -x[0], on_mismatch="recompute")
    np.testing.assert_array_equal(values(cube, "user"), -values(cube, "other"))
    run(lambda x: -x[0], 2, on_mismatch="recompute", methods=["other"])
    cube = run(lambda x: -x[0], 2)
    np.testing.assert_array_equal(values(cube, "user"), -2 * values(cube, "other"))


def test_a_steps_warning_counts_once():
    def noisy(x):
        if x[0] > 0:
            warnings.warn("positive", stacklevel=1)
        return x[0]

    methods = {"a": lambda fit: fit, "b": lambda fit: fit}
    with pytest.warns(ss.ReplicationWarning):
        cube = ss.Study([{}], normal, methods, steps={"fit": noisy}).run(20, **QUIET)
    rows = ss.warnings_of(cube)[["method", "count"]].to_numpy().tolist()
    assert rows == [["(step fit)", (values(cube, "a") > 0).sum()]]


def test_a_fit_that_did_not_converge_in_a_step_is_counted():
    def fit(x):
        return minimize(
            rosen, x[:2], method="Nelder-Mead", options={"maxiter": 1 if x[0] > 0 else 999}
        )

    methods = {"user": lambda fit: fit.fun, "first": lambda x: x[0]}
    with pytest.warns(ss.ReplicationWarning, match="did not converge"):
        cube = ss.Study([{}], normal, methods, steps={"fit": fit}).run(6, **QUIET)
    assert ss.warnings_of(cube)["count"].item() == (values(cube, "first") > 0).sum()


def test_a_step_that_crashes_its_worker_fails_only_its_users():
    methods = {"user": lambda fit: fit, "other": lambda x: x[0]}
    fatal = ss.Study([{}], normal, {"other": methods["other"]}).replay({}, 3).data[0]
    steps = {"fit": lambda x: os._exit(1) if x[0] == fatal else x[0]}
    with pytest.warns(ss.FailureWarning, match="1 replications failed.*step 'fit': Aborted"):
        cube = ss.Study([{}], normal, methods, steps=steps).run(6, jobs=2, progress=False)
    other = values(cube, "other")
    np.testing.assert_array_equal(values(cube, "user"), np.where(other == fatal, np.nan, other))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": {"n": np.sort}}, "name is taken"),
        ({"steps": {"rng": np.sort}}, "name is taken"),
        ({"steps": {"my fit": np.sort}}, "cannot name a step"),
        ({"steps": [np.sort]}, "dict of named functions"),
        ({"steps": {"fit": 1}}, "must be a function"),
        ({"steps": {"u": lambda x, v=0: v, "v": np.sort}}, "only earlier steps"),
        ({"steps": {"u": lambda x, typo: x}}, "step 'u' needs 'typo'"),
        ({"steps": {"u": np.sort}, "truth": lambda u: u}, "truth cannot take the step"),
    ],
)
def test_bad_steps_are_refused(options, message):
    with pytest.raises(ss.SimstudyError, match=message):
        ss.Study(ss.grid(n=1), normal, {"m": np.mean}, **options)


def test_a_batched_step_that_returns_a_dataset_is_told_what_to_return():
    steps = {"fit": ss.batched(lambda y: xr.Dataset({"a": ("row", y)}))}
    study = ss.Study([{}], lambda rng: rng.random(), {"m": lambda fit: fit["a"]}, steps=steps)
    with pytest.raises(ss.SimstudyError, match="cannot be a Dataset; return a dict of arrays"):
        study.run(3, jobs=1)
