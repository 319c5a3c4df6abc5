"""Tell a call that always kills its worker from a death by chance, and from a hopeless study."""

from collections import Counter
from typing import NamedTuple

from simstudy._core.errors import SimstudyError
from simstudy.engine.replication.faults import REPEAT
from simstudy.engine.replication.heartbeat import GENERATOR, Call
from simstudy.engine.replication.program import Program

_HOPELESS = 6  # a function that aborts this many of a cell's first replications, and spares none
_DEATHS_PER_WORKER = 3


class WorkerLost(NamedTuple):
    """A worker died or was ended."""

    call: Call | None
    cause: str
    deaths_to_blame: int  # how often this must happen in one call to be that call's fault


class CrashTracker:
    """Counts a run's lost workers, and quarantines the calls that are to blame."""

    def __init__(self, program: Program) -> None:
        self.quarantined: dict[Call, str] = {}
        self._program = program
        self._deaths: Counter[Call | None] = Counter()
        self._deaths_without_progress = 0

    @property
    def has_chance_deaths(self) -> bool:
        return bool(self._deaths.keys() - self.quarantined.keys())

    def note_progress(self) -> None:
        self._deaths_without_progress = 0

    def note(self, lost: WorkerLost, workers: int) -> None:
        self._deaths[lost.call] += 1
        self._deaths_without_progress += 1
        if lost.call and self._evidence(lost.call, lost.cause) >= lost.deaths_to_blame:
            self.quarantined.setdefault(lost.call, lost.cause)
            self.note_progress()
            self._refuse_hopeless(lost.call, lost.cause)
        elif self._deaths_without_progress > _DEATHS_PER_WORKER * workers:
            raise SimstudyError(
                f"workers keep dying, and no one replication is the cause ({lost.cause}); "
                f"try fewer jobs, and {REPEAT}"
            )

    def _evidence(self, call: Call, cause: str) -> int:
        """The deaths in a call. That the row before ended in the same way counts as one more."""
        follows = call.row and self.quarantined.get(call._replace(row=call.row - 1)) == cause
        return self._deaths[call] + bool(follows)

    def _refuse_hopeless(self, call: Call, cause: str) -> None:
        """Each death costs seconds, so a function that never returns is not tried to the end."""
        size = self._program.block_size
        if call.function == GENERATOR and call.row is None:  # it loses whole blocks
            firsts = [call._replace(block=block) for block in range(_HOPELESS)]
            lost_cells = sum(other[1:] == (0, GENERATOR, None) for other in self.quarantined)
        else:
            firsts = [call._replace(block=i // size, row=i % size) for i in range(_HOPELESS)]
            lost_cells = 0
        if lost_cells >= _HOPELESS or all(first in self.quarantined for first in firsts):
            raise SimstudyError(
                f"workers keep dying: every replication tried of {self._program.where(call)} "
                f"was aborted, because {cause}"
            )
