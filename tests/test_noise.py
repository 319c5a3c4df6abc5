"""The integers behind bootstrap picks."""

import numpy as np
import pytest
from scipy.stats import chisquare

from simstudy._core.noise import integers

WIDE = [np.random.PCG64, np.random.PCG64DXSM, np.random.Philox, np.random.SFC64]


@pytest.mark.parametrize("kind", [np.random.MT19937, *WIDE])
def test_both_halves_of_a_word_give_even_chances(kind):
    picks = integers(np.random.Generator(kind(1)), 99, 20_000)
    for half in (picks[::2], picks[1::2]):
        assert chisquare(np.bincount(half, minlength=99)).pvalue > 1e-4


@pytest.mark.parametrize("kind", WIDE)
def test_generators_of_64_bits_keep_their_picks_and_their_place(kind):
    ours, theirs = (np.random.Generator(kind(1)) for _ in range(2))
    for rng in (ours, theirs):
        rng.random(dtype=np.float32)  # leaves half a word waiting
    halves = theirs.bit_generator.random_raw(50).view(np.uint32).tolist()
    assert integers(ours, 99, 100).tolist() == [half * 99 >> 32 for half in halves]
    assert (ours.random(3, np.float32) == theirs.random(3, np.float32)).all()
