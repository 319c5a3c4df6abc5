"""Treat Ctrl-C and SIGTERM alike, and remember them in case other code swallows the exception."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_displaced: dict[int, Any] = {}  # the program's own handlers, while a run has the signals
_forking = threading.local()


class Interrupts:
    def __init__(self) -> None:
        self.signal: int | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A study inside another's method leaves the signals to the outer one."""
        if _displaced or threading.current_thread() is not threading.main_thread():
            yield
            return
        try:
            _displaced.update({s: signal.signal(s, self._handle) for s in _SIGNALS})
            yield
        finally:
            _restore_handlers()

    def check(self) -> None:
        """Call before storing: compiled code can turn an interrupt into a spurious failure."""
        if self.signal:
            raise KeyboardInterrupt

    def _handle(self, number: int, frame: Any) -> None:
        self.signal = number
        raise KeyboardInterrupt


class Stopped(KeyboardInterrupt):
    """A run was interrupted. The message says how to go on."""

    def __init__(self, message: str, signal_number: int | None) -> None:
        super().__init__(message)
        self.exit_code = 128 + (signal_number or signal.SIGINT)


def _restore_handlers() -> None:
    while _displaced:
        signal.signal(*_displaced.popitem())


def _block_signals() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS if _displaced else ())


def _unblock_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _start_child() -> None:
    _restore_handlers()
    _unblock_signals()


# A method's process pool ends its forks by SIGTERM, so they must not inherit a run's handler.
# Python would drop a signal that came before they have their own, so it is held back till then.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_block_signals, after_in_parent=_unblock_signals, after_in_child=_start_child
    )
