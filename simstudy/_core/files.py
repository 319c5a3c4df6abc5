"""Writing files so that a reader sees the old one or the new one, never half of either."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simstudy._core.errors import SimstudyError

PathLike = str | os.PathLike[str]
TEMPORARY_SUFFIX = ".simstudy-tmp"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)


def user_path(path: PathLike) -> Path:
    """A path as a user gave it, with ``~`` for the home folder."""
    # Path.expanduser would raise for a name such as ~draft.csv, which is nobody's home.
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move it to ``path`` once the body has filled it."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}{TEMPORARY_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            _sync(file.fileno())
        _patiently(lambda: temporary.replace(path))
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(text.encode("utf-8"))


def remove(path: Path) -> None:
    """Delete a file if it is there."""
    try:
        _patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> SimstudyError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return SimstudyError(
            f"cannot write {path}: the disk is full. What was saved is intact; "
            "free some space and repeat the command"
        )
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return SimstudyError(
            f"cannot write {path}: it is read-only, or open in another program such as a "
            "spreadsheet or a notebook; close it there and repeat the command"
        )
    return SimstudyError(f"cannot write {path}: {error.strerror or error}")


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
            raise


def _patiently(change: Callable[[], object]) -> None:
    """On Windows a reader or a virus scanner blocks a file for as long as it has it open."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()
