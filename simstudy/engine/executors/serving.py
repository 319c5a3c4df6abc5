"""What happens inside a worker process."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from simstudy.engine.executors.known import Differs, Known, first_difference
from simstudy.engine.executors.schedule import Job, Outcome, Task, perform
from simstudy.engine.replication.heartbeat import BUSY_PID, Beacon, Lookout, show_compiling
from simstudy.engine.user_code import Payload


class Order(NamedTuple):
    run: str
    task: Task
    known: tuple[Known, ...]  # to be reproduced before the task
    timeout: float | None
    block_size: int


class Briefing(NamedTuple):
    """What a worker is sent once for each run."""

    payload: bytes
    beacon: Path


@dataclass
class _Run:
    parcel: Payload
    lookout: Lookout
    reproduced: tuple[Known, ...] = ()


_runs: dict[str, _Run] = {}  # the latest only
_beacons: dict[Path, Beacon] = {}


def serve(order: Order, briefing: Briefing | None) -> Outcome | Differs | None:
    """Carry out an order, or return None to ask for the briefing."""
    if briefing:
        _runs.clear()
        _runs[order.run] = _unpack(order, briefing)
    if order.run not in _runs:  # loky replaces a worker whose memory has grown
        return None
    run = _runs[order.run]
    program, cells = run.parcel.value

    def compute(jobs: list[Job]) -> Outcome:
        return perform(program, order.task._replace(jobs=jobs), cells, run.lookout)

    run.lookout.beacon.slots[BUSY_PID] = os.getpid()
    try:
        with run.parcel.active():
            if order.known != run.reproduced:
                if differs := first_difference(order.known, lambda job: compute([job]).records):
                    return differs
                run.reproduced = order.known
            return compute(order.task.jobs)
    finally:
        run.lookout.beacon.slots[BUSY_PID] = 0
        for stream in filter(None, (sys.stdout, sys.stderr)):  # a worker ends by being killed
            with suppress(OSError, ValueError):
                stream.flush()


def _unpack(order: Order, briefing: Briefing) -> _Run:
    if briefing.beacon not in _beacons:
        _beacons[briefing.beacon] = Beacon(briefing.beacon)
        show_compiling(_beacons[briefing.beacon])
    parcel = Payload(briefing.payload)
    methods = list(parcel.value[0].methods)
    return _Run(parcel, Lookout(methods, _beacons[briefing.beacon], order.timeout))
