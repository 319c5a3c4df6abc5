import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from simstudy import var
from simstudy.var.diagnostics.rank import asymptotic_pvalue, critical_value
from tests.reference import dk


@pytest.mark.parametrize(("case", "order"), [("none", -1), ("constant", 0), ("trend", 1)])
def test_tables_against_mackinnon_haug_and_michelis(case, order):
    """statsmodels ships their 1999 critical values for three cases and up to twelve trends."""
    from statsmodels.tsa.coint_tables import c_sja, c_sjt

    for name, published in (("trace", c_sjt), ("max_eigen", c_sja)):
        for trends in range(1, 13):
            ours = [critical_value(name, case, trends, level) for level in (0.1, 0.05, 0.01)]
            # The relative Monte Carlo error is largest with one trend: 1.2% at the 1% level.
            assert_allclose(ours, published(trends, order), rtol=0.035 if trends == 1 else 0.015)


@pytest.mark.parametrize("name", ["trace", "max_eigen"])
@pytest.mark.parametrize("case", ["constant", "trend"])
def test_one_drifting_trend_is_chi_squared(name, case):
    found = var.rank_test(var.fit_var(dk(), 2, deterministic=case)).isel(rank=-1)
    assert_allclose(found[f"{name}_critical"], chi2.isf(0.05, 1), rtol=1e-12)
    assert_allclose(found[f"{name}_pvalue"], chi2.sf(found[name], 1), rtol=1e-12)
    assert_allclose(asymptotic_pvalue(np.array([0, 40]), name, case, 1), chi2.sf([0, 40], 1))


def test_the_correction_the_batch_and_the_note():
    fit = var.fit_var(dk(), 2)
    plain, corrected = var.rank_test(fit), var.rank_test(fit, correction="cheung_lai")
    assert_allclose(corrected["trace"], plain["trace"] * (53 - 8) / 53)
    assert_allclose(
        var.rank_statistics([dk().values[::-1], dk()], 2)["trace_pvalue"][1], plain["trace_pvalue"]
    )
    assert not plain.attrs["note"]
    assert (
        "not valid with step_1980Q1"
        in var.rank_test(fit.refit(terms=[var.step("1980Q1")])).attrs["note"]
    )


def test_tests_on_alpha_and_beta_have_their_size():
    process = var.VarProcess.from_vecm(
        [-0.4, 0.2, 0], [1, -1, 0], [[0.2, 0, 0], [0, 0.2, 0], [0.1, 0, 0.2]]
    )
    fits = [
        var.fit_var(y, 2, rank=1) for y in process.simulate(1000, np.random.default_rng(1), 600)
    ]
    for test, name in (
        (var.exclusion_test, "y3"),
        (var.weak_exogeneity_test, "y3"),
        (var.stationarity_test, {"y1": 1, "y2": -1}),
    ):
        assert np.mean([test(fit, name).pvalue < 0.1 for fit in fits]) == pytest.approx(
            0.1, abs=0.045
        )
    for test in (var.portmanteau_test, var.autocorrelation_test, var.normality_test, var.arch_test):
        assert np.mean([test(fit).pvalue < 0.1 for fit in fits]) == pytest.approx(0.1, abs=0.045)


def test_parks_test_has_size_and_power():
    rng = np.random.default_rng(1)

    def rate(cointegrated):
        pvalues = []
        for _ in range(300):
            steps, noise = rng.standard_normal((2, 400))
            x = (steps + 0.1).cumsum()
            y = x + (noise + 0.6 * steps if cointegrated else noise.cumsum())
            pvalues.append(var.park_test(np.c_[y, x], "y1", 0, 3, bandwidth=4).pvalue)
        return np.mean(np.array(pvalues) < 0.1)

    assert rate(True) == pytest.approx(0.1, abs=0.06)
    assert rate(False) > 0.8
