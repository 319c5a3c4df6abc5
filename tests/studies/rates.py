"""Compare rates with those of a separate simulation."""

import numpy as np


def assert_rates_agree(ours, n_ours, theirs, n_theirs):
    pooled = (ours * n_ours + theirs * n_theirs) / (n_ours + n_theirs)
    z = (ours - theirs) / np.sqrt(pooled * (1 - pooled) * (1 / n_ours + 1 / n_theirs))
    assert np.abs(z).max() < 4
    assert np.square(z).mean() < 2.5  # loose, as cells and horizons share their samples
