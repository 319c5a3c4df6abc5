"""Digests see edits, and do not see use."""

import functools
import logging
import os
import subprocess
import sys
import types
import venv
from pathlib import Path

import numpy as np
import pytest

from simstudy.engine.user_code import changed_values, code_digest, fingerprint, is_users, same_code
from simstudy.engine.user_code.scan import PACKAGE, is_installed


def method(source):
    scope = {"__name__": "mine"}
    exec(source, scope)
    return scope["f"]


def digest(value, libraries="these"):
    return code_digest(value, libraries)


EDITS = {
    "namespace package": "import spaceVALUE.est as est\nf = lambda: est.ols()",
    "getattr": "import spaceVALUE.est as est\nNAME = 'ols'\nf = lambda: getattr(est, NAME)()",
    "named tuple": "import typing\nclass M(typing.NamedTuple):\n a: int\n def g(self): return VALUE"
    "\nm = M(1)\nf = lambda: m.g()",
    "inherited slot": "class A: __slots__ = 'phi'\nclass B(A): __slots__ = ()\nm = B()\n"
    "m.phi = VALUE\nf = lambda: m.phi",
    "operator": "class M:\n def __getitem__(self, i): return VALUE\nm = M()\nf = lambda: m[0]",
    "update": "class M:\n def update(self): return VALUE\nm = M()\nf = lambda: m.update()",
    "attribute": "def f(): return f.scale\nf.scale = VALUE",
    "distribution": "import scipy.stats\nt = scipy.stats.t(VALUE)\nf = lambda: t.var()",
    "jitclass": "from numba.experimental import jitclass\n@jitclass\nclass M:\n a: float\n"
    " def __init__(self, a): self.a = a\nm = M(VALUE.0)\nf = lambda: m.a + M(1.0).a",
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_the_digest(edit, tmp_path, monkeypatch):
    (tmp_path / "space").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    found = []
    for value in ("3", "3", "40"):
        (tmp_path / "space" / "est.py").write_text(f"def ols(): return {value}")
        found.append(
            digest(method(EDITS[edit].replace("spaceVALUE", "space").replace("VALUE", value)))
        )
        for name in ("space", "space.est"):
            sys.modules.pop(name, None)
    assert same_code(found[0], found[1]) is True
    assert same_code(found[0], found[2]) is False


def test_use_does_not_change_the_digest():
    from statsmodels.regression.linear_model import OLS

    fit = OLS(np.arange(9.0) ** 2, np.vander(np.arange(9.0), 2)).fit()
    log = logging.getLogger("mine")
    table = {}

    def f(n):
        log.debug("once more")
        if n not in table:
            table[n] = fit.scale * fit.HC0_se[0]
        return table[n]

    before = digest(f)
    f(3)
    assert digest(f) == before


@pytest.mark.parametrize("container", [list, set])
def test_linked_objects_are_visited_once(container):
    class Country:
        pass

    def world(size):
        countries = [Country() for _ in range(40)]
        for country in countries:
            country.size = size
            country.partners = container(c for c in countries if c is not country)
        return countries

    assert fingerprint(world(1)) == fingerprint(world(1)) != fingerprint(world(2))


def test_an_upgrade_excuses_the_objects_of_libraries_but_not_an_edit():
    def after_upgrade(edit):
        old, new = (method(EDITS[edit].replace("VALUE", value)) for value in "34")
        return same_code(digest(old), digest(new, "newer"))

    assert after_upgrade("distribution") is None
    assert after_upgrade("operator") is False
    assert same_code("other-python/a/b/c", digest(len)) is None


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("T0 = VALUE\nK = [1]\nf = lambda: T0 + K[0]", ["T0"]),
        ("def g(): return K\nK = VALUE\nf = lambda: g()", ["K"]),
        ("def g(): return VALUE\nf = lambda: g()", ["g"]),
        ("f = (lambda phi: lambda: phi)(VALUE)", ["phi"]),
        ("def f(y, a=1, b=VALUE, *, c=VALUE): pass", ["b", "c"]),
        ("import functools\nf = functools.partial(round, ndigits=VALUE)", ["ndigits"]),
        ("class M: pass\nm = M()\nm.phi = VALUE\nm.n = 1\nf = lambda: m.phi", ["m.phi"]),
        ("A = [[n] for n in range(VALUE)]\nB = [[1]] * 2\nf = lambda: (A, B)", ["A"]),
        ("K = VALUE\ndef f():\n class M: k = K\n return M.k", ["K"]),
        ("def f(y): return y.std(kVALUE=1)", []),
        ("K = VALUE\nf = lambda: K + VALUE", []),  # K is not the whole cause
    ],
)
def test_a_change_is_named(source, names):
    old, new = (digest(method(source.replace("VALUE", value))) for value in "34")
    assert same_code(old, new) is False
    assert changed_values(old, new) == names


def test_a_member_of_a_module_is_named_with_it(tmp_path):
    config = types.ModuleType("config")
    vars(config).update(__file__=str(tmp_path / "config.py"), N=5)
    old, new = (digest(lambda: config.PHI * config.N) for config.PHI in (0.5, 0.9))
    assert changed_values(old, new) == ["config.PHI"]


