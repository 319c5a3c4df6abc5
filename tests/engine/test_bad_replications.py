"""Replications that crash or hang, faults of the machine, and workers that disagree."""

import ctypes
import errno
import os
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import simstudy as ss
from simstudy import Study, grid

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")


def draw(rng, n):
    return rng.standard_normal(n)


def first_value(rep):
    return Study(grid(n=5), draw, {"m": sum}, block_size=10).replay({}, rep).data[0]


def study_with(mishap, rep, batched=False):
    bad = first_value(rep)

    def fragile(x):
        if (x[..., 0] == bad).any():
            mishap()
        return x[..., 1]

    methods = {"sound": np.mean, "fragile": ss.batched(fragile) if batched else fragile}
    return Study(grid(n=[5, 6]), draw, methods, block_size=10)


def assert_as_if_raised(cube, rep, words, batched=False):
    raised = study_with(lambda: 1 / 0, rep, batched).run(30, jobs=1)
    np.testing.assert_array_equal(cube["value"], raised["value"])
    failed = ss.failures(cube)
    assert failed[["n", "method", "rep"]].to_numpy().tolist() == [[5, "fragile", rep]]
    assert words in failed["message"].item()


def test_a_crash_in_the_first_replication():
    cube = study_with(lambda: os._exit(139), 0).run(30, jobs=2)
    assert_as_if_raised(cube, 0, "crashes its worker process")


def test_sys_exit_in_a_batch():
    cube = study_with(lambda: sys.exit(3), 17, batched=True).run(30, jobs=1)
    assert_as_if_raised(cube, 17, "sys.exit(3)", batched=True)


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
def test_a_hang_that_holds_the_gil():
    cube = study_with(lambda: ctypes.PyDLL(None).sleep(600), 17).run(30, jobs=1, timeout=1)
    assert_as_if_raised(cube, 17, "timeout of 1 s")


def test_a_repeated_run_gets_past_a_crash_of_its_own_process(tmp_path):
    script = (
        "import os, sys; from tests.engine.test_bad_replications import study_with;"
        "study_with(lambda: os._exit(9), 17).run(30, jobs=1, out=sys.argv[1])"
    )
    command = [sys.executable, "-c", script, tmp_path]
    assert subprocess.run(command, cwd=os.path.dirname(ss.__path__[0])).returncode == 9  # noqa: PTH120
    assert (tmp_path / "run.computing").exists()
    cube = study_with(lambda: os._exit(9), 17).run(30, jobs=1, out=tmp_path, on_mismatch="continue")
    assert_as_if_raised(cube, 17, "crashes")
    assert not (tmp_path / "run.computing").exists()


def test_the_progress_line_names_a_stuck_call(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("simstudy.engine.progress._STUCK_SECONDS", 0.1)
    seen = []

    def wait_to_be_named():
        for _ in range(300):
            seen.append(capsys.readouterr().err)
            if "replication 17" in "".join(seen):
                return seen.append(ss.status(tmp_path).done)
            time.sleep(0.1)

    study_with(wait_to_be_named, 17).run(30, jobs=1, out=tmp_path)
    assert "for method 'fragile' in n=5, replication 17" in "".join(seen[:-1])
    assert seen[-1] >= 10


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.ENOSPC, "full"), OSError(errno.EMFILE, "too many")]
)
def test_a_fault_of_the_machine_is_no_failure(error, batched):
    def mishap():
        raise RuntimeError("wrapped") from error

    with pytest.raises(ss.SimstudyError, match="repeat the command"):
        study_with(mishap, 17, batched).run(30, jobs=1)


def test_an_import_that_fails_only_on_workers_is_no_failure():
    parent = os.getpid()

    def mishap():
        if os.getpid() != parent:
            raise ModuleNotFoundError("No module named 'rare'")

    with pytest.warns(UserWarning, match=r"lacks a module.*'rare'.*stays in one process"):
        assert ss.failures(study_with(mishap, 17).run(30, jobs=2)).empty


def test_a_frozen_global_that_only_the_last_cell_uses():
    namespace = {"SHIFT": 1.0}
    shifted = numba.njit(eval("lambda x: x + SHIFT", namespace))
    shifted(0.0)
    namespace["SHIFT"] = 2.0
    study = Study(grid(n=[5, 6, 7]), draw, {"m": lambda x, n: shifted(x[0]) if n == 7 else x[0]})
    with pytest.warns(UserWarning, match=r"does not reproduce.*'m'.*n=7"):
        assert study.run(200, jobs=2).identical(study.run(200, jobs=1))
    with pytest.raises(ss.SimstudyError, match="a timeout needs workers"):
        study.run(200, jobs=2, timeout=60)


def test_a_study_that_cannot_repeat_itself_still_runs():
    study = Study(grid(n=5), draw, {"m": lambda x: np.random.default_rng().random()})
    with pytest.warns(ss.StudyWarning, match="two results"):
        assert study.run(200, jobs=2)["value"].notnull().all()


def test_a_default_run_stays_in_one_process_if_workers_differ():
    study = Study(grid(n=5), draw, {"m": lambda x: float(os.getpid())})
    study.command_line = "study.py"  # as the command sets it, which starts on workers
    with pytest.warns(UserWarning, match="stays in one process"):
        assert (study.run(300)["value"] == os.getpid()).all()
