"""Treat Ctrl-C and SIGTERM alike, and remember them in case other code swallows the exception."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    def __init__(self) -> None:
        self.signal: int | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = {s: signal.signal(s, self._handle) for s in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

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
