"""Compute tasks on this machine, in worker processes from joblib."""

from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack

from simstudy.engine.executors.base import Executor, Reply, SlowCalls
from simstudy.engine.executors.crashes import CrashTracker
from simstudy.engine.executors.worker import POLL_SECONDS, Worker, WorkerInit
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.task import Task


class JoblibExecutor(Executor):
    def __init__(self, program: Program, crashes: CrashTracker, workers: int) -> None:
        super().__init__(program, crashes)
        self._init = WorkerInit.of(program)
        self._capacity = workers
        self._busy: dict[Worker, Task] = {}
        self._free = [Worker.acquire() for _ in range(workers)]  # so that all start together

    def capacity(self) -> int:
        return self._capacity

    def submit(self, task: Task) -> None:
        worker = self._free.pop() if self._free else Worker.acquire()
        self._busy[worker] = task
        worker.submit(task, self._init)

    def collect(self) -> list[tuple[Task, Reply]]:
        wait([worker.future for worker in self._busy], POLL_SECONDS, FIRST_COMPLETED)
        replies = []
        for worker in list(self._busy):
            if reply := worker.poll():
                replies.append((self._busy.pop(worker), reply))
                self._free.append(worker)
        return replies

    def cancel(self) -> None:
        with ExitStack() as stack:
            for worker in (*self._free, *self._busy):
                stack.callback(worker.release)
            self._free = []
            self._busy = {}

    def slow_calls(self) -> SlowCalls:
        return [call for worker in list(self._busy) for call in worker.timer.slow_calls()]
