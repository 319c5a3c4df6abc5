import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import simstudy as ss
from simstudy import SimstudyError, Study, grid
from simstudy.engine.cube import assembly
from simstudy.engine.replication.record import Record
from simstudy.engine.store import parts
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.stores import FileStore
from simstudy.engine.user_code import fingerprint
from simstudy.studies import write_report
from tests.engine.studies import mixed, noise, z_test

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
STORED = Path(__file__).parent / "format_1"


@pytest.fixture
def serial(tmp_path):
    mixed().run(45, jobs=1, out=tmp_path / "serial")
    return tmp_path / "serial"


def assert_same_run(one, other):
    xr.testing.assert_identical(
        xr.load_dataset(one / "cube.nc"), xr.load_dataset(other / "cube.nc")
    )
    for name in ("summary.csv", "failures.csv"):
        assert (one / name).read_bytes() == (other / name).read_bytes()


@pytest.fixture
def computed(monkeypatch):
    """The (cell, block, method) of all that is stored."""
    seen = set()
    add = FileStore.add

    def noting(store, records):
        seen.update(
            (entry.cell, rep // 10, entry.method)
            for entry in (record.entry for record in records if isinstance(record, Record))
            for rep in range(entry.start, entry.stop)
        )
        add(store, records)

    monkeypatch.setattr(FileStore, "add", noting)
    return seen


def test_a_stored_cube_equals_the_one_in_memory_whatever_its_size(serial, tmp_path, monkeypatch):
    xr.testing.assert_identical(xr.load_dataset(serial / "cube.nc"), mixed().run(45))
    monkeypatch.setattr(assembly, "_BUFFER_BYTES", 100)
    monkeypatch.setattr("simstudy.engine.cube.reading._LOAD_BYTES", 0)
    monkeypatch.setattr("simstudy.measures.reduction._SLAB_NUMBERS", 50)
    mixed().run(45, out=tmp_path / "large").close()
    assert_same_run(serial, tmp_path / "large")


def test_extending_computes_only_what_is_missing(serial, tmp_path, computed):
    out = tmp_path / "grown"
    mixed().where(n=5).run(25, out=out, jobs=1, methods=["z", "weighted"])
    computed.clear()
    mixed().run(45, out=out, jobs=1)
    assert_same_run(serial, out)
    assert len(computed) == 5 * 5 * 4 - 2 * 2 * 2
    computed.clear()
    mixed().run(20, out=out, jobs=1)
    mixed().run(45, out=out, jobs=1)
    assert not computed
    assert_same_run(serial, out)


def test_other_runs_are_refused_with_what_differs(tmp_path):
    def study(method=z_test, **settings):
        return Study(grid(n=[4]), noise, {"z": method}, settings={"mean": 0.0} | settings)

    study().run(10, out=tmp_path)
    before = (tmp_path / "summary.csv").read_bytes()
    for other, options, cause in (
        (study(), {"seed": 1}, "seed is 1, stored 0"),
        (study(), {"seed": 1, "on_mismatch": "continue"}, "seed is 1"),
        (study(mean=1.0), {}, "setting mean is 1.0, stored 0.0"),
        (study(lambda x: z_test(x)), {}, "method 'z' has changed"),
        (study(lambda x: 1 / 0), {"on_mismatch": "restart"}, "every replication failed"),
    ):
        with pytest.raises(SimstudyError, match=cause):
            other.run(10, out=tmp_path, **options)
    assert (tmp_path / "summary.csv").read_bytes() == before
    kept = study(mean=9.0).run(10, out=tmp_path, on_mismatch="continue")
    assert kept["statistic"].mean() < 3
    assert ss.provenance(kept)["accepted_changes"] == ["setting mean is 9.0, stored 0.0"]
    (tmp_path / "notes.txt").write_text("mine")
    assert study(mean=8.0).run(10, out=tmp_path, on_mismatch="restart")["statistic"].mean() > 10
    assert (tmp_path / "notes.txt").exists()


def test_fingerprints_follow_what_code_reads_and_not_its_layout():
    def digest(source):
        scope = {"__name__": "mine"}
        exec(source, scope)
        return fingerprint(scope["f"])

    base = "K = [1]\ndef g(x): return x * K[0]\ndef f(x): return g(x) + 2"
    assert digest(base) == digest("# a comment\n\n" + base)
    assert (
        len(
            {
                digest(base.replace(*change))
                for change in (("", ""), ("[1]", "[3]"), ("*", "/"), ("+ 2", "+ 3"))
            }
        )
        == 4
    )


@pytest.mark.parametrize(
    "source",
    [
        "pd.DataFrame({'a': [1.0, N]})",
        "pd.Series([1.0, 2.0], pd.period_range('1980Q' + str(N), periods=2, freq='Q'))",
        "xr.DataArray([1.0, 2.0], {'h': [0, N]})",
        "{'a', 'b', N}",
        "scipy.stats.t(N)",
        "scipy.stats.t(N).rvs",
        "np.array(['a', N], dtype=object)",
    ],
)
def test_fingerprints_tell_objects_apart_by_their_contents(source):
    scope = {"np": np, "pd": pd, "xr": xr, "scipy": scipy}
    three, again, four = (eval(source, scope | {"N": n}) for n in (3, 3, 4))
    assert fingerprint(three) == fingerprint(again) != fingerprint(four)


def test_foreign_results_are_not_overwritten(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(SimstudyError, match="holds other results"):
        mixed().run(5, out=tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "mine"


@pytest.mark.parametrize("damage", ["truncated", "flipped", "emptied"])
def test_a_damaged_block_is_reported_and_computed_again(serial, tmp_path, damage):
    out = shutil.copytree(serial, tmp_path / "copy")
    part = max((out / "blocks").glob("*.npz"), key=os.path.getsize)
    content, middle = part.read_bytes(), part.stat().st_size * 3 // 4
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    part.write_bytes({"truncated": content[:middle], "flipped": flipped, "emptied": b""}[damage])
    assert (ss.status(out).damaged, ss.status(out).finished) == ([part.name], False)
    with pytest.warns(UserWarning, match="damaged blocks"):
        mixed().run(45, out=out)
    assert_same_run(serial, out)


def test_a_full_disk_loses_nothing(serial, tmp_path, monkeypatch):
    out = tmp_path / "full"
    mixed().run(20, out=out)

    def full(file, **arrays):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full)
        with pytest.raises(SimstudyError, match="the disk is full"):
            mixed().run(45, out=out)
    found = ss.status(out)
    assert (found.done, found.total, found.damaged) == (100, 225, [])
    page = write_report(out)
    assert "Unfinished run" in page.read_text("utf-8")
    assert (out / "summary-unfinished.csv").exists()
    mixed().run(45, out=out)
    assert_same_run(serial, out)
    assert not (out / "summary-unfinished.csv").exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with Folder(tmp_path).locked(), pytest.raises(SimstudyError, match="another run is writing"):
        mixed().run(5, out=tmp_path)


def test_a_newer_format_is_refused_by_name(serial):
    manifest = json.loads((serial / "run.json").read_text())
    (serial / "run.json").write_text(json.dumps(manifest | {"format_version": 99}))
    for attempt in (ss.open_run, ss.status, lambda out: mixed().run(45, out=out)):
        with pytest.raises(SimstudyError, match="is in format 99, and this simstudy reads"):
            attempt(serial)


@pytest.mark.parametrize("precision", [None, 0.02])
def test_merged_shards_equal_a_serial_run(tmp_path, precision):
    options = {"reps": 45 if precision is None else 400, "precision": precision}
    mixed().run(out=tmp_path / "serial", **options)
    shards = [tmp_path / f"shard{i}" for i in (1, 2, 3)]
    for i, out in enumerate(shards, start=1):
        mixed().run(out=out, shard=(i, 3), **options)
    with pytest.raises(SimstudyError, match="missing shards: 2/3"):
        ss.merge(shards[::2], out=tmp_path / "merged")
    mixed().run(out=tmp_path / "foreign", shard=(2, 3), seed=1, **options)
    with pytest.raises(SimstudyError, match=r"foreign is not of the same run.*seed is 1"):
        ss.merge([*shards[::2], tmp_path / "foreign"], out=tmp_path / "merged")
    ss.merge(shards[::-1], out=tmp_path / "merged")
    assert_same_run(tmp_path / "serial", tmp_path / "merged")


def test_many_small_cells_make_few_files(tmp_path):
    cube = Study(grid(a=range(40), b=range(50)), lambda rng: rng.random(), {"x": float}).run(
        2, out=tmp_path, jobs=1
    )
    assert len(np.unique(cube["value"])) == 4000
    assert len(list(tmp_path.rglob("*"))) < 100


@pytest.mark.parametrize("state", ["finished", "unfinished"])
def test_runs_stored_in_format_1_open_and_go_on(tmp_path, state):
    """These folders must never be regenerated: they stand for results that users hold."""
    out = shutil.copytree(STORED / state, tmp_path / state)
    finished = xr.load_dataset(STORED / "finished" / "cube.nc")
    cube, found = ss.open_run(out), ss.status(out)
    assert (found.finished, found.done, found.total) == (
        (True, 125, 125) if state == "finished" else (False, 50, 125)
    )
    xr.testing.assert_equal(
        cube["statistic"].isel(rep=slice(10)), finished["statistic"].isel(rep=slice(10))
    )
    assert ss.provenance(cube)["seed"] == 2**100
    assert set(ss.failures(cube)["message"]) == {"RuntimeError: too large"}
    assert write_report(out).exists()
    # The streams are part of the format: new blocks must continue the stored ones.
    resumed = mixed().run(25, seed=2**100, out=out)
    xr.testing.assert_allclose(resumed, finished, rtol=1e-12)


def test_fingerprints_see_dates_and_helper_modules_but_not_caches(tmp_path, monkeypatch):
    assert fingerprint(pd.Period("1990Q1")) != fingerprint(pd.Period("2000Q1"))
    index = pd.period_range("1990Q1", periods=4, freq="Q")
    before = fingerprint(index)
    index.get_loc("1990Q2")
    assert fingerprint(index) == before != fingerprint(index + 1)

    def generate(rng):
        from my_helper import value

        return value

    (tmp_path / "my_helper.py").write_text("value = 1")
    monkeypatch.syspath_prepend(tmp_path)
    before = fingerprint(generate)
    monkeypatch.setattr("my_helper.value", 2)
    assert fingerprint(generate) != before


def test_a_design_without_factors_and_a_nan_setting_resume(tmp_path):
    study = Study([{}], lambda rng: rng.random(), {"x": float}, settings={"a": np.nan})
    study.run(5, out=tmp_path)
    xr.testing.assert_identical(study.run(9, out=tmp_path), study.run(9))


def test_merging_keeps_every_shards_history(tmp_path):
    study = Study([{}], lambda rng, a: a, {"x": float}, settings={"a": 1.0}, block_size=1)
    study.run(4, out=tmp_path / "2", shard=(2, 2))
    for i in (1, 2):
        study.with_settings(a=5.0).run(
            4, out=tmp_path / str(i), shard=(i, 2), on_mismatch="continue"
        )
    merged = ss.merge([tmp_path / "1", tmp_path / "2"], out=tmp_path / "whole")
    assert ss.provenance(merged)["accepted_changes"] == ["setting a is 5.0, stored 1.0"]


def test_damage_to_any_byte_of_a_block_file_is_noticed_or_harmless(tmp_path):
    Study([{}], lambda rng: rng.random(600), {"m": lambda y: y}, truth=0).run(3, out=tmp_path)
    path = max(parts.parts_in(tmp_path / "blocks"), key=os.path.getsize)
    sound = path.read_bytes()
    expected = repr(parts.read_part(path)), parts.read_values(path).tobytes()
    noticed = 0
    for place in [*range(900), *range(len(sound) - 200, len(sound))]:
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 12]) + sound[place + 1 :])
        try:
            records = parts.read_part(path)
        except parts.DamagedPart:
            noticed += 1
        else:  # the archive's own bookkeeping, such as a date
            assert (repr(records), parts.read_values(path).tobytes()) == expected
    assert noticed > 900
