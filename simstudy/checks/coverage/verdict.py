"""Whether a band holds its level, falls short of it, or needs more samples to tell.

Each test is a likelihood ratio whose mean is at most one if the band is as the test supposes. By
Ville's inequality it then ever reaches 20 with a chance of at most 1 in 20. So the error rates hold
for any number of samples, and for any way of deciding when to stop.
"""

from collections.abc import Iterable

import numpy as np

from simstudy._core.types import Array

HOLDS = "holds"
UNDECIDED = "undecided"
FALLS_SHORT = "falls short"
VERDICTS = (HOLDS, UNDECIDED, FALLS_SHORT)  # from best to worst

ODDS = 20
MOST_FAILURES = 0.1


def tolerance(level: float) -> float:
    """Five points, or the nominal share of misses if that is less."""
    return min(0.05, 1 - level)


def too_low(level: float) -> float:
    """A band that covers no more than this at some point holds at most one time in ``ODDS``."""
    return level - 2 * tolerance(level)


def least_average(level: float) -> float:
    return level - tolerance(level) / 2


def verdict(hits: Array, status: Array, level: float, truths: int = 1) -> str:
    """Judge one band under one truth.

    Parameters
    ----------
    hits
        1, 0, or NaN where nothing is counted. The last axis is the sample; the rest are points.
    status
        Of each sample: 0, positive if it failed, and negative if it was not drawn.
    truths
        How many truths the band is judged under. They share the chance of a false "falls short".
    """
    hits = hits.reshape(-1, hits.shape[-1])
    counted = ~np.isnan(hits)
    hits = hits[counted.any(axis=1)][:, counted.any(axis=0)]
    failed, succeeded = (status > 0).sum(), (status == 0).sum()
    # Any point, the average or the failures can condemn a band, so each needs longer odds.
    enough_against = np.log(ODDS * truths * (len(hits) + 2))
    if _log_ratio(failed, succeeded, 2 * MOST_FAILURES, MOST_FAILURES) >= enough_against:
        return FALLS_SHORT
    if not hits.size:
        return UNDECIDED

    in_favour = _log_ratio((hits == 1).sum(axis=1), (hits == 0).sum(axis=1), level, too_low(level))
    shares = np.nanmean(hits, axis=0)
    is_low_on_average = shares.mean() < least_average(level) - 1e-12
    if -in_favour.min() >= enough_against:
        return FALLS_SHORT
    if is_low_on_average:
        return FALLS_SHORT if _against_average(shares, level) >= enough_against else UNDECIDED
    # Every point must pass, so their number needs no allowance here.
    fails_often = failed > MOST_FAILURES * (failed + succeeded)
    return HOLDS if in_favour.min() >= np.log(ODDS) and not fails_often else UNDECIDED


def worst(verdicts: Iterable[str]) -> str:
    """A band's verdict under several truths, from those under each."""
    return max(verdicts, key=VERDICTS.index)


def whole_paths(hits: Array) -> Array:
    """Hits by response, shock, horizon and sample, with one horizon left that stands for all."""
    counted = (~np.isnan(hits)).any(axis=2, keepdims=True)
    return np.where(counted, ~(hits == 0).any(axis=2, keepdims=True), np.nan)


def _log_ratio(events: Array, others: Array, rate: float, rival: float) -> Array:
    """Wald's log likelihood ratio of one rate of events against another."""
    return events * np.log(rate / rival) + others * np.log((1 - rate) / (1 - rival))


def _against_average(shares: Array, level: float) -> float:
    """The log ratio against the level, for a point picked at random in each sample."""
    low = level - tolerance(level)
    return float(np.log(shares * low / level + (1 - shares) * (1 - low) / (1 - level)).sum())
