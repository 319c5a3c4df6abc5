"""A parcel computes what the calling process would, with the user's files gone."""

import importlib
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import simstudy as ss
from simstudy.engine.user_code import CannotTravel, Payload, pack


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes modules into a folder on the path, and imports the first."""
    folder = tmp_path / "project"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(**texts):
        for name, text in texts.items():
            file = folder / (name.replace("__", "/") + ".py")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(textwrap.dedent(text))
        importlib.invalidate_caches()
        return importlib.import_module(next(iter(texts)))

    write.folder = folder
    yield write
    for name in [name for name in sys.modules if name.startswith("own")]:
        del sys.modules[name]


def computed(payload):
    parcel = Payload(payload)
    with parcel.active():
        return parcel.value()


READERS = {
    "global": "def f(): return PHI",
    "import": "def f():\n import own\n return own.PHI",
    "from": "def f():\n from own import PHI as phi\n return phi",
    "getattr": "import own\ndef f(): return getattr(own, 'phi'.upper())",
    "globals": "def f(): return globals()['phi'.upper()]",
    "cache": "import functools\n@functools.cache\ndef f(): return PHI",
    "dispatch": "import functools\n@functools.singledispatch\ndef g(x): return PHI\n"
    "f = lambda: g(1)",
    "property": "import functools\nclass A:\n @functools.cached_property\n"
    " def x(self): return PHI\nf = lambda: A().x",
    "dataclass": "import dataclasses, enum, logging, typing\nT = typing.TypeVar('T')\n"
    "log = logging.getLogger('own')\nclass K(enum.Enum):\n A = 1\n"
    "@dataclasses.dataclass(frozen=True)\nclass D(typing.Generic[T]):\n k: K = K.A\nd = D()\n"
    "def f():\n log.debug('x')\n return PHI * (d.k is K.A and dataclasses.replace(d) == D())",
    "enum": "import enum\nclass K(enum.Enum):\n A = 1, 2\n B = 1, 2\n"
    " def __init__(self, a, b): self.a = a\nf = lambda: PHI * K['B'].a",
    "super": "import abc\nclass A(abc.ABC):\n def x(self): return PHI\n"
    "class B(A):\n def x(self): return super().x()\nf = B().x",
    "recursive": "def make():\n def g(n=2): return g(n - 1) if n else PHI\n return g\nf = make()",
    "lock": "import threading\nlock = threading.Lock()\ndef f():\n with lock: return PHI",
    "njit": "import numba, own\n@numba.njit(cache=True)\ndef f(): return own.PHI",
    "vectorize": "import numba\n@numba.vectorize\ndef g(x): return x * PHI\nf = lambda: g(1.0)",
    "jitclass": "from numba.experimental import jitclass\n@jitclass\nclass A:\n x: float\n"
    " def __init__(self): self.x = PHI\nf = lambda: A().x",
}


@pytest.mark.parametrize("reader", READERS)
def test_each_parcel_has_the_values_of_its_own_time(project, reader):
    own = project(own="PHI = 0.5\n" + READERS[reader])
    payloads = {}
    for own.PHI in (0.7, 0.9):
        payloads[own.PHI] = pack(own.f)
    own.PHI = 0.1
    shutil.rmtree(project.folder)
    assert [computed(payload) for payload in payloads.values()] == [0.7, 0.9]
    assert sys.modules["own"] is own
    assert own.PHI == 0.1


def test_a_class_is_copied_and_the_original_left_alone(project):
    own = project(own="class A:\n x = 1\nf = lambda: A.x")
    payload = pack(own.f)
    own.A.x = 2
    assert (computed(payload), own.A.x, computed(pack(own.f))) == (1, 2, 2)


def test_modules_not_yet_imported_travel_as_text(project):
    own = project(
        own="PHI = 0.5\ndef f():\n import ownlib.deep.first\n return ownlib.deep.first.g()",
        ownlib__deep__first="from ..second import g",
        ownlib__second="from own import PHI\ndef g(): return PHI",
    )
    own.PHI = 0.9
    payload = pack(own.f)
    shutil.rmtree(project.folder)
    assert computed(payload) == 0.9
    assert not [name for name in sys.modules if name.startswith("ownlib")]


def test_unused_globals_stay_behind_and_a_use_is_noticed_even_if_caught(project):
    own = project(
        own="""
        big = bytes(10_000_000)
        stream = (n for n in range(3))
        def f(use=False):
            try:
                return next(stream) if use else 1
            except Exception:
                return 2
        """
    )
    payload = pack(own.f)
    assert len(payload) < 1_000_000
    assert computed(payload) == 1
    with pytest.raises(CannotTravel, match=r"own\.stream .*generator"):
        computed(pack(lambda: own.f(True)))


def test_directory_and_environment_are_lent_and_given_back(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setenv("OWN_PHI", "0.9")
        payload = pack(lambda: (Path.cwd(), os.environ["OWN_PHI"]))
    before = (Path.cwd(), dict(os.environ))
    assert computed(payload) == (tmp_path, "0.9")
    assert (Path.cwd(), dict(os.environ)) == before


def test_reused_workers_run_a_reloaded_function(project):
    for value in (1.0, 20.0):
        own = importlib.reload(project(own=f"def f(y): return {value}"))
        study = ss.Study(ss.grid(n=5), lambda rng, n: rng.normal(size=n), {"m": own.f})
        assert (study.run(400, jobs=2, progress=False).value == value).all()


def test_libraries_loaded_meanwhile_get_one_thread_and_then_their_own():
    script = """
        from threadpoolctl import threadpool_info
        from simstudy.engine.user_code.threads import one_thread
        counts = lambda: {pool["num_threads"] for pool in threadpool_info()}
        with one_thread():
            import numba, scipy.linalg
            inside = numba.njit(parallel=True)(lambda: numba.get_num_threads())()
            assert inside == 1 and counts() <= {1}, (inside, counts())
        assert numba.get_num_threads() == 2 and counts() <= {2}, counts()
    """
    two = {f"{name}_NUM_THREADS": "2" for name in ("OPENBLAS", "OMP", "MKL", "NUMBA")}
    subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], env=os.environ | two, check=True
    )
