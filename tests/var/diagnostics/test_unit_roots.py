import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from tests.reference import dk


def test_unit_root_tests_against_statsmodels():
    from statsmodels.tsa.stattools import adfuller

    found = var.unit_root_tests(dk(), deterministic="trend", lags=2)
    assert found.loc[("lry", "adf"), "statistic"] == pytest.approx(
        adfuller(dk()["lry"], 2, "ct", autolag=None)[0]
    )


@pytest.mark.parametrize(("deterministic", "trend"), [("constant", "c"), ("trend", "ct")])
@pytest.mark.parametrize(("lags", "bandwidth"), [(None, None), (2, 4)])
def test_the_table_against_arch(deterministic, trend, lags, bandwidth):
    from arch.unitroot import ADF, KPSS, PhillipsPerron

    found = var.unit_root_tests(dk(), deterministic=deterministic, lags=lags, bandwidth=bandwidth)
    for name, series in dk().items():
        peers = {
            "adf": ADF(series, lags, trend),
            "phillips_perron": PhillipsPerron(series, bandwidth, trend),
            "kpss": KPSS(series, bandwidth, trend),
        }
        for test, peer in peers.items():
            assert_allclose(
                found.loc[(name, test), :], [peer.stat, peer.pvalue, peer.lags], atol=1e-9
            )


def test_a_refusal_names_the_variable_or_the_argument():
    with pytest.raises(SimstudyError, match=r"'lrm'.*too short for lags=40"):
        var.unit_root_tests(dk(), lags=40)
    with pytest.raises(SimstudyError, match="bandwidth"):
        var.unit_root_tests(dk(), bandwidth=-1)
