"""With each private part of another library removed or broken, the numbers stay the same."""

# ruff: noqa: NPY002
import ast
import ctypes
import hashlib
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
import xarray as xr
from llvmlite import binding
from numba import _helperlib
from numba.core.compiler import CompileResult
from numba.np.random import _constants
from xarray.core import indexing

import simstudy
from simstudy import SimstudyError, Study, grid
from simstudy._compat import (
    arch_tables,
    compiled_code,
    lazy_arrays,
    numba_random,
    random_state,
    vectors,
    ziggurat,
)
from simstudy._core import lanes, noise, sfc64
from simstudy._core.kernel_cache import keep_on_disk
from simstudy.engine.replication.global_streams import GlobalStreams
from simstudy.measures.reduction import derived
from simstudy.unitroot.pvalues import kpss_pvalues, mackinnon_pvalues

jitted = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def forget_trials():
    for module in (arch_tables, compiled_code, lazy_arrays, numba_random, random_state, noise):
        for value in vars(module).values():
            if hasattr(value, "cache_clear") and value.__name__ != "_compiled_calls":
                value.cache_clear()
    ziggurat.tables.cache_clear()


@pytest.fixture
def damage(monkeypatch):
    """Replace an attribute, or remove it, as if before its first use."""

    def apply(owner, name, *replacement):
        (monkeypatch.setattr if replacement else monkeypatch.delattr)(owner, name, *replacement)
        forget_trials()

    yield apply
    monkeypatch.undo()
    forget_trials()


PRIVATE = re.compile(
    r"""(.*\.)?_[a-z] | ctypes | llvmlite\.ir | cloudpickle\.cloudpickle
    | numba\.(core(?!\.event)|np|cpython|experimental\.jitclass\.)
    | (numpy|pandas|xarray)\.core | xarray\.(namedarray|backends\.\w+\.)
    | joblib\.externals | multiprocessing\.util
    | arch\.unitroot\.critical_values""",
    re.VERBOSE,
)


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_only_compat_imports_private_parts():
    package = Path(simstudy.__file__).parent
    found = {
        (file.relative_to(package), name)
        for file in package.rglob("*.py")
        for name in imported_names(file)
        if PRIVATE.match(name) and not name.startswith("simstudy")
    }
    assert (Path("_compat/numba_random.py"), "numba._helperlib") in found
    assert [(file, name) for file, name in found if file.parts[0] != "_compat"] == []


@numba.njit
def compiled_draws():
    return np.random.random(), random.random()


def all_draws():
    return np.random.random(), random.random(), *compiled_draws()


def expected_draws(text):
    digest = hashlib.blake2b(text.encode()).digest()
    draws = [
        np.random.RandomState(key).random() for key in np.frombuffer(digest, "<u4").reshape(4, 4)
    ]
    draws[1] = random.Random(int.from_bytes(digest[16:32], "little")).random()
    return tuple(draws)


def misplaced_view(*_):
    return (ctypes.c_char * 8)()


NO_SYMBOLS = (binding, "address_of_symbol", lambda name: None)
STREAM_DAMAGE = {
    "none": (True, []),
    "no seeding": (True, [(_helperlib, "rnd_seed")]),
    "seeding does nothing": (True, [(_helperlib, "rnd_seed", lambda address, key: None)]),
    "no NumPy pointer": (True, [(_helperlib, "rnd_get_np_state_ptr")]),
    "no Python pointer": (True, [(_helperlib, "rnd_get_py_state_ptr")]),
    "numba's layout": (False, [(numba_random, "_seeded_state", lambda seed: bytes(2512))]),
    "NumPy's layout": (False, [(random_state, "_numpy_view", misplaced_view)]),
    "Python's layout": (False, [(random_state, "_python_view", misplaced_view)]),
}


