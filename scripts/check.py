"""Run every check and test, installing what they need into .venv the first time.

With --lowest, run the tests on the oldest dependencies that pyproject.toml allows.
"""

import os
import subprocess
import sys
import tomllib

from environment import ROOT, prepare


def step(title, *command, **variables):
    print(f"\n== {title}", flush=True)
    if subprocess.run(command, cwd=ROOT, env=os.environ | variables).returncode:
        sys.exit(f"FAILED: {title}")


# Many tests start a Python, which would otherwise compile every package each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

if sys.argv[1:] == ["--lowest"]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    pins = [bound.replace(">=", "==") for bound in bounds]
    python = prepare(ROOT / ".venv-lowest", "-e", ".[dev]", *pins)
elif sys.argv[1:]:
    sys.exit(__doc__)
else:
    python = prepare(ROOT / ".venv", "-e", ".[dev]")
    step("ruff", python, "-m", "ruff", "check", ".")
    step("formatting", python, "-m", "ruff", "format", "--check", ".")
    step("mypy", python, "-m", "mypy")
    step("imports run one way", python.with_name("lint-imports"))
    step("the site", python, "-m", "sphinx", "--quiet", "--fail-on-warning", "docs", "site")
    step(
        "kernels with the JIT off",
        python,
        "-m",
        "pytest",
        "-q",
        "-n",
        "2",
        "-m",
        "kernel",
        NUMBA_DISABLE_JIT="1",
    )

step("tests", python, "-m", "pytest", "-q", "-rfEs", "-n", "2", OPENBLAS_NUM_THREADS="1")
if not sys.argv[1:]:
    step("the wheel", python, "scripts/check_install.py")
