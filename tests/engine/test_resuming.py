"""One cube comes from one code: resuming, recomputing, upgrading and merging."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy as ss
from simstudy import SimstudyError, Study, grid
from simstudy.engine.replication.record import CellRecord, Record
from simstudy.engine.store import parts as store
from simstudy.engine.store.stores import FileStore
from simstudy.engine.verify.compare import close
from simstudy.report import Page
from tests.engine.studies import mixed

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
OPTIONS = {"jobs": 1, "progress": False}


def hidden(name):
    """A value that no digest sees."""
    return float(os.getenv(f"HIDDEN_{name}", "0"))


def study(edit=0, shift=0.0, level=2.0, truth=0.0, scale=1.0):
    def generate(rng, size_of):
        return rng.normal(shift + hidden("DATA"), size_of, 5)

    def mean(y, size_of):
        if y[0] > 2 and not hidden("FIXED"):
            raise ValueError("a bug")
        return y.mean() + (hidden("MEAN") if size_of == 2 else 0) + (edit if y[0] > 99 else 0)

    return Study(
        grid(size_of={"small": 1.0, "large": level}),
        generate,
        {"mean": mean, "top": lambda y, scale: scale * y.max()},
        truth=truth,
        settings={"scale": scale},
        block_size=10,
    )


@pytest.fixture
def written(monkeypatch):
    """The (level, method) of all that is stored, with "" for the truth."""
    seen = set()
    add = FileStore.add

    def noting(self, records):
        for record in records:
            is_truth = isinstance(record, CellRecord)
            cell, method = (
                (record.cell, "") if is_truth else (record.entry.cell, record.entry.method)
            )
            seen.add((json.loads(cell)["size_of"], method))
        add(self, records)

    monkeypatch.setattr(FileStore, "add", noting)
    return seen


BOTH = ("small", "large")
CHANGES = [
    ({"edit": 1}, None, "method 'mean' has changed", BOTH, ["mean"]),
    ({"shift": 1.0}, None, "the generator has changed", BOTH, ["mean", "top", ""]),
    ({"level": 3.0}, None, "level 'large' of size_of", ["large"], ["mean", "top", ""]),
    ({"truth": 1.0}, None, "the truth or extras", BOTH, [""]),
    ({"scale": 2.0}, None, "setting scale", BOTH, ["top"]),
    ({}, "MEAN", r"'mean' in size_of=large, replication \d+, gives.*upgrade", BOTH, ["mean"]),
    ({}, "FIXED", "no longer fails with ValueError: a bug", BOTH, ["mean"]),
    ({}, "DATA", "the generator gives other data", BOTH, ["mean", "top"]),
]


@pytest.mark.parametrize(("edit", "variable", "reason", "levels", "methods"), CHANGES)
def test_a_change_is_refused_and_only_its_part_is_recomputed(
    tmp_path, monkeypatch, written, edit, variable, reason, levels, methods
):
    study().run(40, out=tmp_path, **OPTIONS)
    written.clear()
    if variable:
        monkeypatch.setenv(f"HIDDEN_{variable}", "1e-5")
    with pytest.raises(SimstudyError, match=reason):
        study(**edit).run(40, out=tmp_path, **OPTIONS)
    study(**edit).run(20, out=tmp_path, on_mismatch="recompute", **OPTIONS)
    cube = study(**edit).run(40, out=tmp_path, **OPTIONS)
    assert written == {(level, method) for level in levels for method in methods}
    xr.testing.assert_identical(cube, study(**edit).run(40, **OPTIONS))


def test_recompute_reaches_methods_outside_the_request(tmp_path):
    study().run(20, out=tmp_path, **OPTIONS)
    changed = study(scale=2.0)
    changed.run(20, out=tmp_path, methods=["mean"], on_mismatch="recompute", **OPTIONS)
    assert {method for _, method in FileStore(tmp_path / "blocks").parts_by_key()} == {None, "mean"}


def test_a_recompute_that_is_stopped_leaves_no_stale_block(tmp_path, monkeypatch):
    for reps in (10, 20, 30):
        study().run(reps, out=tmp_path, **OPTIONS)
    monkeypatch.setenv("HIDDEN_MEAN", "1")
    write = store.write_part

    def write_and_stop(path, records):
        write(path, records)
        raise SystemError

    with monkeypatch.context() as patch, pytest.raises(SystemError):
        patch.setattr(store, "write_part", write_and_stop)
        study().run(30, out=tmp_path, on_mismatch="recompute", **OPTIONS)
    assert not ss.status(tmp_path).finished
    xr.testing.assert_identical(study().run(30, out=tmp_path, **OPTIONS), study().run(30))


def test_an_accepted_change_stays_accepted_until_it_is_recomputed(tmp_path, monkeypatch):
    study().run(20, out=tmp_path, **OPTIONS)
    monkeypatch.setenv("HIDDEN_MEAN", "1")
    study().run(30, out=tmp_path, on_mismatch="continue", **OPTIONS)
    assert len(ss.provenance(study().run(40, out=tmp_path, **OPTIONS))["accepted_changes"]) == 1
    cube = study().run(40, out=tmp_path, on_mismatch="recompute", **OPTIONS)
    xr.testing.assert_identical(cube, study().run(40, **OPTIONS))


def test_more_outputs_never_leave_holes(tmp_path, monkeypatch):
    def method(y):
        return {"a": y, "b": y} if hidden("MORE") else {"a": y}

    wider = Study([{}], lambda rng: rng.random(), {"m": method})
    wider.run(5, out=tmp_path, **OPTIONS)
    monkeypatch.setenv("HIDDEN_MORE", "1")
    for policy in ("refuse", "continue"):
        with pytest.raises(SimstudyError, match=r"other outputs or labels: \(a, b\), stored \(a\)"):
            wider.run(9, out=tmp_path, on_mismatch=policy, **OPTIONS)
    assert wider.run(9, out=tmp_path, on_mismatch="recompute", **OPTIONS)["b"].notnull().all()


@pytest.mark.filterwarnings("ignore::simstudy.StudyWarning")
def test_a_study_that_cannot_repeat_itself_resumes_on_its_digest(tmp_path):
    methods = {"x": float, "verdict": lambda y: y > 0.5}
    unseeded = Study([{}], lambda rng: np.random.default_rng().random(), methods)
    unseeded.run(100, out=tmp_path, **OPTIONS)
    assert unseeded.run(200, out=tmp_path, **OPTIONS).sizes["rep"] == 200


def test_code_that_keeps_state_resumes_used_and_unused(tmp_path):
    class Counting:
        calls = 0

        def __call__(self, y):
            self.calls += 1
            return y

    used = Counting()
    for reps, method in enumerate((used, used, Counting()), start=5):
        cube = Study([{}], lambda rng: rng.random(), {"m": method}).run(reps, out=tmp_path, jobs=1)
    assert cube.sizes["rep"] == 7


def test_rounding_is_no_change():
    values = np.array([1e-20, 3e-20, 0.0, np.nan, np.inf])
    assert close(values, values * (1 + 1e-11) + 1e-36).all()
    assert not close(values, values * (1 + 1e-6)).all()


def pretend_numpy(out, version):
    manifest = json.loads((out / "run.json").read_text())
    manifest["versions"]["numpy"] = version
    (out / "run.json").write_text(json.dumps(manifest))


def test_every_version_that_computed_blocks_is_recorded(tmp_path):
    def numpy_of(cube):
        return ss.provenance(cube)["versions"]["numpy"]

    shards = [tmp_path / "1", tmp_path / "2"]
    study().run(20, out=tmp_path / "run", **OPTIONS)
    for number, out in enumerate(shards, start=1):
        study().run(20, out=out, shard=(number, 2), **OPTIONS)
    pretend_numpy(tmp_path / "run", "1.0")
    pretend_numpy(shards[1], "1.0")
    assert numpy_of(study().run(20, out=tmp_path / "run", **OPTIONS)) == "1.0"
    assert numpy_of(study().run(30, out=tmp_path / "run", **OPTIONS)) == f"1.0, {np.__version__}"
    assert numpy_of(ss.merge(shards, out=tmp_path / "whole")) == f"1.0, {np.__version__}"


def test_shards_that_behave_differently_are_not_merged(tmp_path, monkeypatch):
    study().run(20, out=tmp_path / "1", shard=(1, 2), **OPTIONS)
    monkeypatch.setenv("HIDDEN_MEAN", "1")
    study().run(20, out=tmp_path / "2", shard=(2, 2), **OPTIONS)
    with pytest.raises(SimstudyError, match="method 'mean' gave other results in size_of=large"):
        ss.merge([tmp_path / "1", tmp_path / "2"], out=tmp_path / "whole")


def test_restart_deletes_all_of_the_run_and_nothing_else(tmp_path):
    study().run(10, out=tmp_path, **OPTIONS)
    page = Page("Old", tmp_path)
    page.table("old", ss.timings(ss.open_run(tmp_path)))
    page.write()
    mine = {tmp_path / "tables" / "mine.tex", tmp_path / "blocks" / "mine.npz"}
    for file in mine:
        file.write_text("mine")
    study().run(10, seed=1, out=tmp_path, on_mismatch="restart", **OPTIONS)
    assert {
        *tmp_path.glob("tables/*"),
        *tmp_path.glob("blocks/m*"),
        *tmp_path.glob("*.html"),
    } == mine


@pytest.mark.filterwarnings("ignore::simstudy.ReplicationWarning")
@pytest.mark.parametrize("state", ["finished", "unfinished"])
def test_runs_stored_in_format_2_open_and_go_on(tmp_path, state):
    """These folders must never be regenerated: they stand for results that users hold."""
    stored = Path(__file__).parent / "format_2"
    out = shutil.copytree(stored / state, tmp_path / state)
    finished = xr.load_dataset(stored / "finished" / "cube.nc")
    cube, found = ss.open_run(out), ss.status(out)
    assert found.finished == (state == "finished")
    assert (found.done, found.total) == (125 if found.finished else 50, 125)
    xr.testing.assert_equal(cube.isel(rep=slice(10)), finished.isel(rep=slice(10)))
    assert cube["lag"].values.tolist() == [1, 2, 3]
    assert set(ss.failures(cube)["message"]) == {"RuntimeError: too large"}
    assert set(ss.warnings_of(cube)["message"]) == {"UserWarning: low"}
    # The stored method also warned, so its digest differs.
    resumed = mixed().run(25, seed=2**100, out=out, on_mismatch="continue")
    xr.testing.assert_allclose(resumed, finished, rtol=1e-12)


def test_a_stored_crash_is_not_repeated(tmp_path):
    asked = []
    plain = Study(
        [{}], lambda rng: rng.random(), {"m": lambda x: asked.append(x) or x}, block_size=10
    )
    values = plain.run(200, out=tmp_path, **OPTIONS)["value"].to_numpy().ravel().tolist()
    crashes = dict.fromkeys(range(12, 200, 10), "Aborted: it crashes its worker process (SIGSEGV)")
    for path in store.parts_in(tmp_path / "blocks"):
        records = store.read_part(path)
        store.write_part(path, [Record(replace(e, failures=crashes), v) for e, v in records])
    asked.clear()
    plain.run(200, out=tmp_path, **OPTIONS)
    assert {values.index(x) // 10 for x in asked} == {0}


def test_a_refusal_names_the_value_and_an_argument(tmp_path):
    study(edit=0).run(5, out=tmp_path, **OPTIONS)
    with pytest.raises(SimstudyError, match=r'has changed \(in edit\)\. on_mismatch="recompute"'):
        study(edit=1).run(5, out=tmp_path, **OPTIONS)


@pytest.mark.parametrize("state", ["finished", "unfinished"])
def test_runs_stored_in_format_3_open_and_go_on(tmp_path, state):
    """These folders must never be regenerated: they stand for results that users hold."""
    stored = Path(__file__).parent / "format_3"
    out = shutil.copytree(stored / state, tmp_path / state)
    finished = xr.load_dataset(stored / "finished" / "cube.nc")
    found = ss.status(out)
    assert (found.done, found.total) == (125 if state == "finished" else 65, 125)
    xr.testing.assert_equal(ss.open_run(out).isel(rep=slice(13)), finished.isel(rep=slice(13)))
    xr.testing.assert_allclose(mixed().run(25, seed=2**100, out=out), finished, rtol=1e-12)


def test_shards_of_format_2_are_compared_by_their_excerpts(tmp_path):
    shards = [shutil.copytree(Path(__file__).parent / "shards_2" / n, tmp_path / n) for n in "12"]
    merged = ss.merge(shards, out=tmp_path / "whole")
    xr.testing.assert_allclose(merged, mixed().where(n=5).run(15, **OPTIONS), rtol=1e-12)
    manifest = json.loads((shards[1] / "run.json").read_text())
    next(iter(manifest["witness"].values()))["z"]["pvalue"][0] = "0.123"
    (shards[1] / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(SimstudyError, match="method 'z' gave other results"):
        ss.merge(shards, out=tmp_path / "other")
