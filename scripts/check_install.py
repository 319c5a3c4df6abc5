"""Install into an empty environment, make the package read-only, and use it outside the checkout.

By default from a freshly built wheel; with --git, from the checkout's last commit by its git URL.
"""

import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from environment import ROOT, prepare

with tempfile.TemporaryDirectory() as name:
    work = Path(name)
    if sys.argv[1:] == ["--git"]:
        source = f"git+{ROOT.as_uri()}"
    else:
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", work, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        source = str(next(work.glob("*.whl")))
    python = prepare(work / "env", source)
    (package,) = work.glob("env/**/site-packages/simstudy")
    files = {path for path in package.rglob("*") if "__pycache__" not in path.parts}
    for path in [package, *files]:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))

    walks = np.random.default_rng(0).standard_normal((80, 2)).cumsum(axis=0)
    np.savetxt(work / "data.csv", walks, delimiter=",", header="a,b", comments="")
    for words, result in {
        "run gursel --reps 10 --jobs 2 --where n=500": "runs/gursel/figures/figure_9.pdf",
        "run coverage --reps 2 --draws 19 --where design=m1": "runs/coverage/report.html",
        "var data.csv --lags 2 --interval hall --out var": "var/figures/responses.png",
    }.items():
        command = [python.with_name("simstudy"), *words.split()]
        subprocess.run(command, cwd=work, check=True, stdout=subprocess.DEVNULL)
        if not (work / result).exists():
            sys.exit(f"simstudy {words} did not write {result}")
        print(f"simstudy {words}: ok")

    # An administrator can write to a read-only folder, so look that nothing did.
    written = [p for p in set(package.rglob("*")) - files if p.is_file() and p.suffix != ".pyc"]
    for path in [package, *files]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    if written or not (package / "py.typed").exists():
        sys.exit(f"py.typed is missing, or files were written into the package: {written}")
