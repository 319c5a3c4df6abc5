"""Try a private part of a library once, and say so if it does not work."""

import logging
import platform
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

T = TypeVar("T")

# Not a warning: a study would record that against whichever replication came first.
_log = logging.getLogger("simstudy")


def probe(library: str, consequence: str = "") -> Callable[[Callable[..., T]], Any]:
    """Make a trial run once for its arguments. It gives None if it raises or finds nothing."""

    def decorate(trial: Callable[..., T]) -> Any:
        @cache
        @wraps(trial)
        def tried(*args: Any) -> T | None:
            try:
                found = trial(*args)
            except Exception:
                _log.debug("a trial of %s failed", library, exc_info=True)
                found = None
            if not found and consequence:
                _log.warning("simstudy: with %s, %s", installed(library), consequence)
            return found or None

        return tried

    return decorate


def installed(library: str) -> str:
    """A library's name and version."""
    if library == "python":
        return f"Python {platform.python_version()}"
    return f"{library} {__import__(library).__version__}"
