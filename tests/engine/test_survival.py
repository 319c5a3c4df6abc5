"""Runs that are interrupted, lose workers, or go to a cluster."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import simstudy as ss
from simstudy import Study, grid
from tests.engine.studies import noise, z_test
from tests.engine.test_bad_replications import assert_as_if_raised, study_with

ROOT = Path(__file__).parents[2]


def dying_study(marker, always=False):
    """Kills the first worker process that comes to its second cell."""
    parent = os.getpid()

    def generate(rng, n):
        if n == 6 and os.getpid() != parent and (always or not marker.exists()):
            marker.touch()
            os._exit(1)
        return rng.standard_normal(n)

    return Study(grid(n=[5, 6, 7]), generate, {"mean": lambda x: x.mean()}, block_size=10)


def test_a_joblib_worker_dies(tmp_path):
    study = dying_study(tmp_path / "died")
    with pytest.warns(UserWarning, match="a worker died"):
        cube = study.run(100, jobs=2)
    xr.testing.assert_identical(cube, study.run(100, jobs=1))


@pytest.mark.filterwarnings("ignore:a worker died")
def test_workers_that_keep_dying_end_the_run(tmp_path):
    with pytest.raises(ss.SimstudyError, match="workers keep dying"):
        dying_study(tmp_path / "died", always=True).run(100, jobs=2, out=tmp_path / "run")


@pytest.mark.filterwarnings("ignore:a worker died")
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import LocalCluster

    study = dying_study(tmp_path / "died")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cube = study.run(100, scheduler=cluster.scheduler_address, out=tmp_path / "run")
        assert (tmp_path / "died").exists()
        with cluster.get_client() as client:
            through_client = study.run(100, scheduler=client)
    for found in (cube, through_client):
        xr.testing.assert_identical(found, study.run(100, jobs=1))


@pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
def test_a_dask_cluster_times_out_a_hang_and_is_then_lost():
    from distributed import LocalCluster

    study = study_with(lambda: time.sleep(600), 17)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, cluster.get_client() as client:
        assert_as_if_raised(study.run(30, scheduler=client, timeout=1), 17, "timeout")
    with pytest.raises(ss.SimstudyError, match=r"scheduler was lost.*repeat the command"):
        study.run(30, scheduler=client)


SLOW_STUDY = """
import time
from simstudy import Study, grid
def generate(rng, n):
    time.sleep(0.01)
    return rng.standard_normal(n)
study = Study(grid(n=[5]), generate, {"mean": lambda x: x.mean()}, block_size=5)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_its_workers(tmp_path, number):
    import psutil

    (tmp_path / "slow.py").write_text(SLOW_STUDY)
    command = [
        sys.executable,
        "-m",
        "simstudy",
        "run",
        "slow.py",
        "--reps",
        "100000",
        "--jobs",
        "2",
        "--out",
        "run",
    ]
    run = subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not list(tmp_path.glob("run/blocks/*.npz")) and run.poll() is None:
        time.sleep(0.05)
    children = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, number) if number == signal.SIGINT else run.send_signal(number)
    _, errors = run.communicate(timeout=60)
    assert run.returncode == 128 + number
    assert "Repeat the command to go on" in errors
    assert "Traceback" not in errors
    _, alive = psutil.wait_procs(children, timeout=5)
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
    assert 0 < ss.status(tmp_path / "run").done < 100_000


def test_sigkill_at_random_moments():
    result = subprocess.run(
        [sys.executable, ROOT / "scripts/kill_test.py", "--kills", "4"],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_progress_is_plain_lines_in_a_log(capsys, monkeypatch):
    monkeypatch.setattr("simstudy.engine.progress._QUIET_SECONDS", 0)
    Study(grid(n=[5]), noise, {"z": z_test}).run(300, jobs=1)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("study: 100 of 300 replications")
    assert lines[-1] == "study: 300 of 300 replications, 0:00:00 left"
