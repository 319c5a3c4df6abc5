"""Progress on standard error: a bar with the time left on a terminal, plain lines in a log."""

import sys
import threading
import time
from datetime import timedelta
from typing import Any

_QUIET_SECONDS = 1.0
_LINE_SECONDS = 10.0
_STUCK_SECONDS = 3.0


class Progress:
    def __init__(self, name: str, shown: bool) -> None:
        self._name = name
        self._shown = shown
        self._began = time.monotonic()
        self._next_line = self._began + _QUIET_SECONDS
        self._bar: Any = None
        self._done = self._total = 0
        self._printed = False
        self._stuck = ""
        self._next_stuck_line = self._began
        self._first: tuple[float, int] | None = None
        self._drawing = threading.Lock()  # `wait_for` is called from another thread

    def expect(self, remaining: int, total: int) -> None:
        self._done = total - remaining
        self._total = total

    def forget_pace(self) -> None:
        """Measure the pace anew from the next result, so that starting workers does not count."""
        self._first = None

    def advance(self, replications: int, seconds: float) -> None:
        """Count replications that took this long to compute."""
        now = time.monotonic()
        self._first = self._first or (now - seconds, self._done)
        self._done += replications
        self._stuck = ""
        if now >= self._next_line and self._show(is_line_due=True):
            self._next_line = now + max(_LINE_SECONDS, (now - self._began) / 20)

    def wait_for(self, call: str, seconds: float) -> None:
        """Name the call that has taken longest so far, if that is long."""
        was_stuck = bool(self._stuck)
        self._stuck = f"waiting {seconds:.0f} s for {call}" if seconds >= _STUCK_SECONDS else ""
        now = time.monotonic()
        is_line_due = bool(self._stuck) and now >= self._next_stuck_line
        if (self._stuck or was_stuck) and self._show(is_line_due):
            self._next_stuck_line = now + max(_LINE_SECONDS, seconds / 2, (now - self._began) / 20)

    def seconds_left(self) -> float:
        since, before = self._first or (self._began, 0)
        return (time.monotonic() - since) / max(self._done - before, 1) * (self._total - self._done)

    def close(self) -> None:
        with self._drawing:
            self._shown = False
            if self._bar:
                self._bar.stop()
            elif self._printed:
                self._print_line()

    def _show(self, is_line_due: bool) -> bool:
        """Draw the bar, or in a log print a line if one is due. Returns whether it printed."""
        with self._drawing:
            if not self._shown:
                return False
            if self._bar or sys.stderr.isatty():  # a bar puts a proxy in the stream's place
                self._draw_bar()
                return False
            if is_line_due:
                self._print_line()
            return is_line_due

    def _time_left(self) -> str:
        return self._stuck or f"{timedelta(seconds=round(self.seconds_left()))} left"

    def _print_line(self) -> None:
        self._printed = True
        counts = f"{self._done:,} of {self._total:,} replications"
        print(f"{self._name}: {counts}, {self._time_left()}", file=sys.stderr, flush=True)

    def _draw_bar(self) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("{task.fields[left]}", markup=False),
                console=Console(stderr=True),
            )
            self._task = self._bar.add_task(self._name, total=self._total, left="")
            self._bar.start()
        self._bar.update(
            self._task, completed=self._done, total=self._total, left=self._time_left()
        )
