"""Draw more samples for the methods that could still be the recommendation."""

from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from simstudy._core.files import PathLike
from simstudy.checks.coverage.recommendation import contenders, recommend
from simstudy.engine.interrupts import Stopped
from simstudy.engine.study import Study

FIRST_SAMPLES = 200
MORE_SAMPLES = (400, 700, 1000)  # in all, after each further round


def run_until_decided(study: Study, out: PathLike | None = None, **run: Any) -> xr.Dataset:
    """One cube, in which a method is not run in the samples that it did not need."""
    if out is not None:
        return _in_rounds(study, out, run)
    # Only a folder lets a round build on the one before.
    with TemporaryDirectory(prefix="simstudy-") as scratch:
        try:
            with _in_rounds(study, scratch, run) as cube:
                return cube.load()
        except Stopped as stop:
            stop.args = ("stopped; give the check a folder (out) to be able to go on later",)
            raise


def _in_rounds(study: Study, out: PathLike, run: dict[str, Any]) -> xr.Dataset:
    reps = dict.fromkeys(run.pop("methods", None) or study.default_methods, FIRST_SAMPLES)
    cube = study.run(reps, out=out, **run)
    if run.get("on_mismatch") == "restart":
        run["on_mismatch"] = "refuse"
    for samples in MORE_SAMPLES:
        if not (methods := contenders(recommend(cube).table)):
            break
        cube.close()
        reps |= dict.fromkeys(methods, samples)
        cube = study.run(reps, out=out, **run)
    return cube
