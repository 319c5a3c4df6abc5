"""Local projections from the command line."""

import json

import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

from simstudy import var
from tests.reference import dk

MODEL = ["dk.csv", "--columns", "lrm,ibo", "--lags", 2, "--horizon", 3, "--draws", 39]
STRUCTURAL = var.fit_var(dk()[["lrm", "ibo"]], 2).identify()


def test_each_method_shows_its_own_estimate(cli):
    dk().to_csv("dk.csv")
    flags = "--interval hall,projection --projection-errors cosine --projection-bias-correction"
    code, out, err = cli("var", *MODEL, *flags.split(), "--out", "out", "--json")
    assert code == 0, err
    found = json.loads(out)
    expected = var.local_projections(
        STRUCTURAL, 3, augmented=False, errors="cosine", bias_correction=True
    )
    assert_allclose(found["bands"]["hall"]["estimate"], STRUCTURAL.responses(3))
    assert found["projections"]["projection"]["errors"] == "cosine"
    rows = pd.read_csv("out/responses.csv").query("method == 'projection'")
    for name in ("estimate", "lower", "upper"):
        assert_allclose(found["bands"]["projection"][name], expected[name])
        assert_allclose(rows[name], expected[name].to_numpy().ravel())


def test_the_impacts_may_come_from_more_lags(cli):
    dk().to_csv("dk.csv")
    flags = "--interval local_projection --projection-impact-lags 4 --json"
    code, out, err = cli("var", *MODEL, *flags.split())
    assert code == 0, err
    expected = var.local_projections(STRUCTURAL, 3, impact_lags=4)["estimate"]
    assert_allclose(json.loads(out)["bands"]["local_projection"]["estimate"], expected)


def test_options_without_a_projection_are_refused(cli):
    dk().to_csv("dk.csv")
    code, _, err = cli("var", *MODEL, "--interval", "hall", "--projection-bandwidth", 0)
    assert code != 0
    assert "need a local projection" in err


def test_a_check_keeps_the_projections_estimate_of_the_data(cli):
    dk().to_csv("dk.csv")
    code, _, err = cli("check", *MODEL, "--method", "projection,hall", "--reps", 4, "--out", "out")
    assert code == 0, err
    kept = xr.load_dataset("out/cube.nc")["data_estimate"].isel(model=0).sel(band="projection")
    assert_allclose(kept, var.local_projections(STRUCTURAL, 3, augmented=False)["estimate"])
