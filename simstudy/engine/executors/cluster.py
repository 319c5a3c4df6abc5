"""Run tasks on a Dask cluster. Each is computed in a child of a Dask worker, which watches it."""

import logging
import queue
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from typing import Any

from simstudy._core.errors import SimstudyError, require
from simstudy.engine.executors.executors import Stuck
from simstudy.engine.executors.serving import Order
from simstudy.engine.executors.workers import LOOK_SECONDS, Lost, Reply, Worker
from simstudy.engine.replication.faults import REPEAT
from simstudy.engine.user_code import library_fingerprint

_ASK_SECONDS = 2.0
_watched: dict[Worker, str] = {}  # on a Dask worker: its busy children, and their runs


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


class DaskCrew:
    def __init__(self, payload: bytes, client: Any) -> None:
        self._client = client
        self._library = library_fingerprint()
        self._running: dict[Any, Order] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0
        self._stuck: Stuck = []
        self._counted = -_ASK_SECONDS
        self._heard = time.monotonic()
        # A task's result reaches each worker once and, unlike scattered data, survives their loss.
        with self._connected(), warnings.catch_warnings(action="ignore"):  # of a large graph
            self._payload = client.submit(bytes, payload, pure=False)

    def room(self) -> int:
        if time.monotonic() - self._counted > _ASK_SECONDS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(2, 2 * self._threads) - len(self._running)

    def give(self, order: Order) -> None:
        with self._connected():
            future = self._client.submit(
                _carry_out, _Sealed(order), self._payload, self._library, pure=False
            )
            self._running[future] = order
            future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[Order, Reply]]:
        from distributed import KilledWorker

        with self._connected():
            try:
                future = self._finished.get(timeout=LOOK_SECONDS)
            except queue.Empty:
                return []
            self._heard = time.monotonic()
            self._stuck = []
            order = self._running.pop(future)
            try:
                return [(order, future.result())]
            except KilledWorker:
                return [(order, Lost(None, "a Dask worker was lost", proof=0))]
            except ImportError as error:
                raise SimstudyError(
                    f"a Dask worker lacks a module ({error}); install it there and {REPEAT}"
                ) from None

    def stuck(self) -> Stuck:
        if self._running and time.monotonic() - self._heard > _ASK_SECONDS:
            run = next(iter(self._running.values())).run
            with self._connected():
                answers = self._client.run(_stuck_here, run, on_error="ignore")
            self._stuck = [call for calls in answers.values() for call in calls]
            self._heard = time.monotonic()
        return self._stuck

    def close(self) -> None:
        for future in (*self._running, self._payload):
            future.release()
        self._running = {}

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


class _Sealed:
    """Keeps Dask from searching an order's tuples for tasks."""

    def __init__(self, order: Order) -> None:
        self.order = order


def _carry_out(sealed: _Sealed, payload: bytes, library: str) -> Reply:
    from distributed import get_worker

    require(
        library == library_fingerprint(),
        f"a Dask worker has another version of simstudy; install the same one and {REPEAT}",
    )
    host = get_worker()
    task = host.state.tasks[host.get_current_task()]
    worker = Worker.hire()
    try:
        worker.give(sealed.order, payload)
        _watched[worker] = sealed.order.run
        while not (reply := worker.poll()):
            if task.state == "cancelled" or host.status.name.startswith("clos"):
                return Lost(None, "its task was cancelled", proof=0)
            wait([worker.future], LOOK_SECONDS)
        return reply
    finally:
        _watched.pop(worker, None)
        worker.release()


def _stuck_here(run: str) -> Stuck:
    ours = [worker for worker, name in list(_watched.items()) if name == run]
    return [call for worker in ours for call in worker.stopwatch.stuck()]
