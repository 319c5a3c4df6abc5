"""Processes from joblib's loky that never outlive the one that started them."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from joblib import cpu_count

from simstudy._compat.processes import single_process_pool

_IDLE_SECONDS = 300
_SPAWNING = threading.Lock()

# A worker whose compiled code holds the GIL cannot notice that its parent is gone, so a tiny
# process does it: its input ends when the parent does, by whatever means and on any system.
_GUARDIAN = """
import contextlib, os, signal, struct, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.stdin.read(1)
with contextlib.suppress(OSError), open(sys.argv[1], "rb") as file:
    if pid := int(struct.unpack("d", file.read(8))[0]):
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
os.remove(sys.argv[1])
"""


def worker_count(jobs: int | None) -> int:
    return cpu_count() if jobs is None or jobs == -1 else jobs


class WorkerProcess:
    """One worker. While it is busy, it keeps its process id in ``pid_file``, as a first double.

    The file is deleted when this process ends, or calls ``close``.
    """

    def __init__(self, pid_file: Path) -> None:
        self._guardian = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARDIAN, pid_file],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._executor = single_process_pool(
            partial(_start_worker, os.getpid()),
            _IDLE_SECONDS,
            # A crash is reported in one line, unless its traceback was asked for.
            {"PYTHONFAULTHANDLER": os.environ.get("PYTHONFAULTHANDLER", "")},
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            with _children_allowed():
                future = self._executor.submit(function, *arguments)
        except BrokenExecutor as error:  # it died while idle
            future.set_exception(error)
        return future

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def close(self) -> None:
        self.kill()
        self._guardian.communicate(b"\n")  # a fork of this process may hold the pipe open


@contextmanager
def _children_allowed() -> Iterator[None]:
    """A daemon, as Dask's workers are, may not have children lest it orphan them. Ours end."""
    process = multiprocessing.current_process()
    with _SPAWNING:
        was_daemon = process.daemon
        process.daemon = False
        try:
            yield
        finally:
            process.daemon = was_daemon


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group; the parent saves its blocks and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
