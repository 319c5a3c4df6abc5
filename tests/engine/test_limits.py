"""Refusals for want of memory, and the limits that they see."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from simstudy import SimstudyError, Study, batched, grid
from simstudy.engine.verify import memory_limit as room
from simstudy.engine.verify import preflight

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")
SERIAL = {"jobs": 1, "progress": False}
draw = batched(lambda rng, size, n: n + rng.random(size))
same = batched(lambda y: y)


@pytest.fixture
def allow(monkeypatch):
    def set_room(size):
        monkeypatch.setattr(preflight, "memory_limit", lambda: room.Limit(int(size), "the test"))

    return set_room


@pytest.fixture
def machine(monkeypatch, tmp_path):
    used = SimpleNamespace(rss=300, shared=100, vms=5000, data=700)
    monkeypatch.setattr(room.psutil, "Process", lambda: SimpleNamespace(memory_info=lambda: used))
    monkeypatch.setattr(room.psutil, "virtual_memory", lambda: SimpleNamespace(total=10**6))
    monkeypatch.setattr(room, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(room, "_CGROUPS", tmp_path)
    return tmp_path


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_physical_memory(machine, monkeypatch, platform):
    monkeypatch.setattr(room, "sys", SimpleNamespace(platform=platform))
    assert room.memory_limit().size == 10**6 - 300


@linux
@pytest.mark.parametrize(("name", "left"), [("RLIMIT_AS", 4000), ("RLIMIT_DATA", 8300)])
def test_process_limits_less_what_is_used(machine, monkeypatch, name, left):
    import resource

    limits = {getattr(resource, name): 9000}
    monkeypatch.setattr(resource, "getrlimit", lambda k: (limits.get(k, resource.RLIM_INFINITY), 0))
    assert room.memory_limit().size == left


@linux
@pytest.mark.parametrize(
    ("line", "root", "file", "unlimited"),
    [
        ("0::/job/step", "", "memory.max", "max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", str(2**63 - 4096)),
    ],
)
def test_a_limit_above_the_own_cgroup(machine, line, root, file, unlimited):
    (machine / "membership").write_text(f"7:cpu:/other\n{line}\n")
    (machine / root / "job/step").mkdir(parents=True)
    (machine / root / "job/step" / file).write_text(f"{unlimited}\n")
    (machine / root / "job" / file).write_text("9000\n")
    assert room.memory_limit().size == 8800


def test_padding_counts_and_a_run_that_fits_is_let_by(allow):
    methods = {"path": batched(lambda y: np.outer(y, np.ones(50)))}
    study = Study(grid(n=[1, 2]), draw, methods | {f"m{i}": same for i in range(9)})
    cube = study.run(200, **SERIAL)
    allow(cube.nbytes)
    with pytest.raises(SimstudyError, match="replications need about"):
        study.run(200, **SERIAL)
    allow(1.2 * cube.nbytes)
    assert study.run(200, **SERIAL).identical(cube)


def test_a_later_cells_outputs_are_refused_before_it_is_computed(allow):
    sizes = []

    @batched
    def path(y, n):
        sizes.extend([len(y)] * (n > 1))
        return np.outer(y, np.ones(n))

    allow(10e6)
    with pytest.raises(SimstudyError, match="replications need about"):
        Study(grid(n=[1, 500]), draw, {"m": path}, block_size=10).run(20_000, **SERIAL)
    assert 0 < sum(sizes) < 20_000


def test_a_folder_needs_room_to_summarise_a_cell_and_a_shard_does_not(allow, tmp_path):
    study = Study(grid(n=1), draw, {"m": same}, block_size=10_000)
    allow(1e6)
    with pytest.raises(SimstudyError, match="fewer in each cell"):
        study.run(100_000, out=tmp_path / "whole", **SERIAL)
    share = study.run(100_000, out=tmp_path / "shard", shard=(1, 10), **SERIAL)
    assert (share["status"] == 0).sum() == 10_000