def test_a_digest_of_many_names_is_short_and_sees_the_last():
    names = [f"value_{n}" for n in range(1000)]
    source = f"{' = '.join(names)} = 0\nvalue_999 = VALUE\nf = lambda: [{', '.join(names)}]"
    old, new = (digest(method(source.replace("VALUE", value))) for value in "34")
    assert len(old) < 2000
    assert same_code(old, new) is False


@pytest.mark.parametrize(
    ("statement", "counts"),
    [
        ("B[:] = y", False),
        ("B[...] = y", False),
        ("B[:, :] = y", False),
        ("B.fill(y)", False),
        ("np.square(y, out=B)", False),
        ("np.copyto(B, y)", False),
        ("B[0] = y", True),
        ("B[1:] = y", True),
        ("B[:, 0] = y", True),
        ("B[:] += y", True),
        ("B[:] = B * y", True),
        ("y[B, :] = 0", True),
        ("np.add(B, y, out=B)", True),
        ("np.square(y, where=y > 0, out=B)", True),
    ],
)
def test_an_array_counts_unless_the_function_overwrites_it_first(statement, counts):
    source = "import numpy as np\nB = np.full({}, {})\ndef f(y):\n {}\n return B.sum()"
    old, refilled, larger = (
        digest(method(source.format(shape, value, statement)))
        for shape, value in [((2, 2), 1), ((2, 2), 7), ((3, 2), 1)]
    )
    assert changed_values(old, refilled) == (["B"] if counts else [])
    assert same_code(old, refilled) is not counts
    assert changed_values(old, larger) == ["B"]


def test_line_breaks_do_not_count():
    source = "def f(a, b):\n [{0}]\n class A: pass\n for c in a:\n  if c: b = max(a,{0}b,{0}c)"
    assert digest(method(source.format(" "))) == digest(method(source.format("\n")))


def test_what_cannot_be_read_does_not_stop_a_digest(tmp_path, monkeypatch):
    (tmp_path / "exits.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    source = (
        "class Closed(dict):\n def items(self): raise OSError\nclosed = Closed()\nK = VALUE\n"
        "def f():\n import exits\n return closed, K"
    )
    old, again, new = (digest(method(source.replace("VALUE", value))) for value in "334")
    assert old == again
    assert changed_values(old, new) == ["K"]


def test_digests_of_releases_are_compared_only_with_each_other():
    stored = f"{sys.implementation.cache_tag}/a/these/b"
    assert same_code(stored, digest(len)) is same_code("0123abcd", digest(len)) is None
    edited = stored.replace("/a/", "/c/")
    assert same_code(stored, edited) is False
    assert changed_values(stored, edited) == []


def test_is_users_looks_through_wrappers():
    own = method("class A:\n def g(self): pass\nf = A")
    mine = [own, own(), own().g, functools.partial(own.g), functools.cache(own.g)]
    others = [len, np.median, functools.partial(np.mean, axis=0), Path, Path().exists, [1], None]
    assert all(map(is_users, mine))
    assert not any(map(is_users, others))


def test_installed_packages_are_told_from_the_users_files_beside_them(tmp_path):
    files = {
        "target/lib-1.0.dist-info/RECORD": "lib/__init__.py,,\nsingle.py,,\n",
        "target/bare-1.0.dist-info/METADATA": "",
        "target/mine-1.0.dist-info/RECORD": "__editable__.mine-1.0.pth,,\n",
        "project/mine.egg-info/top_level.txt": "mine\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    for name in ("target/lib/deep/a.py", "target/single.py", "target/bare/a.py"):
        assert is_installed(str(tmp_path / name))
    for name in ("target/study.py", "target/mine/a.py", "project/mine/a.py", "project/lib/a.py"):
        assert not is_installed(str(tmp_path / name))


def test_a_jitclass_is_digested_without_numbas_private_attribute(monkeypatch):
    f = method(EDITS["jitclass"].replace("VALUE", "3"))
    monkeypatch.delattr(type(f.__globals__["m"]), "_numba_type_")
    assert same_code(digest(f), digest(f)) is True


def test_a_run_is_stored_where_libraries_come_through_pythonpath(tmp_path):
    venv.create(tmp_path / "bare")
    python = tmp_path / "bare" / ("Scripts" if os.name == "nt" else "bin") / "python"
    script = (
        "import numpy as np, simstudy as ss\n"
        "from simstudy.engine.user_code import is_users\n"
        "assert not is_users(np.median) and not is_users(np.ma.MaskedArray)\n"
        "study = ss.Study([{}], lambda rng: rng.random(3), {'m': lambda y: np.median(y)})\n"
        "study.run(5, jobs=1, out='run', progress=False)"
    )
    path = os.pathsep.join([str(PACKAGE.parent), *sys.path])
    environment = os.environ | {"PYTHONPATH": path}
    subprocess.run([python, "-c", script], cwd=tmp_path, env=environment, check=True)
