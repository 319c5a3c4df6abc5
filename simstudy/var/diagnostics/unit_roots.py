"""A table of unit-root and stationarity tests for the variables of a model."""

from typing import Any, Literal

import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, check_count
from simstudy.unitroot import adf, kpss, phillips_perron
from simstudy.var.estimation.degeneracy import (
    require_no_pattern,
)
from simstudy.var.sample import as_sample

_TRENDS: dict[str, Literal["c", "ct"]] = {"constant": "c", "trend": "ct"}


def unit_root_tests(
    data: Any,
    *,
    deterministic: Literal["constant", "trend"] = "constant",
    lags: int | None = None,
    bandwidth: int | None = None,
) -> pd.DataFrame:
    """ADF, Phillips–Perron and KPSS for each column. Only KPSS has stationarity as its null.

    Parameters
    ----------
    data : DataFrame or array_like
        A column for each variable.
    deterministic : {"constant", "trend"}
        A constant, or a constant and a trend.
    lags : int, optional
        ADF's lagged differences; by default chosen by AIC.
    bandwidth : int, optional
        That of the other two; by default as in ``unitroot.phillips_perron`` and ``unitroot.kpss``.

    Returns
    -------
    DataFrame
        ``statistic``, ``pvalue`` and ``lags``, by variable and test.
    """
    check_choice("deterministic", deterministic, _TRENDS)
    if bandwidth is not None:
        check_count("bandwidth", bandwidth, least=0)
    sample = as_sample(data)
    trend = _TRENDS[deterministic]
    require_no_pattern(sample.values, sample.names)
    rows = {}
    for name, series in zip(sample.names, sample.values.T):
        try:
            rows[name, "adf"] = adf(series, lags=lags, trend=trend)
            rows[name, "phillips_perron"] = phillips_perron(series, lags=bandwidth, trend=trend)
            rows[name, "kpss"] = kpss(series, lags=bandwidth, trend=trend)
        except SimstudyError as error:
            raise SimstudyError(f"the unit-root tests of {name!r} failed: {error}") from error
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "test"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "pvalue", "lags"])
