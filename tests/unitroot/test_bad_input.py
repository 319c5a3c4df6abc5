"""Shapes, refusals, and failures within a study."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import simstudy as ss
from simstudy import SimstudyError
from simstudy.unitroot import adf, dfgls, kpss, phillips_perron

TESTS = pytest.mark.parametrize("test", [adf, dfgls, phillips_perron, kpss])
TIME = np.arange(80.0)
WALKS = np.random.default_rng(0).standard_normal((3, 80)).cumsum(axis=1)
WALK = WALKS[0]


@TESTS
def test_series_rows_and_columns(test):
    rows = test(WALKS)
    frame = pd.DataFrame(WALKS.T, pd.period_range("2000Q1", periods=80, freq="Q"), list("abc"))
    columns = test(frame)
    assert_array_equal(columns, rows)
    assert list(columns.lags.index) == list("abc")
    for series in (frame["a"], frame["a"][::-1], list(WALK)):
        assert test(series) == tuple(field[0] for field in rows)
    assert [type(field) for field in test(WALK)] == [float, float, int]


@TESTS
def test_the_input_is_left_alone(test):
    x = WALKS.copy()
    test(x)
    assert_array_equal(x, WALKS)


@TESTS
@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (np.full(80, 0.1), "is constant"),
        (1e9 + 0.1 * TIME, "is an exact linear trend"),
        (1e-200 * TIME**2, "is an exact quadratic trend"),
        (TIME % 4, "is an exact seasonal pattern"),
        (np.where(TIME == 7, np.nan, WALK), "has a missing or infinite value at position 7"),
        (np.where(TIME == 9, np.inf, WALK), "has a missing or infinite value at position 9"),
    ],
)
def test_unusable_series_are_refused_by_name(test, series, cause):
    with pytest.raises(SimstudyError, match=f"the series {cause}"):
        test(series)
    with pytest.raises(SimstudyError, match=f"row 1 {cause}"):
        test([WALK, series])
    with pytest.raises(SimstudyError, match=f"column 'bad' {cause}"):
        test(pd.DataFrame({"good": WALK, "bad": series}))


@pytest.mark.parametrize(
    ("test", "series"),
    [
        (adf, 1.05**TIME),
        (adf, np.sin(TIME)),
        (partial(adf, method="campbell-perron"), np.sin(TIME)),
        (partial(adf, lags=0), np.r_[np.zeros(79), 1]),
        (dfgls, np.sin(TIME)),
        (phillips_perron, 0.9**TIME),
        (phillips_perron, np.r_[np.zeros(79), 1]),
    ],
)
def test_exact_fits_are_refused(test, series):
    with pytest.raises(SimstudyError, match=r"row 2 leaves the .* singular"):
        test([*WALKS[:2], series])


@TESTS
def test_a_short_series_gives_a_number_or_a_refusal(test):
    for n in range(3):
        with pytest.raises(SimstudyError, match="too short"):
            test(WALK[:n])
    for n in range(6, 14):
        assert np.isfinite(test(WALK[:n], trend="ct", lags=0)).all()
    with pytest.raises(SimstudyError, match="to within rounding"):
        test(0.3 * TIME[:5], trend="ct", lags=0)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (adf, {"trend": "t"}, "unknown trend 't'"),
        (dfgls, {"trend": "n"}, "choose from c, ct"),
        (kpss, {"trend": "ctt"}, "choose from c, ct"),
        (adf, {"method": "hq"}, "unknown method 'hq'"),
        (phillips_perron, {"test_type": "z"}, "unknown test_type"),
        (adf, {"lags": -1}, "lags must be a whole number"),
        (dfgls, {"max_lags": 2.5}, "max_lags must be a whole number"),
        (kpss, {"lags": -2}, "at least -1"),
        (adf, {"lags": 39}, "too short for lags=39: its 80 values allow 38"),
        (dfgls, {"max_lags": 39}, "too short for max_lags=39"),
        (phillips_perron, {"lags": 80}, "allow 79"),
        (kpss, {"lags": 81}, "allow 80"),
    ],
)
def test_bad_options(test, options, message):
    with pytest.raises(SimstudyError, match=message):
        test(WALK, **options)


@pytest.mark.filterwarnings("ignore")  # statsmodels' table of p-values is short
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_kpss_with_a_negative_pilot_spectrum_is_that_of_statsmodels(trend):
    from statsmodels.tsa.stattools import kpss as reference
    from statsmodels.tsa.tsatools import detrend

    errors = np.random.default_rng(0).normal(size=(300, 101))
    rows = errors[:, 1:] - 0.8 * errors[:, :-1]
    e = detrend(rows, len(trend) - 1, axis=1)
    pilot = np.vecdot(e, e) + 2 * sum(np.vecdot(e[:, k:], e[:, :-k]) for k in (1, 2))
    rows = rows[pilot < 0]
    assert len(rows) > 50
    found = kpss(rows, trend=trend)
    expected = [tuple(reference(row, trend))[:3] for row in rows]
    statistics, _, lags = np.transpose(expected)
    np.testing.assert_array_equal(found.lags, lags)
    np.testing.assert_allclose(found.statistic, statistics)


@TESTS
def test_in_a_study_a_bad_series_fails_alone(test):
    @ss.batched
    def walks(rng, size, spoilt):
        x = rng.standard_normal((size, 80)).cumsum(axis=1)
        if spoilt:
            x[3] = TIME
        return x

    study = ss.Study(ss.grid(spoilt=[0, 1]), walks, {"test": test}, share_noise=True, block_size=8)
    with pytest.warns(ss.FailureWarning):
        cube = study.run(8, jobs=1, progress=False)
    clean, spoilt = (cube["statistic"].sel(spoilt=level).values.ravel() for level in (0, 1))
    assert np.isfinite(clean).all()
    assert_array_equal(spoilt, np.where(np.arange(8) == 3, np.nan, clean))
    assert "exact linear trend" in ss.failures(cube).to_csv()
