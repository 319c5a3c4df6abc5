"""Run tasks on a Dask cluster. Each is computed in a child of a Dask worker, which watches it."""

import logging
import queue
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any

from simstudy._compat.processes import dask_cancellation
from simstudy._core.errors import SimstudyError, require
from simstudy.engine.executors.base import Executor, Reply, SlowCalls
from simstudy.engine.executors.crashes import CrashTracker, WorkerLost
from simstudy.engine.executors.worker import POLL_SECONDS, Worker, WorkerInit
from simstudy.engine.replication.faults import REPEAT
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.task import Task
from simstudy.engine.user_code import library_fingerprint

_ASK_SECONDS = 2.0
_busy: dict[Worker, str] = {}  # on a Dask worker: its busy children, and their runs


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """A client from an address, or the user's own client, which is left open."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise SimstudyError("a scheduler needs Dask: install simstudy's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SimstudyError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL)  # they log pages about a lost scheduler, which gets one line
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()
        for log, level in levels.items():
            log.setLevel(level)


class DaskExecutor(Executor):
    def __init__(self, program: Program, crashes: CrashTracker, client: Any) -> None:
        super().__init__(program, crashes)
        self._client = client
        self._init = WorkerInit.of(program)
        self._shared_init: Any = None
        self._running: dict[Any, Task] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0
        self._counted = -_ASK_SECONDS
        self._heard = time.monotonic()

    def capacity(self) -> int:
        if time.monotonic() - self._counted > _ASK_SECONDS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(2, 2 * self._threads)

    def submit(self, task: Task) -> None:
        with self._connected():
            if self._shared_init is None:
                # A task's result reaches each worker once and, unlike scattered data, survives
                # their loss.
                with warnings.catch_warnings(action="ignore"):  # of a large graph
                    self._shared_init = self._client.submit(copy, _Opaque(self._init), pure=False)
            future = self._client.submit(
                _compute, _Opaque(task), self._shared_init, library_fingerprint(), pure=False
            )
            self._running[future] = task
            future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[Task, Reply]]:
        from distributed import KilledWorker

        with self._connected():
            try:
                future = self._finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                return []
            self._heard = time.monotonic()
            task = self._running.pop(future)
            try:
                return [(task, future.result())]
            except KilledWorker:
                return [(task, WorkerLost(None, "a Dask worker was lost", deaths_to_blame=0))]
            except ImportError as error:
                raise SimstudyError(
                    f"a Dask worker lacks a module ({error}); install it there and {REPEAT}"
                ) from None

    def cancel(self) -> None:
        for future in filter(None, (*self._running, self._shared_init)):
            future.release()
        self._running = {}
        self._finished = queue.SimpleQueue()
        self._shared_init = None

    def slow_calls(self) -> SlowCalls:
        if not self._running or time.monotonic() - self._heard < _ASK_SECONDS:
            return []
        answers = self._client.run(_slow_calls, self._init.run, on_error="ignore")
        return [call for calls in answers.values() for call in calls]

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = SimstudyError(f"the Dask scheduler was lost; start it again and {REPEAT}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except SimstudyError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise lost from error
            raise


class _Opaque:
    """Keeps Dask from searching tuples for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _compute(task: _Opaque, init: _Opaque, library: str) -> Reply:
    require(
        library == library_fingerprint(),
        f"a Dask worker has another version of simstudy; install the same one and {REPEAT}",
    )
    is_cancelled = dask_cancellation()
    worker = Worker.acquire()
    try:
        worker.submit(task.value, init.value)
        _busy[worker] = init.value.run
        while not (reply := worker.poll()):
            if is_cancelled():
                return WorkerLost(None, "its task was cancelled", deaths_to_blame=0)
            wait([worker.future], POLL_SECONDS)
        return reply
    finally:
        _busy.pop(worker, None)
        worker.release()


def _slow_calls(run: str) -> SlowCalls:
    ours = [worker for worker, name in list(_busy.items()) if name == run]
    return [call for worker in ours for call in worker.timer.slow_calls()]
