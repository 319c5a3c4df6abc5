"""Kill a run at random moments, resume it, and compare each finished cube with a serial run."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xarray as xr

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--kills", type=int, default=100)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
chance = random.Random(options.seed)


def start(out, jobs):
    words = f"run gursel --where n=500 --reps 4000 --no-report --jobs {jobs}".split()
    command = [sys.executable, "-m", "simstudy", *words, "--out", out]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def run_until_it_writes(out, jobs):
    """Start a run and wait until it has claimed the folder, so that no kill is spent on imports."""
    manifest = out / "run.json"
    before = manifest.exists() and manifest.stat().st_mtime_ns
    run = start(out, jobs)
    while run.poll() is None and (manifest.exists() and manifest.stat().st_mtime_ns) == before:
        time.sleep(0.005)
    return run


with tempfile.TemporaryDirectory() as name:
    serial = Path(name, "serial")
    run = run_until_it_writes(serial, 1)
    began = time.monotonic()
    run.communicate()
    duration = time.monotonic() - began

    kills = finished = 0
    while kills < options.kills:
        out = Path(name, f"run{finished}")
        while True:
            run = run_until_it_writes(out, chance.choice([1, 1, 2]))
            try:
                run.wait(chance.uniform(0, duration) if kills < options.kills else None)
                break
            except subprocess.TimeoutExpired:
                run.kill()
                run.communicate()  # returns once the orphaned workers have gone too
                kills += 1
        if run.returncode:
            sys.exit(f"a resumed run failed: {run.communicate()[1]}")
        xr.testing.assert_identical(*(xr.load_dataset(path / "cube.nc") for path in (out, serial)))
        if (out / "summary.csv").read_bytes() != (serial / "summary.csv").read_bytes():
            sys.exit("summary.csv differs from that of the serial run")
        finished += 1
print(f"{kills} kills; all {finished} finished runs equal the serial one")
