"""Warnings and times: counted, kept through every kind of run, and outside the cube."""

# ruff: noqa: NPY002

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from simstudy.engine.replication import supervision
from simstudy.studies import write_report

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.ReplicationWarning")
SERIAL = {"jobs": 1, "progress": False}


def generate(rng, mean):
    x = mean + rng.normal()
    if x < -1:
        warnings.warn("low", stacklevel=1)
    return x


def touchy(x):
    for _ in range(2 if x > 1 else 0):
        warnings.warn("high <b>", RuntimeWarning, stacklevel=1)
    return x


STUDY = ss.Study(ss.grid(mean=[0, 1]), generate, {"touchy": touchy, "calm": float}, block_size=10)


def check_counts(cube):
    expected = []
    for mean in (0, 1):
        x = cube["value"].sel({"mean": mean, "method": "calm"}).to_numpy()
        for method, message, hit in (
            ("(generator)", "UserWarning: low", x < -1),
            ("touchy", "RuntimeWarning: high <b>", x > 1),
        ):
            if hit.any():
                expected.append([mean, method, message, hit.sum(), hit.argmax()])
    assert expected
    assert ss.warnings_of(cube).to_numpy().tolist() == expected


def test_warnings_are_counted_and_shown_once():
    with warnings.catch_warnings(record=True, action="default") as caught:
        cube = STUDY.run(95, **SERIAL)
    assert [warning.category for warning in caught] == [ss.ReplicationWarning]
    assert caught[0].filename == __file__
    check_counts(cube)


def test_warnings_survive_resuming_shrinking_merging_and_reporting(tmp_path):
    for reps in (25, 60, 33):
        check_counts(STUDY.run(reps, out=tmp_path / "run", **SERIAL))
    for number in (1, 2):
        STUDY.run(33, shard=(number, 2), out=tmp_path / str(number), **SERIAL)
    merged = ss.merge([tmp_path / "1", tmp_path / "2"], out=tmp_path / "all")
    check_counts(ss.open_run(tmp_path / "all"))
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "run/warnings.csv"), ss.warnings_of(merged)
    )
    page = write_report(tmp_path / "all").read_text(encoding="utf-8")
    assert "high &lt;b&gt;" in page
    assert "Milliseconds for a replication" in page


@pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
def test_filters_mean_the_same_on_every_worker():
    distributed = pytest.importorskip("distributed")
    methods = STUDY.methods | {"log": np.log, "global": lambda x: np.random.normal(size=9999)[-1]}
    study = ss.Study(STUDY.design, generate, methods, block_size=10)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=3, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        warnings.filterwarnings("error", "high", RuntimeWarning)
        warnings.filterwarnings("ignore", "low")
        with np.errstate(invalid="raise"):
            cube, *others = (
                study.run(60, **o) for o in (SERIAL, {"jobs": 2}, {"scheduler": client})
            )
    causes = {message.partition(":")[0] for message in ss.failures(cube)["message"]}
    assert causes == {"RuntimeWarning", "FloatingPointError"}
    for other in others:
        xr.testing.assert_identical(other, cube)
        assert ss.warnings_of(other).empty


def test_messages_are_bounded_and_all_counted():
    def chatty(x):
        warnings.warn(f"at {x}", stacklevel=1)
        return x

    def muting(x):
        warnings.simplefilter("ignore")
        return x

    study = ss.Study([{}], lambda rng: rng.normal(), {"muting": muting, "chatty": chatty})
    table = ss.warnings_of(study.run(250, **SERIAL))
    assert table["count"].tolist() == [1] * 20 + [230]


def test_times_are_for_one_replication(monkeypatch):
    monkeypatch.setattr(supervision, "perf_counter", itertools.count().__next__)  # a tick a call
    methods = {"plain": float, "batched": ss.batched(lambda x: x)}
    cube = ss.Study([{}], lambda rng: rng.normal(), methods, block_size=10).run(25, **SERIAL)
    seconds = ss.timings(cube).set_index("method")["seconds"]
    assert seconds.to_dict() == {"(generator)": 1, "plain": 1, "batched": 0.1}
    with pytest.raises(ss.SimstudyError, match="lost its warnings and times"):
        ss.timings(cube.drop_encoding())
