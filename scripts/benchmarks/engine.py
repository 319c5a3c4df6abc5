"""What the engine adds to a study's own work."""

import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import simstudy as ss
from benchmarks.commands import command
from benchmarks.release import ROOT, measured, released, using
from benchmarks.timing import QUIET, clock, compare, timed
from simstudy.studies import coverage_study, gursel_study

_IDLE_STUDIES = {  # cells, outputs and replications
    "A plain function": (1, 1, 50_000),
    "2,000 cells": (2000, 1, 10),
    "A dict of 300 outputs": (1, 300, 1000),
}
_IDLE = """
import json, sys, tempfile, time
import simstudy as ss
for line in sys.stdin:
    cells, outputs, reps, stored = json.loads(line)
    names = [f"x{i}" for i in range(outputs)]
    method = (lambda x: x) if outputs == 1 else (lambda x: dict.fromkeys(names, x))
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        study = ss.Study(ss.grid(a=range(cells)), lambda rng, a: rng.random(), {"m": method})
        with study.run(reps, jobs=1, out=out if stored else None, progress=False):
            seconds = time.perf_counter() - began
    print(seconds, flush=True)
"""
_SLOW = """
import time
import simstudy as ss
def busy(x):
    until = time.thread_time() + 0.5
    while time.thread_time() < until:
        sum(range(1000))
    return x
study = ss.Study(ss.grid(a=[0]), lambda rng, a: rng.random(), dict(busy=busy))
began = time.perf_counter()
study.run(60, jobs={jobs}, progress=False)
print(time.perf_counter() - began)
"""
_PEAK = """
import tempfile
import simstudy as ss
generate = ss.batched(lambda rng, size, a: rng.normal(size=size))
methods = dict((name, ss.batched(lambda y: y)) for name in "abcdefghij")
def peak_after(cells, reps):
    with tempfile.TemporaryDirectory() as out:
        study = ss.Study(ss.grid(a=range(cells)), generate, methods)
        study.run(reps, jobs=1, out=out, progress=False)
    with open("/proc/self/status") as status:
        return int(status.read().split("VmHWM:")[1].split()[0]) / 1024
imports = peak_after(1, 10)
print(peak_after({cells}, 10_000) - imports)
"""


def cores():
    """Whole runs in memory, on workers that have already started."""
    for study, reps in (
        (gursel_study(), 10_000),
        (coverage_study().where(design="bivariate"), 100),
    ):
        one, two = (clock(partial(study.run, reps, jobs=jobs, **QUIET)) for jobs in (1, 2))
        compare(f"{study.name} on two cores", two, "on one", one, "s")


def overhead():
    """Studies that do next to nothing, on one core, beside release 1.0."""
    with released() as release, _serving(ROOT) as ours, _serving(release) as theirs:
        for name, (cells, outputs, reps) in _IDLE_STUDIES.items():
            for place, stored in (("in memory", False), ("stored", True)):
                now, then = (partial(run, cells, outputs, reps, stored) for run in (ours, theirs))
                what = f"{name}, {reps:,} replications, {place}"
                compare(what, now, "release 1.0", then, "s", faster=False, rounds=3)


@contextmanager
def _serving(source):
    """A function that times a study in one process of that simstudy, so imports are paid once."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _IDLE], **pipes, **using(source)) as process:

        def seconds(*study):
            print(json.dumps(study), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def slow():
    """Each run has a new process, and so pays for starting its workers."""
    one, two = (measured(ROOT, _SLOW.format(jobs=jobs)) for jobs in (1, 2))
    print(
        f"60 replications of half a second on two cores: {two:.1f} s; on one: {one:.1f} s; "
        f"{two / one:.2f} of its time"
    )


def cells():
    """How a stored run grows with its design."""
    with tempfile.TemporaryDirectory() as out:
        study = ss.Study(ss.grid(a=range(10_000)), lambda rng, a: rng.random(), {"m": lambda x: x})
        seconds = timed(lambda: study.run(10, jobs=1, out=out, **QUIET))
        print(
            f"10,000 cells of 10 replications, stored: {seconds:.1f} s, "
            f"{len(list(Path(out).rglob('*.*')))} files"
        )
    if sys.platform != "linux":
        print("Peak memory with ten times the cells is measured on Linux only")
        return
    few, many = (measured(ROOT, _PEAK.format(cells=cells)) for cells in (8, 80))
    print(f"Peak memory that a stored run adds, with 8 and 80 cells: {few:.0f} and {many:.0f} MB")


def growth():
    from simstudy.engine.store.stores import FileStore

    with tempfile.TemporaryDirectory() as out:
        run = ["run", "gursel", "--jobs", 1, "--no-report", "--where", "n=500", "--out"]
        (t1, m1), (t10, m10) = (
            command(*run, Path(out, str(reps)), "--reps", reps) for reps in (20_000, 200_000)
        )
        print(
            f"Ten times the replications: {t10 / t1:.1f} times the time, {m1:.0f} to {m10:.0f} MB"
        )
        seconds, memory = command("run", "gursel", "--out", Path(out, "default"))
        print(
            f"The default Gursel command: {seconds:.1f} s with its report, {memory:.0f} MB in "
            "the main process"
        )

        flush = FileStore.flush
        saving = []
        FileStore.flush = lambda store: saving.append(timed(partial(flush, store)))
        whole = timed(lambda: gursel_study().run(out=Path(out, "saving"), jobs=2, **QUIET))
        FileStore.flush = flush
        print(f"Saving its blocks: {sum(saving) / whole:.1%} of the run")
