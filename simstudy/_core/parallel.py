"""joblib's process pool, set up the same way wherever simstudy uses it."""

import os
import signal
import threading
import time

from joblib import Parallel, cpu_count


def worker_count(jobs: int | None) -> int:
    return cpu_count() if jobs is None or jobs == -1 else jobs


def process_pool(jobs: int) -> Parallel:
    """Spawned workers that yield results as they finish, and do not outlive this process."""
    return Parallel(
        n_jobs=jobs,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group; the parent saves its blocks and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
