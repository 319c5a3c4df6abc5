"""A worker process: the handle that watches and replaces it, and the function that it runs."""

import os
import sys
import tempfile
import threading
import time
import uuid
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from simstudy._compat.processes import at_exit, exit_cause
from simstudy._core.parallel import WorkerProcess
from simstudy.engine.executors.base import Reply
from simstudy.engine.executors.crashes import WorkerLost
from simstudy.engine.replication.heartbeat import BUSY_PID, CallTimer, Heartbeat
from simstudy.engine.replication.program import Program
from simstudy.engine.replication.task import Outcome, Task, TaskRunner
from simstudy.engine.replication.threads import one_thread
from simstudy.engine.user_code import Payload, pack

POLL_SECONDS = 0.1
_FIRST_CALL_SECONDS = 10.0  # for imports, and for compilers other than numba


class WorkerInit(NamedTuple):
    """What a worker and its handle get once for a run."""

    run: str
    payload: bytes
    timeout: float | None
    block_size: int

    @classmethod
    def of(cls, program: Program) -> "WorkerInit":
        return cls(uuid.uuid4().hex, pack(program), program.timeout, program.block_size)


class Worker:
    """Each has a loky executor of its own, so that its death costs the others nothing."""

    _idle: ClassVar[list["Worker"]] = []  # kept between runs, since starting takes seconds
    _lock = threading.Lock()
    _task: tuple[Task, WorkerInit] | None
    _run: str  # the one whose payload the process has
    future: Future[Any]

    def __init__(self) -> None:
        self._start()

    @classmethod
    def acquire(cls) -> "Worker":
        with cls._lock:
            while cls._idle:
                if (worker := cls._idle.pop()).parent == os.getpid():  # else we are a fork
                    return worker
            return cls()

    @classmethod
    def end_idle(cls) -> None:
        with cls._lock:
            for worker in cls._idle:
                if worker.parent == os.getpid():
                    worker.end()
            cls._idle.clear()

    def release(self) -> None:
        """Keep an idle worker for later, and end a busy one."""
        if self._task:
            self.end()
        else:
            self._idle.append(self)

    def end(self) -> None:
        self._process.kill()
        self._heartbeat.close()
        self._close()

    def submit(self, task: Task, init: WorkerInit) -> None:
        self._task = (task, init)
        payload = None if init.run == self._run else init.payload
        self._run = init.run
        self.timer = CallTimer(self._heartbeat)
        self.future = self._process.submit(_compute, task, init.run, payload, self._path)

    def poll(self) -> Reply | None:
        """The reply to the task, or None if it is still under way."""
        assert self._task
        task, init = self._task
        if not self.future.done():
            self.timer.poll(time.monotonic())
            return self._replace(lost) if (lost := self._timed_out(init)) else None
        try:
            outcome: Outcome | None = self.future.result()
        except BrokenExecutor as error:
            return self._replace(self._died(exit_cause(error)))
        if outcome:
            self._task = None
        else:  # loky replaces a process whose memory has grown, or that was long idle
            self._run = ""
            self.submit(task, init)
        return outcome

    def _start(self) -> None:
        self.parent = os.getpid()
        handle, name = tempfile.mkstemp(prefix="simstudy-worker-")
        os.close(handle)
        self._path = Path(name)
        self._heartbeat = Heartbeat(self._path)
        self._process = WorkerProcess(self._path)
        self._close = at_exit(self._process.close)
        self._task = None
        self._run = ""
        self.timer = CallTimer(self._heartbeat)
        self.future = self._process.submit(_import_package)

    def _replace(self, lost: WorkerLost) -> WorkerLost:
        self.end()
        self._start()
        return lost

    def _timed_out(self, init: WorkerInit) -> WorkerLost | None:
        state = self.timer.state
        if state is None or init.timeout is None:
            return None
        allowed = init.timeout * (init.block_size if state.call.row is None else 1)
        if self.timer.seconds <= allowed + (_FIRST_CALL_SECONDS if state.is_first else 0):
            return None
        cause = f"it did not finish within the timeout of {init.timeout:g} s"
        return WorkerLost(state.call, cause, deaths_to_blame=1)

    def _died(self, how: str) -> WorkerLost:
        state = self._heartbeat.read()
        call = state.call if state else None
        if how == "SIGKILL":  # often another's doing
            cause = "its process is killed (SIGKILL), perhaps for lack of memory"
            return WorkerLost(call, cause, deaths_to_blame=3)
        return WorkerLost(call, f"it crashes its worker process ({how})", deaths_to_blame=2)


# The rest runs in the worker process.
_heartbeats: dict[Path, Heartbeat] = {}
_runs: dict[str, tuple[Payload, TaskRunner]] = {}  # the latest only


def _import_package() -> None:
    """Receiving this function makes a new worker import simstudy, before it has a task."""


def _compute(task: Task, run: str, packed: bytes | None, path: Path) -> Outcome | None:
    """None asks for the payload."""
    if path not in _heartbeats:
        _heartbeats[path] = Heartbeat(path)
        _heartbeats[path].show_compiling()
    heartbeat = _heartbeats[path]
    if packed:
        _runs.clear()
        with one_thread():  # rebuilding may run the user's code
            payload = Payload(packed)
        _runs[run] = (payload, TaskRunner(payload.value, heartbeat))
    if run not in _runs:
        return None
    payload, runner = _runs[run]
    heartbeat.slots[BUSY_PID] = os.getpid()
    try:
        with payload.active():
            return runner.compute(task)
    finally:
        heartbeat.slots[BUSY_PID] = 0
        for stream in filter(None, (sys.stdout, sys.stderr)):  # a worker ends by being killed
            with suppress(OSError, ValueError):
                stream.flush()
