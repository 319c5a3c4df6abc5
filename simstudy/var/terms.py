"""Regressors beside the variables' own past: deterministic terms, dummies and other series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy._core.dates import aligned, check_time, position_of, time_of
from simstudy._core.errors import SimstudyError, check_count, require
from simstudy._core.missing import as_floats
from simstudy._core.types import Array

Deterministic = Literal["none", "restricted_constant", "constant", "restricted_trend", "trend"]
TermLags = int | Sequence[int] | None


@dataclass(frozen=True, eq=False)
class Term:
    """A regressor, made by ``step``, ``impulse``, ``ramp`` or ``exogenous``."""

    name: str
    kind: str
    values: Callable[[pd.Index], Array]
    lags: tuple[int, ...]
    inside: bool
    by_position: Callable[[pd.Index], Array] | None = None  # for rows that have no labels

    def columns(self, index: pd.Index, labelled: bool = True) -> dict[str, Array]:
        values = (
            self.by_position(index) if self.by_position and not labelled else self.values(index)
        )
        # A dummy is known before the sample; a series is not, and costs the first rows.
        before = {"exogenous": np.nan, "impulse": 0.0}.get(self.kind, values[0])
        columns = {}
        for lag in self.lags:
            name = f"{self.name}.L{lag}" if lag > 0 else self.name
            columns[name] = np.r_[[before] * lag, values][: len(values)]
        return columns


def step(at: Any, *, inside: bool = False, lags: TermLags = None, name: str | None = None) -> Term:
    """A dummy that turns from 0 to 1 and stays there.

    Parameters
    ----------
    at : date or label
        The date of the first 1. In data without dates, its row's label, from 0 in an array.
    inside : bool
        Whether the term belongs in the cointegrating relations.
    lags : int or list of int, optional
        A list of lags, or the highest one. The default is lag 0, and lag 1 inside the relations,
        where the variables are lagged too.
    name : str, optional
        The regressor's label.

    Returns
    -------
    Term
        For ``terms`` in ``fit_var``.
    """

    def values(index: pd.Index) -> Array:
        return 1.0 * (np.arange(len(index)) >= position_of(at, index))

    return Term(name or f"step_{at}", "step", values, _lags(lags, inside), inside)


def impulse(
    at: Any, *, inside: bool = False, lags: TermLags = None, name: str | None = None
) -> Term:
    """A dummy that is 1 in one period and 0 in all others.

    Parameters
    ----------
    at : date or label
        As in ``step``.
    inside, lags, name
        As in ``step``.

    Returns
    -------
    Term
        For ``terms`` in ``fit_var``.
    """

    def values(index: pd.Index) -> Array:
        return 1.0 * (np.arange(len(index)) == position_of(at, index))

    return Term(name or f"impulse_{at}", "impulse", values, _lags(lags, inside), inside)


def ramp(
    start: Any, end: Any, *, inside: bool = False, lags: TermLags = None, name: str | None = None
) -> Term:
    """A regressor that rises in equal steps from 0 to 1.

    Parameters
    ----------
    start, end : date or label
        It is 0 before ``start`` and reaches 1 at ``end``.
    inside, lags, name
        As in ``step``.

    Returns
    -------
    Term
        For ``terms`` in ``fit_var``.
    """

    def values(index: pd.Index) -> Array:
        low, high = position_of(start, index), position_of(end, index)
        require(low <= high, f"the ramp ends at {end}, before its start at {start}")
        return np.clip((np.arange(len(index)) - low + 1) / (high - low + 1), 0, 1)

    return Term(name or f"ramp_{start}_{end}", "ramp", values, _lags(lags, inside), inside)


def exogenous(
    series: Any, *, inside: bool = False, lags: TermLags = None, name: str | None = None
) -> Term:
    """An unmodelled series as a regressor.

    Parameters
    ----------
    series : array_like
        A pandas Series is matched to the data by its labels or dates. It is taken row by row if the
        data are an array, or have only row numbers where it has dates.
    inside, lags, name
        As in ``step``.

    Returns
    -------
    Term
        For ``terms`` in ``fit_var``.
    """
    label = name or str(getattr(series, "name", None) or "x")

    def values(index: pd.Index, labelled: bool = True) -> Array:
        try:
            found = as_floats(_matched(series, index, labelled))
        except (SimstudyError, TypeError, ValueError) as error:
            raise SimstudyError(f"exogenous {label!r} cannot be used: {error}") from None
        require(
            found.shape == (len(index),),
            f"exogenous {label!r} has shape {found.shape}, and the data have {len(index)} rows",
        )
        bad = np.flatnonzero(~np.isfinite(found))
        if bad.size:
            raise SimstudyError(f"exogenous {label!r} has a missing value at {index[bad[0]]}")
        return found

    by_position = partial(values, labelled=False)
    return Term(label, "exogenous", values, _lags(lags, inside), inside, by_position)


def _matched(series: Any, index: pd.Index, labelled: bool) -> Any:
    if not isinstance(series, pd.Series):
        return series
    numbered = isinstance(index, pd.RangeIndex) and time_of(index) is None
    by_number = pd.api.types.is_integer_dtype(series.index) and time_of(series.index) is None
    if labelled and (by_number or not numbered):
        series = aligned(series, index)
    else:
        check_time(series.index)
    return series.where(series.notna(), np.nan)


def regular_terms(
    deterministic: Deterministic, period: int, phase: int, rows: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Johansen's five cases and centred seasonal dummies: the terms outside, and those inside."""
    t = np.arange(rows)
    one: dict[str, Array] = {"const": np.ones(rows)}
    trend: dict[str, Array] = {"trend": t + 1.0}
    cases: dict[str, tuple[dict[str, Array], dict[str, Array]]] = {
        "none": ({}, {}),
        "restricted_constant": ({}, one),
        "constant": (one, {}),
        "restricted_trend": (one, trend),
        "trend": (one | trend, {}),
    }
    outside, inside = cases[deterministic]
    seasons = {
        f"season{s + 1}": ((t + phase) % period == s) - 1 / period for s in range(period - 1)
    }
    return outside | seasons, inside


def _lags(lags: TermLags, inside: bool) -> tuple[int, ...]:
    if lags is None:
        return (int(inside),)
    if not isinstance(lags, Sequence):
        return tuple(range(check_count("lags", lags, least=0, most=1000) + 1))
    return tuple(check_count("a lag", lag, least=0, most=1000) for lag in lags)
