"""The one error type for bad input, and the checks that raise it."""

import inspect
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


class SimstudyError(ValueError):
    """Bad input or an impossible request. The message is one line that names the cause."""


def require(condition: Any, message: str) -> None:
    if not condition:
        raise SimstudyError(message)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's program that called simstudy."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[Any], most: int = 30) -> str:
    """Join items with commas, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest if names else "(none)"


def check_choice(kind: str, value: Any, choices: Iterable[Any]) -> None:
    choices = list(choices)
    if value not in choices:
        raise SimstudyError(f"unknown {kind} {value!r}; choose from {listing(choices)}")


def check_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least:
        raise SimstudyError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if most is not None and value > most:
        raise SimstudyError(f"{name} is {value:,}, past the limit of {most:,}")
    return int(value)


def check_level(level: Any) -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise SimstudyError(f"level must lie between 0 and 1, as 0.05 or 0.95 do, not {level!r}")


def check_jobs(jobs: int | None) -> None:
    if jobs not in (None, -1):
        check_count("jobs", jobs, most=4096)
