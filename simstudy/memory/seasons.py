"""Find a seasonal peak among the frequencies that an estimate of d uses."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy._core.batching import is_batch
from simstudy._core.dates import periods_per_year, time_of
from simstudy._core.errors import warn
from simstudy._core.series import name_of
from simstudy._core.types import Array
from simstudy.memory.series import rescaled

_DAYS_IN = {"yearly": 365.2425, "weekly": 7, "daily": 1}
_FEWEST_CYCLES = 4  # fewer leave no frequencies below the peak to compare it with
_NEIGHBOURS = 12  # on each side
_FALSE_ALARMS = 0.002  # for a series with a smooth spectrum
_CLEAR_SHARE = 7 / 8  # of the frequencies below a peak; it leaks into the nearest


class SeasonalPeak(NamedTuple):
    """A peak at the Fourier frequency number ``frequency``, a harmonic of a calendar's cycle."""

    cycle: str
    period: float
    frequency: float

    @property
    def bandwidth(self) -> int:
        """A number of frequencies that stays clear of the peak."""
        return math.floor(_CLEAR_SHARE * self.frequency)

    def is_among(self, count: int) -> bool:
        return self.frequency < count + 1

    def __str__(self) -> str:
        return (
            f"a seasonal peak of the {self.cycle} cycle, with a period of {self.period:.4g} "
            f"values, at frequency {self.frequency:.4g}"
        )


def warn_of_seasonal_peaks(x: Any, rows: Array, count: int) -> None:
    """``rows`` hold the series of ``x``. Arrays and batches have no dates, and cost nothing."""
    if not isinstance(x, pd.Series | pd.DataFrame) or is_batch(x):
        return
    for row, peak in enumerate(seasonal_peaks(rows, x.index, count)):
        if peak:
            warn(
                f"{name_of(x, row)} has {peak} of the {count} in use, which distorts d and its "
                f"tests; adjust it seasonally, or give bandwidth={peak.bandwidth}"
            )


def seasonal_peaks(rows: Array, index: pd.Index, count: int) -> list[SeasonalPeak | None]:
    """Each row's lowest peak among the first ``count`` frequencies, if it has one."""
    n = rows.shape[1]
    candidates = [
        SeasonalPeak(cycle, n / frequency, frequency)
        for cycle, cycles in _cycles_in_sample(index).items()
        if cycles >= _FEWEST_CYCLES
        for frequency in np.arange(cycles, count + 1, cycles).tolist()
    ]
    peaks: list[SeasonalPeak | None] = [None] * len(rows)
    if not candidates:
        return peaks
    rows = rescaled(rows)
    power = np.abs(np.fft.rfft(rows - rows.mean(axis=1, keepdims=True))) ** 2
    for peak in sorted(candidates, key=lambda peak: -peak.frequency):
        for row in np.flatnonzero(_pvalues(power, peak) < _FALSE_ALARMS / len(candidates)):
            peaks[row] = peak
    return peaks


def _cycles_in_sample(index: pd.Index) -> dict[str, float]:
    time = time_of(index)
    if time is None:
        return {}
    n = len(time)
    if seasons := periods_per_year(time):
        return {"yearly": n / seasons}
    stamps = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
    days = (stamps.max() - stamps.min()) / pd.Timedelta(days=1) * n / (n - 1)
    return {cycle: days / length for cycle, length in _DAYS_IN.items()}


def _pvalues(power: Array, peak: SeasonalPeak) -> Array:
    """The ordinates next to the frequency against their neighbours' median, all as exponentials."""
    last = power.shape[1] - 1
    below = math.floor(peak.frequency)
    above = min(math.ceil(peak.frequency), last)
    reach = min(_NEIGHBOURS, below - 1)  # the same on both sides, since the spectrum may slope
    around = np.hstack([power[:, below - reach : below], power[:, above + 1 : above + 1 + reach]])
    middle = around.shape[1] // 2
    median = np.sort(around, axis=1)[:, middle, None]
    height = power[:, below : above + 1].max(axis=1, keepdims=True)
    # An order statistic of exponentials is a sum of independent ones, with these rates.
    rates = around.shape[1] - np.arange(middle + 1)
    with np.errstate(invalid="ignore"):  # no power at all is no peak
        return (above - below + 1) * np.prod(rates * median / (rates * median + height), axis=1)
