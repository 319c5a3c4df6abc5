"""A worker process seen from outside: give it an order, watch it, and replace it if need be."""

import os
import re
import signal
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._core.parallel import LoneProcess
from simstudy.engine.executors.known import Differs
from simstudy.engine.executors.schedule import Outcome
from simstudy.engine.executors.serving import Briefing, Order, serve
from simstudy.engine.replication.heartbeat import BUSY_PID, Beacon, Place, Stopwatch
from simstudy.engine.user_code import CannotTravel

LOOK_SECONDS = 0.1
_FIRST_CALL_SECONDS = 10.0  # for imports, and for compilers other than numba


class Lost(NamedTuple):
    """A worker died or was ended. What it was computing is simply still missing."""

    place: Place | None
    cause: str
    proof: int  # how often this must happen at one place to be that place's fault


Reply = Outcome | Differs | Lost


class Worker:
    """Each has a loky executor of its own, so that its death costs the others nothing."""

    _idle: list["Worker"] = []  # noqa: RUF012 (kept between runs, for starting takes seconds)
    _hiring = threading.Lock()

    def __init__(self) -> None:
        self._start()

    @classmethod
    def hire(cls) -> "Worker":
        with cls._hiring:
            while cls._idle:
                if (worker := cls._idle.pop()).employer == os.getpid():  # else we are a fork
                    return worker
            return cls()

    def release(self) -> None:
        """Keep an idle worker for later, and end a busy one."""
        if self._is_busy:
            self._end()
        else:
            self._idle.append(self)

    def give(self, order: Order, payload: bytes) -> None:
        self._order = order
        self._payload = payload
        self._is_busy = True
        self._submit(brief=order.run not in self._runs[-1:])

    def poll(self) -> Reply | None:
        """The reply to the order, or None if it is still being carried out."""
        if not self.future.done():
            self.stopwatch.look(time.monotonic())
            return self._replace(self._timed_out()) if self._is_overdue() else None
        is_used = len(self._runs) > 1  # so an earlier study may have left something behind
        try:
            reply: Reply | None = self.future.result()
        except BrokenExecutor as error:
            return self._replace(self._died(error))
        except CannotTravel:
            if not is_used:
                raise
            self._try_afresh()
            return None
        if reply is None:
            self._submit(brief=True)
        elif isinstance(reply, Differs) and is_used:
            self._try_afresh()
        else:
            self._is_busy = False
            self._payload = b""
            return reply
        return None

    def _start(self) -> None:
        self.employer = os.getpid()
        handle, name = tempfile.mkstemp(prefix="simstudy-worker-")
        os.close(handle)
        self._path = Path(name)
        self._beacon = Beacon.create(self._path)
        self._process = LoneProcess(self._path)
        # Unlike atexit, this also runs in a Dask worker, and before it waits for its children.
        self._close = Finalize(None, self._process.close, exitpriority=100)
        self._runs: list[str] = []
        self._is_busy = False

    def _end(self) -> None:
        self._process.kill()
        self._beacon.slots[BUSY_PID] = 0
        self._beacon.close()
        self._close()

    def _replace(self, lost: Lost | None) -> Lost | None:
        self._end()
        self._start()
        return lost

    def _try_afresh(self) -> None:
        self._replace(None)
        self.give(self._order, self._payload)

    def _submit(self, brief: bool) -> None:
        briefing = None
        if brief:
            briefing = Briefing(self._payload, self._path)
            if self._order.run not in self._runs[-1:]:
                self._runs = [*self._runs[-1:], self._order.run]
        self.stopwatch = Stopwatch(self._beacon, time.monotonic())
        self.future: Future[Any] = self._process.submit(serve, self._order, briefing)

    def _is_overdue(self) -> bool:
        seen = self.stopwatch.seen
        if seen is None or self._order.timeout is None:
            return False
        allowed = self._order.timeout * (self._order.block_size if seen.place.row is None else 1)
        return self.stopwatch.seconds > allowed + (_FIRST_CALL_SECONDS if seen.is_first else 0)

    def _timed_out(self) -> Lost:
        assert self.stopwatch.seen
        cause = f"it did not finish within the timeout of {self._order.timeout:g} s"
        return Lost(self.stopwatch.seen.place, cause, proof=1)

    def _died(self, error: BrokenExecutor) -> Lost:
        seen = self._beacon.read()
        how = "killed"
        if found := re.search(r"\{\w+\((-?\d+)\)\}", str(error)):  # loky tells it in words only
            how = f"exit code {found[1]}"
            with suppress(ValueError):
                how = signal.Signals(-int(found[1])).name
        if how == "SIGKILL":  # often another's doing
            cause = "its process is killed (SIGKILL), perhaps for lack of memory"
            return Lost(seen and seen.place, cause, proof=3)
        return Lost(seen and seen.place, f"it crashes its worker process ({how})", proof=2)
