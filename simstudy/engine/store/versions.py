"""The versions that computed a run's blocks."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata

from simstudy._core.version import __version__

Versions = dict[str, str]
_PACKAGES = ("numpy", "scipy", "numba", "arch", "statsmodels", "pandas")


@cache
def installed() -> Versions:
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return {"simstudy": __version__, "python": platform.python_version(), **packages}


def joined(*records: Mapping[str, str]) -> Versions:
    """Every version of each package in any record, as in ``"2.1.0, 2.4.6"``."""
    used: dict[str, set[str]] = {}
    for record in records:
        for name, versions in record.items():
            used.setdefault(name, set()).update(versions.split(", "))
    return {name: ", ".join(sorted(versions)) for name, versions in used.items()}


def then_and_now(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """simstudy's two versions, and those of the other packages that differ."""
    names = [name for name in then if name == "simstudy" or then[name] != now.get(name)]
    before, after = (" and ".join(f"{n} {side.get(n)}" for n in names) for side in (then, now))
    return f"stored by {before}; this is {after}"
