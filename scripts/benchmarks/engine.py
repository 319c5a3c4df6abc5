"""What the engine adds to a study's own work."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import simstudy as ss
from benchmarks.commands import command
from benchmarks.timing import QUIET, clock, compare, readings, timed
from simstudy.studies import coverage_study, gursel_study


def cores():
    """Whole runs in memory, on workers that have already started."""
    for study, reps in (
        (gursel_study(), 10_000),
        (coverage_study().where(design="bivariate"), 100),
    ):
        one, two = (clock(partial(study.run, reps, jobs=jobs, **QUIET)) for jobs in (1, 2))
        compare(f"{study.name} on two cores", two, "on one", one, "s")


def overhead():
    def plain(cells):
        return ss.Study(ss.grid(a=range(cells)), lambda rng, a: rng.random(), {"m": lambda x: x})

    seconds = np.median(readings(clock(lambda: plain(1).run(100_000, jobs=1, **QUIET), 100_000)))
    print(f"Overhead for a plain function: {seconds * 1e6:.1f} µs a replication")
    with tempfile.TemporaryDirectory() as out:
        seconds = timed(lambda: plain(10_000).run(10, jobs=1, out=out, **QUIET))
        print(
            f"10,000 cells of 10 replications, stored: {seconds:.1f} s, "
            f"{len(list(Path(out).rglob('*.*')))} files"
        )


def growth():
    from simstudy.engine.store.parts import FileStore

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
