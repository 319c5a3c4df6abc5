"""One line in the registry names a scheme in Python and on the command line."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from simstudy.cli import main
from simstudy.var.identification.registry import SCHEMES, SchemeEntry

DATA = pd.DataFrame(np.random.default_rng(0).standard_normal((80, 2)), columns=["a", "b"])


def main_component(policy="a"):
    def impacts(residuals, sigma):
        sizes, axes = np.linalg.eigh(sigma)
        return axes[:, -1] * np.sqrt(sizes[-1])

    return var.from_residuals(impacts, {f"main_{policy}": policy})


def test_a_new_scheme_needs_one_line(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv", index=False)
    fit = var.fit_var(DATA, 1)
    command = ["var", "data.csv", "--lags", "1", "--horizon", "1", "--identify", "main"]

    monkeypatch.setitem(SCHEMES, "main", SchemeEntry(main_component))
    length = np.linalg.norm(fit.identify("main").impact)
    assert_allclose(length**2, np.linalg.norm(fit.form.sigma, 2))
    assert main([*command, "--interval", "hall", "--draws", "39"]) == 0
    assert "main_a" in capsys.readouterr().out

    monkeypatch.setitem(SCHEMES, "main", SchemeEntry(main_component, ("policy",)))
    assert main([*command, "--policy", "b"]) == 0
    assert "main_b" in capsys.readouterr().out
    assert main(command) == 1
    assert "instrument or main" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("one-permanent", r"one_permanent_shock\(raises, neutral_for\)"),
        ("jang", r"jang\(scheme\)"),
        ("ab_model", r"ab_model\(a, b\)"),
        ("instrument", r"instrument\(series, policy\)"),
    ],
)
def test_a_name_that_needs_arguments_shows_the_call(name, call):
    with pytest.raises(SimstudyError, match=call):
        var.fit_var(DATA, 1).identify(name)
