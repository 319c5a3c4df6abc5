"""A built-in study is one module and one line of the registry."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import simstudy as ss
from simstudy import studies
from simstudy.studies.registry import BUILT_IN, built_in_study
from tests import interface

PACKAGE = Path(studies.__file__).parent
NEW_STUDY = """
import simstudy as ss

def means_study():
    def generate(rng, n):
        return rng.normal(size=n)
    return ss.Study(ss.grid(n=[5, 20]), generate, {"mean": lambda x: x.mean()}, name="means")

def page_for(cube):
    return ("Means of normal samples", fill) if "n" in cube.coords else None

def fill(page, cube):
    page.text(f"The largest sample has {cube['n'].max().item()} values.")
"""
# Its argument is the folder that holds the module.
WITH_NEW_STUDY = """
import sys
from simstudy import studies
from simstudy.studies.registry import BUILT_IN
studies.__path__.append(sys.argv[1])
BUILT_IN["means"] = "the mean of a normal sample"
from simstudy.cli import main
for command in ("list means", "run --help", "run means --reps 4 --jobs 1 --out run"):
    assert main(command.split()) == 0
"""


def test_a_new_study_is_listed_offered_run_and_reported(tmp_path):
    (tmp_path / "means.py").write_text(NEW_STUDY)
    command = [sys.executable, "-c", WITH_NEW_STUDY, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "means: the mean of a normal sample" in result.stdout
    assert "means, or a .py file" in " ".join(result.stdout.split())
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "Means of normal samples" in page
    assert "The largest sample has 20 values." in page


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_study_stores_the_name_by_which_its_page_is_found(name):
    assert built_in_study(name).name == name


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_users_study_of_the_same_name_gets_the_general_page(name, tmp_path):
    study = ss.Study([{}], lambda rng: rng.normal(), {"itself": lambda x: x}, name=name)
    study.run(3, out=tmp_path, jobs=1, progress=False).close()
    assert f"<title>{name}</title>" in studies.write_report(tmp_path).read_text("utf-8")


def test_what_the_studies_import_beyond_the_public_interface():
    public = {
        f"{package}.{head.partition('(')[0]}" for package, head, _ in interface.public_objects()
    }
    beyond = set()
    for name in BUILT_IN:
        for file in [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/*.py")]:
            imported = {
                f"{node.module}.{alias.name}"
                for node in ast.walk(ast.parse(file.read_text("utf-8")))
                if isinstance(node, ast.ImportFrom) and node.module.startswith("simstudy")
                for alias in node.names
            }
            own = f"simstudy.studies.{name}."
            beyond |= {found for found in imported - public if not found.startswith(own)}
    assert beyond == {"simstudy.intervals.registry.all_names", "simstudy.report.style"}