@jitted
@pytest.mark.parametrize("case", STREAM_DAMAGE)
def test_global_streams_are_seeded_alike(case, damage):
    notices, changes = STREAM_DAMAGE[case]
    for change in changes:
        damage(*change)
    before = np.random.get_state()[1].tolist(), random.getstate()
    streams = GlobalStreams()
    assert streams.notices_draws == notices
    with streams.borrowed():
        streams.seed("cell", 3)
        assert streams.disturbed() != notices
        assert streams.trace() == []
        streams.seed("cell", 3)
        assert all_draws() == expected_draws("cell\x1f3")
        assert streams.disturbed()
        assert len(streams.trace()) == 4
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before


@jitted
@pytest.mark.parametrize("case", ["none", "no seeding"])
def test_numbas_streams_are_given_back(case, damage):
    numba.njit(lambda: np.random.seed(5))()
    for change in STREAM_DAMAGE[case][1]:
        damage(*change)
    with GlobalStreams().borrowed():
        compiled_draws()
    assert compiled_draws()[0] == np.random.RandomState(5).random()


@jitted
def test_short_seeds_repeat_and_are_announced(damage, caplog):
    damage(_helperlib, "rnd_seed")
    damage(*NO_SYMBOLS)
    streams = GlobalStreams()
    assert not streams.notices_draws
    draws = []
    with streams.borrowed():
        for row in (0, 1, 0):
            streams.seed(row)
            draws.append(all_draws())
    assert draws[0] == draws[2]
    assert len({*draws[0], *draws[1]}) == 8
    assert draws[0][:2] == expected_draws("0")[:2]
    assert re.search(f"numba {numba.__version__}.*other numbers", caplog.text)


USES = {
    "NumPy": np.random.normal,
    "Python": random.random,
    "a turn of Python's state": lambda: random.randbytes(624 * 4),
    "a seed for Python": lambda: random.seed(1),
    "numba": compiled_draws,
}


@pytest.mark.parametrize("use", USES)
def test_uses_are_noticed_after_a_seed_and_asking_leaves_no_trace(use):
    streams = GlobalStreams()
    with streams.borrowed():
        streams.seed(1)
        USES[use]()
        unasked = streams.trace()
        assert unasked
        assert streams.disturbed()
        streams.seed(1)
        assert not streams.disturbed()
        USES[use]()
        assert streams.disturbed()
        assert streams.trace() == unasked


def generate(rng, n):
    return rng.normal(size=n)


def jittered_mean(data):
    return data.mean() + sum(all_draws())


def run():
    return Study(grid(n=[3, 4]), generate, {"mean": jittered_mean}).run(6, seed=1, jobs=1)


@pytest.mark.parametrize("case", ["no NumPy pointer", "NumPy's layout"])
def test_a_study_keeps_its_numbers(case, damage):
    expected = run()
    assert simstudy.failures(expected).empty
    for change in STREAM_DAMAGE[case][1]:
        damage(*change)
    xr.testing.assert_equal(run(), expected)


@pytest.mark.parametrize(
    "change",
    [
        (indexing, "CopyOnWriteArray"),
        (indexing, "explicit_indexing_adapter"),
        (indexing, "explicit_indexing_adapter", lambda key, shape, support, read: np.zeros(shape)),
    ],
)
def test_lazy_arrays_are_read_at_once(change, damage):
    numbers = xr.DataArray(np.arange(6.0).reshape(2, 3), dims=("a", "b"))
    calls = []

    def double(x):
        calls.append(x.size)
        return 2 * x

    assert derived("twice", double, numbers)[1, 1:].values.tolist() == [8, 10]
    damage(*change)
    assert derived("twice", double, numbers)[1, 1:].values.tolist() == [8, 10]
    assert calls == [2, 6]


@jitted
@pytest.mark.parametrize(
    "change",
    [(CompileResult, "_reduce"), (CompileResult, "_rebuild"), (CompileResult, "_reduce", tuple)],
)
def test_kernels_run_without_the_cache(change, damage, tmp_path, caplog):
    damage(*change)
    assert keep_on_disk(numba.njit(lambda x: 3 * x), tmp_path)(2) == 6
    assert not list(tmp_path.glob("*.nbc"))
    assert "cannot be kept on disk" in caplog.text


