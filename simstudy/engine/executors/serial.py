"""Compute tasks in the calling process."""

import time

from simstudy.engine.executors.base import Executor, Reply, SlowCalls
from simstudy.engine.executors.crashes import CrashTracker
from simstudy.engine.replication.heartbeat import CallTimer, Heartbeat
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.task import Task, TaskRunner


class SerialExecutor(Executor):
    """A task is computed when it is collected."""

    def __init__(self, program: Program, crashes: CrashTracker) -> None:
        super().__init__(program, crashes)
        heartbeat = Heartbeat()
        self._runner = TaskRunner(program, heartbeat)
        self._timer = CallTimer(heartbeat)
        self._waiting: list[Task] = []

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, Reply]]:
        task = self._waiting.pop()
        return [(task, self._runner.compute(task))]

    def cancel(self) -> None:
        self._waiting.clear()

    def slow_calls(self) -> SlowCalls:
        self._timer.poll(time.monotonic())
        return self._timer.slow_calls()
