"""Tell the failure of one replication from a fault that must stop the run."""

import errno
import re
from dataclasses import dataclass

from simstudy._compat.compiled_code import is_from_numba_cache
from simstudy._core.errors import SimstudyError

REPEAT = "repeat the command to go on"
_SHORTAGES = {errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE}


@dataclass
class Failure:
    """Stands for a sample, or a step's result, that could not be made."""

    message: str
    error: Exception | None = None  # a step's, for a replay to raise


class ShapesDiffer(SimstudyError):
    """Counting the odd ones out as failures would select replications by their results."""


class Misnamed(SimstudyError):
    """A sample lacks a hidden part that a function needs, or has one whose name is taken."""


class Aborted(Exception):
    """Stands for a call that ends its process or never returns."""


class OutOfMemory(SimstudyError, MemoryError):
    """One line for the command, and still a MemoryError for programs that catch it."""


class Fault(BaseException):
    """Carries a fault of the surroundings past every handler that records failures."""

    def __init__(self, error: SimstudyError) -> None:
        self.error = error


def fault_behind(error: BaseException) -> SimstudyError | None:
    """What to stop with, if the machine and not the replication is the cause of an error."""
    chain: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and not any(cause is seen for seen in chain):
        chain.append(cause)
        cause = cause.__cause__ or (None if cause.__suppress_context__ else cause.__context__)
    for cause in chain:
        if isinstance(cause, MemoryError):
            return OutOfMemory(
                f"out of memory ({_line(cause)}); free some or use fewer jobs, and {REPEAT}"
            )
        if isinstance(cause, OSError) and cause.errno in _SHORTAGES:
            return SimstudyError(f"the machine ran short ({_line(cause)}); mend that and {REPEAT}")
    if is_from_numba_cache(error):
        return SimstudyError(
            f"numba cannot use its cache ({_line(error)}); set NUMBA_CACHE_DIR to an empty "
            f"folder and {REPEAT}"
        )
    return None


def explain(error: Exception) -> str:
    if isinstance(error, MemoryError | ShapesDiffer):  # not the fault of one replication
        raise error
    return _line(error)


def is_aborted(message: str) -> bool:
    """Whether a failure is a crash or a timeout."""
    return bool(re.match(r"(generator: |step '\w+': )?Aborted: ", message))


def one_line(kind: type, text: object) -> str:
    return " ".join(f"{kind.__name__}: {text}".split())[:500]


def _line(error: BaseException) -> str:
    return one_line(type(error), error)
