"""Tell a call that always kills its worker from a death by chance, and from a hopeless study."""

import warnings
from collections import Counter

from simstudy._core.errors import SimstudyError
from simstudy.engine.design import describe
from simstudy.engine.executors.workers import Lost
from simstudy.engine.replication.faults import REPEAT
from simstudy.engine.replication.heartbeat import GENERATOR, PER_CELL_FUNCTIONS, Place
from simstudy.engine.store.manifest import Manifest

_HOPELESS = 6  # a function that aborts this many of a cell's first replications, and spares none
_DEATHS_PER_WORKER = 3


class Casualties:
    def __init__(self, manifest: Manifest) -> None:
        self.condemned: dict[Place, str] = {}
        self._manifest = manifest
        self._strikes: Counter[Place | None] = Counter()
        self._deaths_without_progress = 0

    def note_progress(self) -> None:
        self._deaths_without_progress = 0

    def note(self, lost: Lost, workers: int) -> None:
        self._strikes[lost.place] += 1
        self._deaths_without_progress += 1
        if lost.place and self._evidence(lost.place, lost.cause) >= lost.proof:
            self.condemned.setdefault(lost.place, lost.cause)
            self.note_progress()
            self._require_hope(lost.place, lost.cause)
        elif self._deaths_without_progress > _DEATHS_PER_WORKER * workers:
            raise SimstudyError(
                f"workers keep dying, and no one replication is the cause ({lost.cause}); "
                f"try fewer jobs, and {REPEAT}"
            )

    def warn_of_chance_deaths(self) -> None:
        if self._strikes.keys() - self.condemned.keys():
            warnings.warn("a worker died; its blocks were computed again", stacklevel=1)
        self._strikes.clear()

    def describe(self, place: Place) -> str:
        cell = describe(self._manifest.cells[place.cell])
        if place.function == PER_CELL_FUNCTIONS:
            return f"the truth or extras in {cell}"
        start = place.block * self._manifest.block_size
        if place.row is None:
            reps = f"replications {start} to {start + self._manifest.block_size - 1}"
        else:
            reps = f"replication {start + place.row}"
        return f"{self._function(place)} in {cell}, {reps}"

    def _evidence(self, place: Place, cause: str) -> int:
        """The deaths at a place. That the row before ended in the same way counts as one more."""
        follows = place.row and self.condemned.get(place._replace(row=place.row - 1)) == cause
        return self._strikes[place] + bool(follows)

    def _function(self, place: Place) -> str:
        if place.function == GENERATOR:
            return "the generator"
        return f"method {self._manifest.methods[place.function]!r}"

    def _require_hope(self, place: Place, cause: str) -> None:
        """Each verdict costs seconds, so a function that never returns is not tried to the end."""
        size = self._manifest.block_size
        if place.function == GENERATOR and place.row is None:  # it loses whole blocks
            firsts = [place._replace(block=block) for block in range(_HOPELESS)]
            lost_cells = sum(other[1:] == (0, GENERATOR, None) for other in self.condemned)
        else:
            firsts = [place._replace(block=i // size, row=i % size) for i in range(_HOPELESS)]
            lost_cells = 0
        if lost_cells >= _HOPELESS or all(first in self.condemned for first in firsts):
            raise SimstudyError(
                f"workers keep dying: every replication tried of {self._function(place)} in "
                f"{describe(self._manifest.cells[place.cell])} was aborted, because {cause}"
            )
