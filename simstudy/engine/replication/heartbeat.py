"""Say which call is under way, in memory that outlasts a crash and can be read without the GIL."""

import mmap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

GENERATOR = -1  # methods are numbered from 0
PER_CELL_FUNCTIONS = -2

# The slots of a beacon. Its guardian knows only the first.
BUSY_PID, _CALLS, _CELL, _BLOCK, _FUNCTION, _ROW, _STATE, _COMPILING = range(8)
_BYTES = 8 * 8
_BETWEEN_CALLS, _CALLING, _CALLING_FIRST = range(3)


class Place(NamedTuple):
    """One call of one of a study's functions."""

    cell: int
    block: int
    function: int
    row: int | None  # None for a whole batch


class Sighting(NamedTuple):
    place: Place
    calls: int  # tells a call that is still going on from a repeat of it
    is_first: bool
    is_compiling: bool


class Beacon:
    """A few numbers in a file that two processes map, or else in this process's memory."""

    def __init__(self, path: Path | None = None) -> None:
        if path is None:
            self._memory = mmap.mmap(-1, _BYTES)
        else:
            with path.open("r+b") as file:
                self._memory = mmap.mmap(file.fileno(), _BYTES)
        self.slots = memoryview(self._memory).cast("q")

    @classmethod
    def create(cls, path: Path) -> "Beacon":
        path.write_bytes(bytes(_BYTES))
        return cls(path)

    def read(self) -> Sighting | None:
        _, calls, cell, block, function, row, state, compiling = self.slots.tolist()
        if state == _BETWEEN_CALLS:
            return None
        place = Place(cell, block, function, None if row < 0 else row)
        return Sighting(place, calls, state == _CALLING_FIRST, compiling > 0)

    def close(self) -> None:
        self.slots.release()
        self._memory.close()


def show_compiling(beacon: Beacon) -> None:
    """From now on, show when numba compiles, which no timeout counts."""
    from numba.core import event

    class Watch(event.Listener):
        def on_start(self, event: Any) -> None:
            beacon.slots[_COMPILING] += 1

        def on_end(self, event: Any) -> None:
            beacon.slots[_COMPILING] -= 1

    event.register("numba:compiler_lock", Watch())


class Lookout:
    """Keeps a beacon up to date for one run, and knows the calls that must not be made again."""

    def __init__(
        self,
        methods: Sequence[str] = (),
        beacon: Beacon | None = None,
        timeout: float | None = None,
    ) -> None:
        self.beacon = beacon or Beacon()
        self.timeout = timeout
        self.condemned: Mapping[Place, str] = {}
        self._slots = self.beacon.slots
        self._methods = {name: number for number, name in enumerate(methods)}
        self._called: set[int] = set()

    def begin(self, cell: int, block: int) -> None:
        self._slots[_CELL] = cell
        self._slots[_BLOCK] = block

    def function(self, key: tuple[Any, ...]) -> int:
        """The number of the function whose random numbers have this key."""
        if key[1] == "method":
            return self._methods.get(key[2], 0)
        return GENERATOR if key[1] == "data" else PER_CELL_FUNCTIONS

    def verdicts(self, function: int) -> dict[int | None, str]:
        """By row, why a function is not to be called in the current block."""
        here = (self._slots[_CELL], self._slots[_BLOCK], function)
        return {place.row: why for place, why in self.condemned.items() if place[:3] == here}

    def enter(self, function: int, row: int | None) -> bool:
        """Announce a call, and tell whether it is the function's first in this process."""
        is_first = function not in self._called
        if is_first:
            self._called.add(function)
        slots = self._slots
        slots[_CALLS] += 1
        slots[_FUNCTION] = function
        slots[_ROW] = -1 if row is None else row
        slots[_STATE] = _CALLING_FIRST if is_first else _CALLING
        return is_first

    def leave(self) -> None:
        self._slots[_STATE] = _BETWEEN_CALLS


class Stopwatch:
    """Times the call that a beacon shows, from outside."""

    _LONGEST_STEP = 1.0  # a longer gap between looks is a sleeping machine or a suspended job

    def __init__(self, beacon: Beacon, now: float) -> None:
        self.seen: Sighting | None = None
        self.seconds = 0.0
        self._beacon = beacon
        self._looked = now

    def look(self, now: float) -> None:
        seen = self._beacon.read()
        if not (seen and self.seen and seen.calls == self.seen.calls):
            self.seconds = 0.0
        elif not seen.is_compiling:
            self.seconds += min(now - self._looked, self._LONGEST_STEP)
        self.seen = seen
        self._looked = now

    def stuck(self) -> list[tuple[Place, float]]:
        return [(self.seen.place, self.seconds)] if self.seen and self.seconds else []
