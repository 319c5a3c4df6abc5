"""Cubes that are read as they are used, and folders without their blocks."""

import pickle
import shutil
import tempfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from simstudy import SimstudyError, Study, grid, open_run, status
from simstudy.engine.cube import reading as cubes
from simstudy.engine.store import handles

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
SERIAL = {"jobs": 1, "progress": False}


def picky(y):
    if y[0] > 0.7:
        raise ValueError(f"too large for {len(y)}")
    return {"first": y[0], "path": y}


def study(design=None):
    return Study(
        design or grid(n=[2, 3]),
        lambda rng, n: rng.random(n),
        {"picky": picky, "sum": np.sum},
        extras=lambda n: {"twice": 2 * n},
        block_size=4,
    )


@pytest.fixture
def lazy(monkeypatch):
    monkeypatch.setattr(cubes, "_LOAD_BYTES", 0)


def test_any_selection_of_a_shard_is_its_share_of_the_whole(lazy, tmp_path, monkeypatch):
    whole = study().run(30, **SERIAL)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "no scratch"))
    share = study().run(30, out=tmp_path, shard=(1, 3), **SERIAL)
    ours = xr.DataArray((np.arange(2)[:, None] + np.arange(30) // 4) % 3 == 0, dims=["n", "rep"])
    np.testing.assert_array_equal(share["twice"], [4, np.nan])
    rng = np.random.default_rng(0)
    for name in set(whole.data_vars) - {"twice"}:
        expected = whole[name].where(ours, -1 if name == "status" else np.nan)
        xr.testing.assert_equal(share[name], expected)
        for _ in range(25):
            chosen = {}
            for dim, size in expected.sizes.items():
                a, b = rng.integers(size, size=2).tolist()
                kinds = [a, [b, a], slice(a, b), slice(a, None, 3), slice(None, None, -2)]
                chosen[dim] = kinds[rng.integers(5)]
            xr.testing.assert_equal(share[name].isel(chosen), expected.isel(chosen))


@pytest.mark.parametrize("shard", [None, (1, 2)])
def test_a_cube_never_shows_another_runs_numbers(lazy, tmp_path, monkeypatch, shard):
    monkeypatch.chdir(tmp_path)
    cube = study().run(12, out="run", shard=shard, **SERIAL)
    own = cube.compute()
    pickled = pickle.dumps(cube)
    monkeypatch.chdir(tmp_path.parent)
    xr.testing.assert_identical(pickle.loads(pickled).compute(), own)
    cube.close()
    study().run(12, seed=1, out=tmp_path / "run", shard=shard, on_mismatch="restart", **SERIAL)
    for stale in (cube, pickle.loads(pickled)):
        with pytest.raises(SimstudyError, match="replaced or deleted"):
            stale.compute()


def test_on_windows_an_open_cube_is_closed_before_it_is_replaced(lazy, tmp_path, monkeypatch):
    monkeypatch.setattr(handles, "sys", SimpleNamespace(platform="win32"))
    first = study().run(8, out=tmp_path, **SERIAL)
    assert study().run(12, out=tmp_path, **SERIAL).sizes["rep"] == 12
    with pytest.raises(SimstudyError, match="replaced or deleted"):
        first.compute()


@pytest.mark.parametrize("shard", [None, (2, 2)])
@pytest.mark.parametrize("design", [grid(n=[2, 3], k=["a"]), [{"n": 2}, {"n": 3, "k": True}]])
@pytest.mark.filterwarnings("ignore::simstudy.StudyWarning")
def test_status_is_the_same_without_blocks(tmp_path, design, shard):
    cube = study(design).run(30, out=tmp_path, shard=shard, **SERIAL)
    if shard:
        xr.testing.assert_identical(cube, open_run(tmp_path))
    before = status(tmp_path)
    shutil.rmtree(tmp_path / "blocks")
    after = status(tmp_path)
    assert len(before.failures) > 0
    assert str(after) == str(before)
    pd.testing.assert_frame_equal(after.failures, before.failures)
