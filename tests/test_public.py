"""The promised interface, the manual's examples, and the scripts that users copy."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
API = runpy.run_path(str(ROOT / "scripts/api_reference.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(?<!<!-- needs a cluster -->\n)```python\n(.*?)```", re.DOTALL)


def interface():
    names = [f"{package} {head}" for package, head, _ in API["public_objects"]()]
    return names + [f"{command} {flag} = {default}" for command, flag, default, _ in API["flags"]()]


def test_public_names_signatures_and_flags():
    """Released programs rely on every line of the file: it may grow, but not lose or change one."""
    assert interface() == Path(__file__).with_name("public.txt").read_text("utf-8").splitlines()


def test_the_reference_is_current():
    assert API["reference"]() == API["TARGET"].read_text("utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(EXAMPLE.findall(page.read_text("utf-8"))), "utf-8")
    result = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "results/README.md"]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("experiments/applications/*_*.py")), ids=lambda p: p.stem
)
def test_applications_run_without_a_file_and_say_so(script, tmp_path):
    result = subprocess.run(
        [sys.executable, script, "--out", tmp_path], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert (
        "SIMULATED" in (page := (tmp_path / "report.html").read_text("utf-8")) or "Stand-in" in page
    )
    assert list(tmp_path.glob("figures/*.png"))


def test_experiments_use_the_public_api_only():
    public = {(package, re.split(r"\W", head)[0]) for package, head, _ in API["public_objects"]()}
    public |= {("simstudy", package[1:]) for package in API["PACKAGES"]}
    for script in ROOT.glob("experiments/**/*.py"):
        source = script.read_text("utf-8")
        assert not re.search(r"\._[a-z]", source), script.name
        for package, names in re.findall(r"from (simstudy[\w.]*) import (\([^)]*\)|.*)", source):
            assert {(package, name) for name in re.findall(r"\w+", names)} <= public, script.name
