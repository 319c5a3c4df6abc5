"""Run tasks in this process or on local workers."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

from simstudy.engine.design import Cell
from simstudy.engine.executors.schedule import Outcome, Task, perform
from simstudy.engine.executors.serving import Order
from simstudy.engine.executors.workers import LOOK_SECONDS, Reply, Worker
from simstudy.engine.replication.block import Program
from simstudy.engine.replication.heartbeat import Lookout, Place, Stopwatch
from simstudy.engine.user_code.threads import one_thread

Stuck = list[tuple[Place, float]]  # calls under way, and their seconds so far


class Crew(Protocol):
    """Workers, here or on a cluster."""

    def room(self) -> int:
        """How many more orders they can take now."""

    def give(self, order: Order) -> None: ...

    def collect(self) -> list[tuple[Order, Reply]]:
        """The replies that have come, after waiting a moment for one."""

    def stuck(self) -> Stuck: ...

    def close(self) -> None: ...


class LocalCrew:
    def __init__(self, payload: bytes, size: int) -> None:
        self._payload = payload
        self._size = size
        self._free: list[Worker] = []
        self._busy: dict[Worker, Order] = {}

    def room(self) -> int:
        return self._size - len(self._busy)

    def give(self, order: Order) -> None:
        worker = self._free.pop() if self._free else Worker.hire()
        self._busy[worker] = order
        worker.give(order, self._payload)

    def collect(self) -> list[tuple[Order, Reply]]:
        wait([worker.future for worker in self._busy], LOOK_SECONDS, FIRST_COMPLETED)
        replies = []
        for worker in list(self._busy):
            if reply := worker.poll():
                replies.append((self._busy.pop(worker), reply))
                self._free.append(worker)
        return replies

    def stuck(self) -> Stuck:
        return [call for worker in self._busy for call in worker.stopwatch.stuck()]

    def close(self) -> None:
        with ExitStack() as stack:
            for worker in (*self._free, *self._busy):
                stack.callback(worker.release)
        self._free = []
        self._busy = {}


@contextmanager
def in_process(
    program: Program, cells: Sequence[Cell], waiting: Callable[[Stuck], None]
) -> Iterator[Callable[[Task], Outcome]]:
    """A function that computes a task here. While it does, a thread calls ``waiting``."""
    lookout = Lookout(list(program.methods))
    stopwatch = Stopwatch(lookout.beacon, time.monotonic())
    ended = threading.Event()
    not_computing = threading.Lock()

    def watch() -> None:
        while not ended.wait(5 * LOOK_SECONDS):
            stopwatch.look(time.monotonic())
            if (stuck := stopwatch.stuck()) and not_computing.acquire(blocking=False):
                with suppress(Exception):  # a full disk will show again, in the caller's thread
                    waiting(stuck)
                not_computing.release()

    def compute(task: Task) -> Outcome:
        not_computing.release()
        try:
            return perform(program, task, cells, lookout)
        finally:
            not_computing.acquire()

    not_computing.acquire()
    threading.Thread(target=watch, daemon=True).start()
    try:
        with one_thread():
            yield compute
    finally:
        ended.set()
