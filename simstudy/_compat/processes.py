"""What workers need of loky, multiprocessing and Dask beyond their documented interfaces."""

import atexit
import re
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import cache
from typing import Any


def single_process_pool(start: Callable[[], None], idle_seconds: int, env: dict[str, str]) -> Any:
    """An executor of the loky that joblib bundles, or else of loky itself."""
    try:
        from joblib.externals.loky import ProcessPoolExecutor
    except ImportError:
        from loky import ProcessPoolExecutor
    return ProcessPoolExecutor(max_workers=1, timeout=idle_seconds, initializer=start, env=env)


def exit_cause(error: BrokenExecutor) -> str:
    """The signal or exit code that ended a worker, which loky tells in words only."""
    found = re.search(r"\{\w+\((-?\d+)\)\}", str(error))
    if not found:
        return "killed"
    with suppress(ValueError):
        return signal.Signals(-int(found[1])).name
    return f"exit code {found[1]}"


def at_exit(close: Callable[[], None]) -> Callable[[], Any]:
    """Have ``close`` called when this process ends, or earlier through the result, but once."""
    try:
        from multiprocessing.util import Finalize

        # Unlike atexit, this also runs in a Dask worker, and before it waits for its children.
        return Finalize(None, close, exitpriority=100)
    except (ImportError, TypeError):
        return atexit.register(cache(close))


def dask_cancellation() -> Callable[[], bool]:
    """A test of whether the Dask task that calls this is no longer wanted.

    Where Dask does not tell, the task is computed to its end.
    """
    from distributed import get_worker

    try:
        host = get_worker()
        task = host.state.tasks[host.get_current_task()]

        def is_cancelled() -> bool:
            return task.state == "cancelled" or host.status.name.startswith("clos")

        is_cancelled()
    except (AttributeError, KeyError):
        return lambda: False
    return is_cancelled
