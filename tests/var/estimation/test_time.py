"""Indexes, dummies and exogenous series share one meaning of time."""

import numpy as np
import pandas as pd
import pytest

from simstudy import SimstudyError
from simstudy._core.dates import position_of, time_of
from simstudy.memory import gph, local_whittle, mrr
from simstudy.var import (
    ab_model,
    block_recursive,
    cholesky,
    exogenous,
    fit_var,
    sims_bernanke,
    step,
)

VALUES = np.random.default_rng(0).normal(size=(80, 3))
QUARTERS = pd.period_range("1980Q1", periods=80, freq="Q")
MONTHS = pd.period_range("1988-01", periods=80, freq="M")
HOURS = pd.date_range("2020-03-28", periods=80, freq="h", tz="Europe/Paris")
# Each index, with a date for its row 42.
INDEXES = {
    "periods": (QUARTERS, "1990.3"),
    "zoned": (QUARTERS.to_timestamp().tz_localize("Asia/Tokyo"), "1990:3"),
    "objects": (pd.Index(QUARTERS.to_timestamp().date), 1990.5),
    "text": (QUARTERS.astype(str), "1990-08"),
    "categories": (pd.CategoricalIndex(QUARTERS.astype(str)), "1990.3"),
    "fractions": (pd.Index(1980 + np.arange(80) / 4), "1990Q3"),
    "quarter pairs": (pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]), (1990, 3)),
    "month pairs": (pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]), "1991.07"),
    "yyyymm": (pd.Index(100 * MONTHS.year + MONTHS.month), "Jul 1991"),
    "years": (pd.RangeIndex(1948, 2028), 1990),
    "float years": (pd.Index(np.arange(1948.0, 2028)), 1990),
    "halves": (pd.date_range("1970", periods=80, freq="6MS"), "1991-S1"),
    "weeks": (pd.period_range("2020-01-06", periods=80, freq="W"), "2020-10-28"),
    "hours": (HOURS, HOURS[42].tz_convert("UTC")),
}


@pytest.mark.parametrize(("index", "date"), INDEXES.values(), ids=INDEXES)
def test_every_kind_of_index_is_time(index, date):
    data = pd.DataFrame(VALUES, index)
    plain = fit_var(VALUES[:, :2], 1, terms=[step(42), exogenous(VALUES[:, 2])])
    fit = fit_var(data[[0, 1]], 1, terms=[step(date), exogenous(data[2].iloc[::-1])])
    assert fit.loglikelihood == pytest.approx(plain.loglikelihood)
    assert fit.residuals.shape == (79, 2)
    with pytest.raises(SimstudyError, match="newest comes first"):
        fit_var(data.iloc[::-1], 1)
    with pytest.raises(SimstudyError, match="newest comes first"):
        fit_var(VALUES[:, :2], 1, terms=[exogenous(data[2].iloc[::-1])])
    for use in (lambda rows: fit_var(rows, 1), mrr):
        with pytest.raises(SimstudyError, match="missing after"):
            use(data.iloc[np.arange(80) != 30])
    assert gph(data[0].iloc[::-1]) == gph(VALUES[:, 0])


def test_row_numbers_are_not_time():
    rows = pd.DataFrame({"x": np.arange(3000)})
    for kept in (rows.sample(frac=1, random_state=0), rows.iloc[::-1], rows[rows.x % 7 > 0][900:]):
        assert time_of(kept.index) is None


@pytest.mark.parametrize(
    ("date", "index"),
    [(1990.5, MONTHS), (1990.1, MONTHS), ("1990.03", QUARTERS), ("1990.7", QUARTERS)],
)
def test_a_doubtful_date_is_refused(date, index):
    with pytest.raises(SimstudyError, match=r"can mean|cannot read"):
        position_of(date, index)


def test_half_years_have_seasons():
    data = pd.DataFrame(VALUES, pd.date_range("1970-07", periods=80, freq="6MS"))
    first_half = exogenous((data.index.month == 1) - 0.5, name="season1")
    expected = fit_var(data, 1, terms=[first_half]).coefficients
    pd.testing.assert_frame_equal(fit_var(data, 1, seasonal=True).coefficients, expected)


def test_a_series_is_matched_to_a_range_index_by_label():
    data = pd.DataFrame(VALUES)
    fit = fit_var(data.loc[5:, :1], 1, terms=[exogenous(data[2])])
    plain = fit_var(VALUES[5:, :2], 1, terms=[exogenous(data.loc[5:, 2])])
    assert fit.loglikelihood == pytest.approx(plain.loglikelihood)
    with pytest.raises(SimstudyError, match="missing value at 79"):
        fit_var(data.loc[1:, :1], 1, terms=[exogenous(data.loc[:78, 2])])


def test_integer_names_objects_and_free_entries():
    data = pd.DataFrame(VALUES[:, :2]).astype(object)
    fit = fit_var(data, 1)
    expected = fit.identify(cholesky()).responses(2).to_numpy()
    for scheme in (cholesky([0, 1]), sims_bernanke({1: [0]}), ab_model([[1, 0], ["E", 1]])):
        np.testing.assert_allclose(fit.identify(scheme).responses(2), expected, atol=1e-6)
    assert fit.identify(block_recursive(1)).shocks == ("1",)
    assert fit_var(data, 1, rank=1, beta={0: 1, 1: -2}).beta.to_numpy().ravel().tolist() == [1, -2]


@pytest.mark.parametrize("test", [gph, local_whittle, mrr])
def test_memory_tests_take_a_frame_by_columns(test):
    found = test(pd.DataFrame(VALUES, QUARTERS, list("cab"))).pvalue
    assert list(found.index) == list("cab")
    np.testing.assert_allclose(found, [test(column).pvalue for column in VALUES.T])
