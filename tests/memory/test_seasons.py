"""The warning of a seasonal peak among the frequencies in use."""

import json

import numpy as np
import pandas as pd
import pytest

from simstudy.memory import exact_local_whittle, gph, local_whittle, qu
from simstudy.memory.seasons import seasonal_peaks
from simstudy.processes import Arma, FractionalNoise, Integrated

pytestmark = pytest.mark.filterwarnings("error:.*seasonal peak")

MONTHS = pd.period_range("1980-01", periods=480, freq="M")


def seasonal(dates, period, amplitude=2):
    noise = np.random.default_rng(0).normal(size=len(dates))
    return pd.Series(noise + amplitude * np.sin(2 * np.pi * np.arange(len(dates)) / period), dates)


@pytest.mark.parametrize("method", [gph, local_whittle, exact_local_whittle, qu])
def test_a_peak_in_the_band_is_named_with_a_bandwidth_that_avoids_it(method):
    x = seasonal(MONTHS, 12)
    with pytest.warns(UserWarning, match="period of 12 values, at frequency 40 .* bandwidth=35"):
        method(x, bandwidth=55)
    assert abs(method(x, bandwidth=35).estimate) < 0.25
    method(x.to_numpy(), bandwidth=55)
    method(seasonal(MONTHS, 12, amplitude=0), bandwidth=55)


@pytest.mark.parametrize(
    ("dates", "period"),
    [
        (MONTHS[:-6], 12),
        (MONTHS[:120].to_timestamp(), 6),
        (pd.period_range("1980Q1", periods=80, freq="Q"), 4),
        (pd.date_range("2000-01-01", periods=700, freq="W"), 52.18),
        (pd.bdate_range("2000-01-03", periods=3000), 261),
        (pd.date_range("2000-01-01", periods=1000, freq="h"), 24),
    ],
)
def test_other_calendars_and_harmonics(dates, period):
    with pytest.warns(UserWarning, match=f"period of {period} values"):
        qu(seasonal(dates, period))


def test_a_frame_names_its_seasonal_column():
    frame = pd.DataFrame({"a": seasonal(MONTHS, 12, 0), "b": seasonal(MONTHS, 12)})
    with pytest.warns(UserWarning, match="column 'b'"):
        local_whittle(frame.iloc[::-1])


@pytest.mark.parametrize("process", [Arma(), Arma(0.9), FractionalNoise(0.4), Integrated(1)])
def test_false_alarms_are_rare(process):
    rows = process.simulate(474, np.random.default_rng(1), 2000)
    assert np.mean([peak is not None for peak in seasonal_peaks(rows, MONTHS[:474], 75)]) < 0.01


def test_the_command_warns_and_its_advice_works(cli):
    def run(*more):
        code, out, err = cli("memory", "x.csv", "--null", "none", *more)
        assert code == 0, err
        return out

    (100 + seasonal(MONTHS, 12)).rename("x").to_csv("x.csv", index_label="date")
    warning = json.loads(run("--json"))["warning"]
    assert "period of 12 values" in warning
    assert "distorts local_whittle, exact_local_whittle, qu" in warning
    assert warning.endswith("give --whittle-bandwidth 35")
    assert warning in run()
    assert "seasonal peak" in run("--returns")
    narrow = json.loads(run("--json", "--whittle-bandwidth", "35"))
    assert "warning" not in narrow
    assert abs(narrow["exact_local_whittle"]["estimate"]) < 0.16
    assert narrow["qu"]["pvalue"] > 0.05
    seasonal(MONTHS, 12, 0).rename("x").to_csv("x.csv", index_label="date")
    assert "seasonal" not in run()
