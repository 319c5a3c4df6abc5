"""Hold numerical libraries to one thread, because a sum in another order has other bits."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from simstudy._core.environment import environment

# A library reads its variable when it is loaded, which may happen inside a method.
_VARIABLES = {
    "openblas": "OPENBLAS_NUM_THREADS",
    "mkl": "MKL_NUM_THREADS",
    "blis": "BLIS_NUM_THREADS",
    "openmp": "OMP_NUM_THREADS",
    "accelerate": "VECLIB_MAXIMUM_THREADS",
}


@contextmanager
def one_thread() -> Iterator[None]:
    """Compute on one thread, also in libraries that are first loaded meanwhile."""
    with _POOLS.held(), _numba_held():
        yield


class _Pools:
    """BLAS and OpenMP belong to the process: the first to come holds them, the last lets go."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._release = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._release.enter_context(_pools_held())
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._release.close()


_POOLS = _Pools()


@contextmanager
def _pools_held() -> Iterator[None]:
    before = {pool.filepath: pool.num_threads for pool in _loaded_pools(len(sys.modules))}
    _hold_pools()
    try:
        with environment(dict.fromkeys(_VARIABLES.values(), "1")):
            yield
    finally:
        for pool in _loaded_pools(len(sys.modules)):
            pool.set_num_threads(before.get(pool.filepath) or _usual_threads(pool.internal_api))


def _hold_pools() -> None:
    for pool in _loaded_pools(len(sys.modules)):
        pool.set_num_threads(1)


@lru_cache(maxsize=1)
def _loaded_pools(module_count: int) -> list[Any]:
    """The search takes milliseconds, so it is repeated only after an import."""
    return list(ThreadpoolController().lib_controllers)


def _usual_threads(library: str) -> int:
    """What a library would have started with, had it been loaded outside a run."""
    asked = os.environ.get(_VARIABLES.get(library, "OMP_NUM_THREADS"))
    asked = asked or os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else int(cpu_count())


@contextmanager
def _numba_held() -> Iterator[None]:
    """numba starts its threads when it first compiles or loads a parallel function.

    Starting them here instead would make it unsafe for the user's process to fork.
    """
    import numba
    from numba.core import event

    owner = threading.get_ident()  # each thread has its own count
    before: list[int] = []

    def hold() -> None:
        if not before and threading.get_ident() == owner:
            with suppress(ValueError):  # not started
                numba.threading_layer()
                before.append(numba.get_num_threads())
                numba.set_num_threads(1)
                _hold_pools()  # in starting, numba raises the count of OpenMP

    class AfterCompiling(event.Listener):
        def on_start(self, event: Any) -> None:
            pass

        def on_end(self, event: Any) -> None:
            hold()

    hold()
    try:
        with event.install_listener("numba:compiler_lock", AfterCompiling()):
            yield
    finally:
        if before:
            numba.set_num_threads(before[0])