def test_changed_ziggurat_tables_are_refused(damage):
    assert ziggurat.tables()
    damage(_constants, "fi_double", _constants.fi_double[::-1])
    assert ziggurat.tables() is None


@pytest.mark.parametrize("is_broken", [False, True])
@pytest.mark.parametrize("kind", [np.random.SFC64, np.random.PCG64])
def test_noise_is_numpys(kind, is_broken, damage, caplog):
    forget_trials()
    if is_broken:
        for name in ("fill_normal", "fill_uniform", "fill_integers"):
            damage(sfc64, name, lambda *args: args[-1].fill(0))
        for name in ("_fill_normal", "_fill_uniform"):
            damage(noise, name, lambda rng, out: out.fill(0))
    ours, theirs = np.random.Generator(kind(3)), np.random.Generator(kind(3))
    assert np.array_equal(noise.standard_normal(ours, (5000,)), theirs.standard_normal(5000))
    assert np.array_equal(noise.uniform(ours, (5000,)), theirs.random(5000))
    halves = theirs.bit_generator.random_raw(50).view(np.uint32).tolist()
    assert noise.integers(ours, 7, 100).tolist() == [half * 7 // 2**32 for half in halves]
    assert ("slower loops" in caplog.text) == is_broken


def test_every_table_of_arch_passes_its_trial():
    for trend in ("n", "c", "ct", "ctt"):
        assert arch_tables.surface("tau", trend)
        assert arch_tables.surface("rho", trend)
    for trend in ("c", "ct"):
        assert arch_tables.surface("dfgls", trend)
        assert arch_tables.kpss_table(trend)


def test_unreadable_tables_of_arch_are_named(damage):
    from arch.unitroot.critical_values import dfgls, kpss

    statistic = np.array([-2.0])
    damage(dfgls, "dfgls_small_p", {"c": dfgls.dfgls_small_p["c"][::-1]})
    damage(kpss, "kpss_critical_values")
    with pytest.raises(SimstudyError, match=r"arch \d.*install an earlier"):
        mackinnon_pvalues(statistic, "dfgls", "c")
    with pytest.raises(SimstudyError, match=r"arch \d.*install an earlier"):
        kpss_pvalues(statistic, "c")
    assert mackinnon_pvalues(np.array([-2.86]), "tau", "c") == pytest.approx(0.05, abs=0.001)


@jitted
def test_the_vector_type_passes_its_trial():
    assert vectors.compile_correctly(lanes)


WITHOUT_PRIVATE_PARTS = """
import sys
import numba, numpy as np
numba.njit(lambda: 0)()  # numba itself needs these modules
for name in ("numba.core.imputils", "numba.np.random._constants"):
    sys.modules[name] = None
del numba.np.random._constants, numba._helperlib.rnd_seed

from simstudy import SimstudyError, Study, grid
from simstudy._core import noise
from simstudy.var.kernels.stability import stability_margins

def generate(rng, n):
    return noise.standard_normal(rng, (n,))

def generate_plainly(rng, n):
    return rng.standard_normal(n)

ours, plain = (
    Study(grid(n=[5000]), each, {"mean": lambda x: x.mean()}).run(3, seed=1, jobs=1)
    for each in (generate, generate_plainly)
)
assert ours.equals(plain)
try:
    stability_margins(np.zeros((1, 1, 1, 16)), (1, 1), 0)
except SimstudyError as error:
    print(error)
"""


@jitted
def test_only_vector_kernels_need_the_vector_type(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PRIVATE_PARTS],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    (line,) = done.stdout.splitlines()
    assert f"numba {numba.__version__}" in line
    assert "NUMBA_DISABLE_JIT=1" in line
