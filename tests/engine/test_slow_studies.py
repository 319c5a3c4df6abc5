"""Parts of a block are shared out, shown, stored and extended, with the numbers of whole blocks."""

import os
import random
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import simstudy as ss
from simstudy.engine.executors.job_queue import JobQueue
from simstudy.engine.progress import Progress
from simstudy.engine.replication import task
from simstudy.engine.replication.task import Job, Outcome
from tests.engine.studies import mixed
from tests.engine.test_randomness import every_source

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
SERIAL = {"jobs": 1, "progress": False}
GENERATORS = [lambda rng: rng.random(), ss.batched(lambda rng, size: rng.random(size))]


@pytest.mark.parametrize("make", [mixed, every_source])
def test_single_replications_give_the_cube_of_whole_blocks(make, monkeypatch, tmp_path):
    whole = make().run(23, **SERIAL)
    monkeypatch.setattr(task, "_DEADLINE_SECONDS", 0)
    monkeypatch.setattr("simstudy.engine.replication.cell._PART_OVER_BATCH", 0)
    xr.testing.assert_identical(make().run(23, **SERIAL), whole)
    for reps in (3, 14, 15):
        make().run(reps, out=tmp_path, **SERIAL)
    xr.testing.assert_identical(make().run(23, out=tmp_path, **SERIAL), whole)


@pytest.mark.parametrize("generate", GENERATORS)
def test_two_workers_share_one_block(generate, tmp_path):
    def slow(x):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.1)
        return x

    cube = ss.Study([{}], generate, {"m": slow}).run(16, jobs=2, progress=False)
    assert len({file.name for file in tmp_path.iterdir()} - {str(os.getpid())}) == 2
    xr.testing.assert_identical(cube, ss.Study([{}], generate, {"m": float}).run(16, **SERIAL))


@pytest.mark.parametrize("generate", GENERATORS)
def test_an_interrupted_block_is_kept_and_extended(generate, monkeypatch, tmp_path):
    monkeypatch.setattr(task, "_DEADLINE_SECONDS", 0)
    monkeypatch.setattr("simstudy.engine.replication.cell._PART_OVER_BATCH", 0)
    calls = []

    def method(x):
        calls.append(x)
        if len(calls) == 41:
            raise KeyboardInterrupt
        return x

    study = ss.Study([{}], generate, {"m": method})
    with pytest.raises(KeyboardInterrupt, match="Repeat the command"):
        study.run(50, out=tmp_path, **SERIAL)
    assert ss.status(tmp_path).done == 40
    values = study.run(50, out=tmp_path, **SERIAL)["value"].to_numpy().ravel()
    np.testing.assert_array_equal(values[:41], calls[:41])
    assert len(calls) - 41 <= 10 + 15  # the missing ones, and a few that are checked


def test_tasks_hand_out_each_replication_once():
    chance = random.Random(0)
    for _ in range(200):
        jobs = [Job(cell, chance.randrange(9), chance.randrange(9, 99), ["m"]) for cell in range(4)]
        queue = JobQueue(chance.choice([1, 7, 100]), jobs)
        seen = []
        while queue:
            taken = queue.take(chance.choice([1, 2, 50]))
            seen += [(job.cell, rep) for job in taken for rep in range(job.start, job.stop)]
            seconds = chance.choice([1e-4, 1e-2, 3])
            queue.learn(Outcome("", replications=5, blocks=1, seconds=seconds))
        assert seen == [(job.cell, rep) for job in jobs for rep in range(job.start, job.stop)]


def test_a_block_whose_time_is_in_batched_calls_is_not_split():
    queue = JobQueue(100, [Job(0, 0, 300, ["m"])])
    queue.learn(Outcome("", replications=100, blocks=1, seconds=5.01, batch_seconds=5))
    assert [job.stop for _ in range(3) for job in queue.take(8)] == [100, 200, 300]


@pytest.mark.parametrize(
    ("cells", "reps", "is_batched", "most"), [(8, 50, False, 450), (4, 100, True, 500)]
)
def test_checks_repeat_little_of_the_work(cells, reps, is_batched, most, tmp_path):
    def method(y):
        with (tmp_path / "calls").open("a") as file:
            file.write("." * np.size(y))
        return y

    methods = {"m": ss.batched(method) if is_batched else method}
    study = ss.Study(ss.grid(n=range(cells)), lambda rng, n: rng.random(), methods)
    study.run(reps, jobs=2, progress=False)
    assert cells * reps < len((tmp_path / "calls").read_text()) <= most


def test_checks_make_no_replication_that_was_not_asked_for():
    samples = set()

    def method(x):
        samples.add(x)
        return x

    ss.Study([{}], GENERATORS[0], {"m": method}).run(3, **SERIAL)
    assert len(samples) == 3


def test_the_time_left_leaves_out_the_start_of_workers(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr("simstudy.engine.progress.time", clock)
    progress = Progress("study", shown=False)
    progress.forget_pace()
    progress.expect(21, 30)
    clock.monotonic = lambda: 9.0
    progress.advance(1, seconds=0.5)
    assert progress.seconds_left() == 10


def test_the_total_is_known_during_the_first_replication(monkeypatch, capsys):
    named = threading.Event()
    wait_for = Progress.wait_for

    def as_if_long(self, call, seconds):
        if call:
            wait_for(self, call, 60)
            named.set()

    monkeypatch.setattr(Progress, "wait_for", as_if_long)
    monkeypatch.setattr("simstudy.engine.run._MONITOR_SECONDS", 0.01)
    ss.Study([{}], GENERATORS[0], {"m": lambda x: x * named.wait(60)}).run(5, jobs=1)
    assert capsys.readouterr().err.startswith("study: 0 of 5 replications, waiting 60 s")


def test_each_method_may_have_its_own_replications(tmp_path):
    whole = mixed().run(45, **SERIAL)
    reps = {"z": 45, "resampled": 13, "fragile": 30, "weighted": 5}
    mixed().run(35, out=tmp_path, **SERIAL)
    for cube in (mixed().run(reps, **SERIAL), mixed().run(reps, out=tmp_path, **SERIAL)):
        for name, count in reps.items():
            own, all_ = (found.sel({"method": name}) for found in (cube, whole))
            xr.testing.assert_equal(own.isel(rep=slice(count)), all_.isel(rep=slice(count)))
            assert (own["status"].isel(rep=slice(count, None)) == -1).all()
    status = ss.status(tmp_path)
    assert (status.finished, status.done, len(status.failures)) == (
        True,
        225,
        len(ss.failures(cube)),
    )
