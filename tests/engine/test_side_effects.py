"""What a method does besides returning reaches no other replication, or the run says so."""

# ruff: noqa: NPY002

import functools
import inspect
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from simstudy.engine.executors.worker import Worker
from simstudy.engine.replication.supervision import other_thread_computes, turn

SERIAL = {"jobs": 1, "progress": False}
pytestmark = pytest.mark.filterwarnings("error::simstudy.StudyWarning")


def normal(rng):
    return rng.normal(size=20)


def study_of(method, design=({},), **options):
    return ss.Study(design, normal, {"m": method}, block_size=10, **options)


def halve(values):
    values *= 0.5
    return values[0]


@pytest.mark.parametrize(
    ("level", "change"),
    [
        (np.ones(3), halve),
        (pd.Series([1.0, 2.0]), halve),
        ([0.25, 0.5], list.pop),
        ({"start": (np.ones(2),)}, lambda level: halve(level["start"][0])),
    ],
)
def test_each_call_gets_its_own_level(level, change):
    study = study_of(lambda y, start: change(start), ss.grid(start={"x": level}))
    assert (study.run(30, **SERIAL)["value"] == 0.5).all()


def test_each_call_gets_its_own_setting():
    study = study_of(lambda y, lags: lags.pop() / 2, settings={"lags": [1, 2, 3]})
    cube = study.run(30, **SERIAL)
    assert (cube["value"] == 1.5).all()
    assert ss.provenance(cube)["settings"] == {"lags": [1, 2, 3]}


def test_numpys_error_mode_ends_with_the_call():
    def method(y):
        mode = np.geterr()["invalid"]
        np.seterr(all="raise")
        return y[0] if mode == "warn" else np.nan

    assert study_of(method).run(30, **SERIAL)["value"].notnull().all()


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.filterwarnings("ignore:a worker does not reproduce")
def test_state_that_is_not_copied_is_noticed(jobs):
    def shrinking(y, model):
        model.start *= 0.9 if y[0] > 1 else 1
        return y.mean() * model.start

    own = np.random.default_rng(5)

    def verdict(y):
        return abs(y.mean()) > np.quantile(abs(own.choice(y - y.mean(), (19, 20)).mean(1)), 0.9)

    design = ss.grid(model={"x": SimpleNamespace(start=1.0)})
    for study in (study_of(shrinking, design), study_of(verdict)):
        with pytest.warns(ss.StudyWarning, match="^method 'm' gave two results"):
            study.run(100, jobs=jobs, progress=False)


@pytest.mark.parametrize("generate", [normal, lambda rng: np.random.normal(size=20)])
def test_cached_global_draws_are_noticed(generate):
    critical = functools.cache(lambda n: np.abs(np.random.normal(size=n)).max())
    study = ss.Study([{}], generate, {"m": lambda y: y[0] / critical(len(y))})
    with pytest.warns(ss.StudyWarning, match="^method 'm' drew from a global random stream once"):
        study.run(20, **SERIAL)


def test_an_output_that_is_a_time_is_named():
    with pytest.warns(ss.StudyWarning, match=r"gives took .*timings\(cube\)"):
        study_of(lambda y: {"mean": y.mean(), "took": time.time_ns() % 10**9}).run(9, **SERIAL)


def test_a_method_may_change_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "work").mkdir()
    study_of(lambda y: os.chdir(tmp_path / "work") or y[0]).run(30, out="run", **SERIAL)
    assert Path.cwd() == tmp_path
    assert ss.status("run").finished


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    cube = study_of(np.mean).run(5, out="~/runs", **SERIAL)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "runs/cube.nc"), cube)
    xr.testing.assert_identical(ss.open_run("~/runs"), cube)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_methods_forks_have_the_programs_signal_handlers():
    before = signal.getsignal(signal.SIGTERM)

    def method(y):
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
        child.start()
        child.terminate()
        child.join()
        return y[0] if child.exitcode == -signal.SIGTERM else np.nan

    assert study_of(method).run(10, **SERIAL)["value"].notnull().all()
    assert signal.getsignal(signal.SIGTERM) is before


def test_an_inner_study_may_run_in_a_thread():
    def inner(y):
        study = ss.Study([{}], lambda rng: np.random.choice(y, 5), {"mean": np.mean})
        return study.run(3, **SERIAL)["value"].mean().item()

    def threaded(y):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(inner, y).result(timeout=120)

    xr.testing.assert_identical(
        study_of(threaded).run(2, **SERIAL), study_of(inner).run(2, **SERIAL)
    )


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_are_not_evaluated():
    scope = {}
    exec("def method(y: NotImported) -> float: return y[0]", scope)
    assert study_of(scope["method"]).run(3, **SERIAL)["value"].notnull().all()


def test_a_study_that_cannot_be_sent_waits_for_another_threads_turn(monkeypatch):
    unsendable = (x for x in ())
    refused = threading.Event()
    monkeypatch.setattr(Worker, "end_idle", refused.set)

    def method(y):
        return y[0] + sum(unsendable)

    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="stays in one process"):
        with turn(0):
            later = pool.submit(study_of(method).run, 3, **SERIAL)
            assert refused.wait(30)
        cube = later.result()
    xr.testing.assert_identical(cube, study_of(method).run(3, **SERIAL))


@pytest.mark.parametrize("is_stored", [False, True])
def test_threads_never_set_the_warning_filters_at_once(is_stored, monkeypatch, tmp_path):
    """The one that ends last would put back the other's filters, for good."""
    catch_warnings = warnings.catch_warnings
    were_free = []

    def noting(**options):
        if inspect.currentframe().f_back.f_globals["__name__"].startswith("simstudy."):
            with ThreadPoolExecutor(1) as pool:
                were_free.append(not pool.submit(other_thread_computes).result())
        return catch_warnings(**options)

    monkeypatch.setattr(warnings, "catch_warnings", noting)
    study_of(np.mean).run(3, out=tmp_path if is_stored else None, **SERIAL)
    assert set(were_free) == {False}
