"""Draws from the limit laws of the rank statistics, for any deterministic terms."""

from collections.abc import Sequence

import numpy as np

from simstudy._core.lanes import pack
from simstudy._core.types import Array
from simstudy.var.diagnostics.rank import STATISTICS, johansen_statistics
from simstudy.var.estimation.specification import Options, specify
from simstudy.var.kernels.shape import offsets
from simstudy.var.sample import as_sample
from simstudy.var.systems import Samples
from simstudy.var.terms import Deterministic, Term

_DRIFT = (
    100.0  # in standard deviations a period: enough to dominate, as any drift does in the limit
)


def limit_statistics(
    walks: Array, deterministic: Deterministic, terms: Sequence[Term] = ()
) -> dict[str, Array]:
    """The statistics for rank 0 of (size, trends, rows) random walks.

    An unrestricted term accumulates into a drift. Where the model's terms do not span that drift,
    it takes the place of one of the walks in the limit (Johansen and Nielsen 1993).
    """
    specification = specify(
        as_sample(walks[0].T), Options(1, deterministic=deterministic, terms=terms)
    )
    spanned = specification.terms.values
    series = pack(walks)
    direction = 0
    outside = spanned[: offsets(specification.shape)[0]]
    for term in sorted(outside, key=lambda values: len(np.unique(values)), reverse=True):
        drift = np.r_[0, np.cumsum(term / np.abs(term).max())]
        rest = drift[:-1] - np.linalg.lstsq(spanned.T, drift[:-1])[0] @ spanned
        if direction < walks.shape[1] and np.abs(rest).max() > 2:  # more than a lag's difference
            series[:, direction] += _DRIFT * drift[:, None]
            spanned = np.r_[spanned, [drift[:-1]]]
            direction = direction + 1
    found = johansen_statistics(specification, Samples(series, len(walks)))
    return {name: found[name][:, 0] for name in STATISTICS}
