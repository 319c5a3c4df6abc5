"""The two error rates of the verdict, on hits of known chance."""

import numpy as np
import pytest
from scipy.stats import binom, norm

from simstudy.checks.coverage.sequential import FIRST_SAMPLES, MORE_SAMPLES
from simstudy.checks.coverage.verdict import verdict, worst

TRIALS = 200
MOST = binom.ppf(0.999, TRIALS, 0.05)  # of the trials, if the chance is one in twenty
ROUNDS = (FIRST_SAMPLES, *MORE_SAMPLES)
TOO_LOW = {0.68: 0.58, 0.9: 0.8, 0.95: 0.85, 0.99: 0.97}


def hits_of(rng, rates, samples, correlation=0.0):
    common, own = rng.normal(size=samples), rng.normal(size=(len(rates), samples))
    errors = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    return (errors < norm.ppf(rates)[:, None]).astype(float)


def judged(hits, level, truths=1):
    return verdict(hits, np.zeros(hits.shape[1]), level, truths)


def ever(word, hits, level, looks=(30, 100, *ROUNDS)):
    """A user may stop at whichever look gives the word, which bounds every rule for stopping."""
    return any(judged(hits[:, :n], level) == word for n in looks)


@pytest.mark.parametrize("level", TOO_LOW)
def test_the_exact_chance_that_one_low_point_holds(level):
    """All other points always cover, which is the worst case."""
    for samples in (20, 100, 200, 500, 3000):
        hits = np.ones((17, samples))
        misses = 0
        while judged(hits, level) == "holds":
            hits[0, misses] = 0
            misses += 1
        assert binom.cdf(misses - 1, samples, 1 - TOO_LOW[level]) <= 0.05
    assert misses > 3000 * (1 - level)


@pytest.mark.parametrize("level", TOO_LOW)
def test_a_band_with_one_low_point_rarely_holds_at_any_look(level):
    rng = np.random.default_rng(1)
    rates = [TOO_LOW[level], *[0.9999] * 9]
    looks = (*range(20, 200, 20), *ROUNDS)
    held = sum(ever("holds", hits_of(rng, rates, 1000), level, looks) for _ in range(TRIALS))
    assert held <= MOST


@pytest.mark.parametrize("level", TOO_LOW)
@pytest.mark.parametrize(("points", "correlation"), [(1, 0), (60, 0), (60, 0.9)])
def test_an_exact_band_rarely_falls_short_at_any_look(level, points, correlation):
    rng = np.random.default_rng(2)
    draws = (hits_of(rng, [level] * points, 1000, correlation) for _ in range(TRIALS))
    assert sum(ever("falls short", hits, level) for hits in draws) <= MOST


def test_several_truths_share_the_chance_of_falling_short():
    rng = np.random.default_rng(3)
    found = [
        worst(judged(hits_of(rng, [0.95] * 10, 100), 0.95, truths=20) for _ in range(20))
        for _ in range(TRIALS)
    ]
    assert found.count("falls short") <= MOST


@pytest.mark.parametrize(
    ("level", "rates", "expected"),
    [
        (0.95, [0.95] * 60, "holds"),
        (0.95, [0.85] + [0.95] * 59, "falls short"),
        (0.95, [0.915] * 60, "falls short"),  # on average
        (0.99, [0.90] + [0.99] * 59, "falls short"),
    ],
)
def test_the_last_round_decides_clear_cases(level, rates, expected):
    rng = np.random.default_rng(4)
    found = [judged(hits_of(rng, rates, ROUNDS[-1], 0.5), level) for _ in range(40)]
    assert found.count(expected) >= 36


@pytest.mark.parametrize(
    ("failed", "expected"), [(20, "holds"), (24, "undecided"), (60, "falls short")]
)
def test_failures_count_among_the_samples_drawn(failed, expected):
    status = np.repeat([1, 0, -1], [failed, 200 - failed, 800])
    assert verdict(np.where(status == 0, 1.0, np.nan)[None], status, 0.95) == expected
