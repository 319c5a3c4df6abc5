"""Writing files so that a reader sees the old one or the new one, never half of either."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simstudy._core.errors import SimstudyError

PathLike = str | os.PathLike[str]
TEMPORARY_SUFFIX = ".simstudy-tmp"


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move it to ``path`` once the body has filled it."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}{TEMPORARY_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(text.encode("utf-8"))


def cannot_write(path: Path, error: OSError) -> SimstudyError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return SimstudyError(
            f"cannot write {path}: the disk is full. What was saved is intact; "
            "free some space and repeat the command"
        )
    return SimstudyError(f"cannot write {path}: {error.strerror or error}")
