"""Call users' functions with the global streams seeded, warnings kept and time taken."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

from simstudy.engine.replication.faults import Aborted, Fault, fault_behind
from simstudy.engine.replication.filters import Filters
from simstudy.engine.replication.global_streams import GlobalStreams
from simstudy.engine.replication.heartbeat import Lookout

MOST_MESSAGES = 20  # for one function; a message that quotes a number is new every time

# Global streams and warning filters belong to the process, so its threads take turns.
_TURN = threading.RLock()

Call = Callable[[Any, Any], Any]  # of a row, or None for the whole block, and the data


@dataclass
class Conditions:
    """What a run's functions are called under, on every worker."""

    filters: Filters = field(default_factory=Filters.current)
    draws_globally: bool = False  # learnt on the way; it changes the speed, never a result


@dataclass
class Account:
    """What one function did in one block, besides returning."""

    seconds: float = 0.0
    warned: dict[str, set[int | None]] = field(default_factory=dict)

    def note(self, row: int | None, log: list[warnings.WarningMessage]) -> None:
        for warning in log:
            kind = warning.category.__name__
            message = " ".join(f"{kind}: {warning.message}".split())[:500]
            if message not in self.warned and len(self.warned) >= MOST_MESSAGES:
                message = other_messages(message)
            self.warned.setdefault(message, set()).add(row)

    def warnings(self, start: int, count: int) -> list[Any]:
        """Each message with its replications. One about a whole batch counts for all of them."""
        found = []
        for message, rows in self.warned.items():
            if None in rows:
                found.append([f"{message} (in a batch)", list(range(start, start + count))])
            elif reps := sorted(start + row for row in rows if row is not None and row < count):
                found.append([message, reps])
        return found


def other_messages(message: str) -> str:
    return f"{message.partition(':')[0]}: other messages"


class Supervisor:
    """Seeding the global streams costs more than a small replication, so it waits for a need.

    The first call that draws from them is made again, seeded, and so is every call after it.
    """

    def __init__(
        self,
        conditions: Conditions,
        streams: GlobalStreams,
        log: list[warnings.WarningMessage],
        lookout: Lookout,
    ) -> None:
        self._lookout = lookout
        self.streams = streams
        self._conditions = conditions
        self._seeding = conditions.draws_globally
        self._log = log

    def watch(self, call: Call, key: tuple[Any, ...], account: Account) -> Call:
        streams = self.streams
        log = self._log
        lookout = self._lookout
        function = lookout.function(key)
        verdicts = lookout.verdicts(function)
        filters = list(warnings.filters)

        def watched(row: int | None, data: Any, repeated: bool = False) -> Any:
            if self._seeding:
                streams.seed(*key, row)
            modules = len(sys.modules)
            result = None
            error: Exception | None = None
            is_first = lookout.enter(function, row)
            began = perf_counter()
            try:
                if row in verdicts:
                    raise Aborted(verdicts[row])
                result = call(row, data)
            except SystemExit as raised:
                error = Aborted(f"it calls sys.exit({raised.code!r})")
            except Exception as raised:
                if fault := fault_behind(raised):
                    raise Fault(fault) from raised
                error = raised
            finally:
                lookout.leave()
            seconds = perf_counter() - began
            again = not self._seeding and streams.disturbed()
            if again:
                self._seeding = self._conditions.draws_globally = True
            if log or warnings.filters != filters:
                self._conditions.filters.install()
                # An import warns, or adds filters, in whichever call comes first in its process.
                again = again or (len(sys.modules) > modules and not repeated)
                if not again and (error is None or row is not None):  # else tried row by row
                    account.note(row, log)
                log.clear()
            if is_first and lookout.timeout and seconds > lookout.timeout and row is not None:
                again = True  # it was given time to warm up, and must now keep to the limit
            if again:
                return watched(row, data, repeated=True)
            account.seconds += seconds
            if error is not None:
                raise error
            return result

        return watched


@contextmanager
def supervised(conditions: Conditions, lookout: Lookout | None = None) -> Iterator[Supervisor]:
    streams = GlobalStreams()
    with _TURN, streams.borrowed(), conditions.filters.applied() as log:
        try:
            yield Supervisor(conditions, streams, log, lookout or Lookout())
        except Fault as fault:
            raise fault.error from fault.__cause__


def replayed(call: Call, key: tuple[Any, ...]) -> Call:
    """A call with the random numbers that it had in the run. Its warnings reach the caller."""

    def seeded(row: int | None, data: Any) -> Any:
        streams = GlobalStreams()
        with _TURN, streams.borrowed():
            streams.seed(*key, row)
            return call(row, data)

    return seeded
