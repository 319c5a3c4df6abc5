"""Digests see edits, and do not see use."""

import logging
import sys

import numpy as np
import pytest

from simstudy.engine.user_code import code_digest, fingerprint, same_code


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
