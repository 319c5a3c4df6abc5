"""The commands of failures.csv replay their own failure, whatever things are called."""

import csv
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from simstudy._core import replay_commands as commands
from simstudy.cli import main

NAMES = ["ARMA(1,1)", "a,b", "a", " a ", "--log", "x=y", "it's", '"q"', "c:\\,d\\", "β", "$x%y%"]
NAMES += ["two\nlines", "=1+1"]
STUDY = """
import simstudy as ss
def method(name):
    def fail(level, text):
        if level != "sound":
            raise ValueError(ascii((name, level, text)))
        return 1.0
    return lambda y, level, text: fail(level, text)
study = ss.Study(
    ss.grid(level=["sound", *{levels!a}]), lambda rng: rng.random(),
    {{name: method(name) for name in {methods!a}}}, settings={{"text": ""}},
)
"""


def windows_words(command):
    assert not re.search(r'[%$`!^&|<>]|[^ -~]|\\"', command)
    assert not re.search(r"[(),;']", re.sub(r'"[^"]*"', "", command))
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', command)]


@pytest.mark.parametrize(("platform", "split"), [("linux", shlex.split), ("win32", windows_words)])
@pytest.mark.parametrize(
    ("methods", "levels"), [(NAMES, ["b"]), (["m"], [*NAMES, "", 1, "1", "1.0", 0.5])]
)
def test_any_name(tmp_path, monkeypatch, capsys, platform, split, methods, levels):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform=platform))
    file = "-my $tudy's.py"
    Path(file).write_text(STUDY.format(methods=methods, levels=levels))
    flags = ["--reps", "1", "--jobs", "1", "--out", "o", "--no-report", "--set", "text=a 'b', $c"]
    assert main(["run", *flags, "--", file]) == 0
    with Path("o/failures.csv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table))
    assert len({row["message"] for row in rows}) == len(methods) * len(levels)
    for row in rows:
        capsys.readouterr()
        assert main(split(row["replay"])[1:]) == 1
        assert capsys.readouterr().err.splitlines()[-1] == row["message"]


def test_a_damaged_code_is_refused(capsys):
    assert main(["replay", "gursel", "--rep", "0", "--exact", "eyJtZXRo"]) == 1
    assert "damaged" in capsys.readouterr().err
