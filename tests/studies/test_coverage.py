import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy import select, var
from simstudy.studies import coverage_study
from simstudy.studies.coverage.german import M1, M3
from tests.reference import table
from tests.studies.rates import assert_rates_agree


def test_coverage_against_a_separate_simulation():
    cube = (
        coverage_study(rescale=False)  # the reference resamples unscaled residuals
        .where(design="bivariate", a=0.9, n=100)
        .run(3000, jobs=1, methods=["standard", "hall"], progress=False)
    )
    ours = ss.to_table(ss.coverage(cube)).query("response == 'y2' and shock == 'y1'")
    both = ours.merge(table("coverage_bivariate.csv"), on=["method", "horizon"])
    assert len(both) == 8
    assert_rates_agree(both["value"], 3000, both["coverage"], 5000)
    assert ss.coverage(cube)["n_valid"].sel(response="y1", shock="y2", horizon=0).max() == 0


def test_the_standard_interval_never_covers_a_squared_zero():
    cube = coverage_study().where(design="zero_coefficient").run(60, methods=["standard", "hall"])
    standard, hall = ss.coverage(cube)["value"].sel(horizon=2).values.ravel()
    assert standard == 0
    assert np.isnan(cube["truth"].values.ravel()).tolist() == [True] + [False] * 16
    assert hall > 0.85


def test_robust_holds_at_a_unit_root_where_standard_fails():
    study = coverage_study().where(design="bivariate", a=1).with_settings(draws=199)
    rates = ss.coverage(study.run(400, jobs=1, methods=["standard", "robust"], progress=False))[
        "value"
    ]
    lowest = rates.sel(response="y2", shock="y1").min("horizon").values.ravel()
    assert lowest[0] < 0.3
    assert lowest[1] > 0.87


@pytest.mark.parametrize(("system", "unit_roots", "modulus"), [(M1, 3, 0.9626), (M3, 2, 0.8896)])
def test_german_systems(system, unit_roots, modulus):
    process = system.process()
    assert_allclose(
        np.abs(process.roots[: unit_roots + 1]), [1] * unit_roots + [modulus], atol=6e-5
    )
    y = process.simulate(100_000, np.random.default_rng(1))
    fit = var.fit_var(y, names=system.variables, **system.models()["subset"])
    stated = pd.Series(
        {(key, name): value for key, row in system.equations.items() for name, value in row.items()}
    )
    found = fit.coefficients.loc[stated.index]
    assert (np.abs(found["estimate"] - stated) < 4.5 * found["se"]).all()


def test_every_design_runs_and_methods_apply_where_they_are_defined():
    methods = ["hall", "hall:fixed_beta", "standard:monte_carlo"]
    cube = coverage_study().with_settings(draws=19, horizon=2).run(2, methods=methods, jobs=1)
    ran = (cube["status"] == 0).all("rep")
    assert select(ran, method="hall").all()
    assert select(ran, method="hall:fixed_beta", design="m1").values.tolist() == [False, True, True]
    assert select(ran, method="standard:monte_carlo", design="m3").values.tolist() == [
        True,
        True,
        False,
    ]
