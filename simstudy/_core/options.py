"""Name an option in a message as its reader would type it: an argument, or a flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_AS_FLAGS = ContextVar("as_flags", default=False)


def option(name: str, value: str | None = None, *, flag: str | None = None) -> str:
    """``on_mismatch="restart"`` in Python, and ``--on-mismatch restart`` on the command line.

    ``flag`` is for a flag that is not called after its argument.
    """
    if not _AS_FLAGS.get():
        return f"{name}=" if value is None else f'{name}="{value}"'
    flag = flag or f"--{name.replace('_', '-')}"
    return flag if value is None else f"{flag} {value}"


def either(argument: str, flag: str) -> str:
    """For what is not typed alike in both: ``size=1`` and ``--size 1``."""
    return flag if _AS_FLAGS.get() else argument


@contextmanager
def as_flags() -> Iterator[None]:
    """Have messages name flags, while a command runs."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)
