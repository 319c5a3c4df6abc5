"""``~`` in a path is the home folder, wherever a path is taken."""

import os
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from simstudy import report
from simstudy.data import read_table
from simstudy.studies import write_report
from tests.tabular.test_tabular import long_table

STUDY = """
import simstudy as ss
study = ss.Study(ss.grid(n=[5, 9]), lambda rng, n: rng.normal(size=n), {"sum": sum})
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "home"
    folder.mkdir()
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    monkeypatch.chdir(tmp_path)
    yield folder
    assert not (tmp_path / "~").exists()


def test_pages_tables_and_figures_are_written_there(home):
    report.Page("A page", "~/page").write()
    report.journal_table(pd.DataFrame({"n": [1, 2], "value": [0.1, 0.2]}), rows="n").save("~/t.tex")
    report.save_figure(Figure(), "~/figure")
    for name in ("page/report.html", "t.tex", "figure.png", "figure.pdf"):
        assert (home / name).is_file()


def test_data_are_read_from_there(home):
    (home / "y.csv").write_text("y\n1.5\n2.5\n0.5\n")
    assert read_table("~/y.csv")["y"].tolist() == [1.5, 2.5, 0.5]


@pytest.mark.skipif(os.name == "nt", reason="Windows takes any name for a user's")
def test_a_tilde_that_names_no_home_is_part_of_the_name(home):
    Path("~no such user.csv").write_text("y\n1.5\n2.5\n0.5\n")
    assert len(read_table("~no such user.csv")) == 3


def test_a_table_is_summarised_and_reported_there(home, cli):
    long_table().to_csv(home / "results.csv", index=False)
    assert cli("summarise", "~/results.csv", "--out=~/out", "--no-report")[0] == 0
    (home / "out/summary.csv").unlink()
    assert write_report("~/out") == home / "out/report.html"
    assert (home / "out/summary.csv").is_file()


def test_commands_run_merge_and_show_studies_there(home, cli):
    (home / "study.py").write_text(STUDY)
    for part in (1, 2):
        flags = ["--reps", 10, "--jobs", 1, "--shard", f"{part}/2", f"--out=~/{part}"]
        assert cli("run", "~/study.py", *flags)[0] == 0
    code, said, _ = cli("merge", "~/1", "~/2", "--out=~/all", "--no-report")
    assert code == 0
    assert str(home / "all/summary.csv") in said
    assert (home / "all/summary.csv").is_file()
    assert cli("status", "~/all")[0] == 0
