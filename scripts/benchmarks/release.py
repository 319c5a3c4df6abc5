"""Release 1.0, which is taken from git, and the coverage check against its own."""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.commands import sample_file
from benchmarks.timing import compare

ROOT = Path(__file__).parents[2]
RELEASE = "abb870c"
METHODS = ["standard", "hall", "asymptotic", "standard:monte_carlo", "kilian"]
_PROGRAM = """
import time, pandas
from simstudy import checks, var
structural = var.fit_var(pandas.read_csv({file!r}), 5).identify()
for reps in (1, 16):  # the first loads the kernels
    began = time.process_time()
    checks.check_coverage(structural, 20, reps=reps, jobs=1, progress=False, **{options!r})
print(time.process_time() - began)
"""


@contextmanager
def released():
    """A folder with the release's sources."""
    archive = ["git", "archive", "--format=zip", RELEASE, "simstudy"]
    packed = subprocess.run(archive, cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(packed)).extractall(folder)
        yield folder


def using(source):
    """The arguments that give a new process and its workers the simstudy in ``source``."""
    variables = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(source)}
    return {"cwd": source, "env": os.environ | variables}


def measured(source, program):
    """The number that a program prints in a new process, with the simstudy in ``source``."""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True, **using(source)
    )
    return float(done.stdout)


def check():
    """The same methods and truths: what 1.0 called ``robust`` is now ``inverted``."""
    with released() as release, sample_file() as file:
        ours = partial(_seconds, ROOT, file, methods=[*METHODS, "inverted"], scope="basic")
        theirs = partial(_seconds, release, file, methods=[*METHODS, "robust"])
        what = "A check of 16 samples a truth, 4 variables, 5 lags, 143 rows"
        compare(what, ours, "release 1.0", theirs, "s", faster=False, rounds=2)


def _seconds(source, file, **options):
    return measured(source, _PROGRAM.format(file=str(file), options=options))
