"""Invert the bootstrap: for each draw of the errors, find the truth that would give our estimate.

The steps, in order:

1. ``Coordinates`` writes a system as a vector that can move without changing rank or restrictions.
2. Its ``distances`` say how far a bootstrap estimate is from the data's, in standard errors.
3. ``solve`` moves each draw's system until that distance is small.
4. ``mirrored`` does for Σ in one step what ``solve`` does for the coefficients.

Near a unit root the rounds magnify rounding: a change in the last bit of a move can reach the third
digit of a limit. Stored results therefore depend on the order of the sums in a move and a refit.
"""

from typing import NamedTuple

import numpy as np

from simstudy._core.types import Array
from simstudy.var.bootstrap.refit import Bootstrap, Picks
from simstudy.var.estimation.coordinates import Coordinates
from simstudy.var.systems import Systems

TOLERANCE = 0.1  # standard errors, as a root mean square over the coefficients
_ROUNDS = 20


def invert(bootstrap: Bootstrap, picks: Picks) -> tuple[Systems, Array]:
    """The systems, and how far each one's estimate still is from the data's, in standard errors."""
    estimation = bootstrap.estimation
    coordinates = Coordinates(estimation)
    if not bootstrap.rescale:
        # Mirroring needs errors as large as Σ, and residuals are smaller by the degrees of freedom.
        bootstrap = bootstrap.scaled(np.sqrt(estimation.nobs / estimation.specification.divisor))
    found = solve(bootstrap, picks, coordinates)
    failed = np.asarray(~np.isfinite(found.sigmas).all(axis=(1, 2)))
    found.vectors[failed] = np.nan
    sigmas = mirrored(estimation.form.sigma, found.sigmas, failed)
    return coordinates.systems(found.vectors).with_covariances(sigmas), found.distances


class Solution(NamedTuple):
    """By draw: the best system, the distance it leaves, and the Σ estimated from its sample."""

    vectors: Array
    distances: Array
    sigmas: Array


def solve(bootstrap: Bootstrap, picks: Picks, coordinates: Coordinates) -> Solution:
    """Move each system by the gap between the data's estimate and its own sample's.

    A move that widens the gap is undone and tried at a third of its length. A draw that no system
    reproduces keeps the one that came nearest.
    """
    estimation = bootstrap.estimation
    count = picks.count
    target = coordinates.vectors(estimation.form.system)
    best = Solution(
        vectors=np.repeat(target, count, axis=0),
        distances=np.full(count, np.inf),
        sigmas=np.full((count, *estimation.form.sigma.shape), np.nan),
    )
    moves = np.zeros_like(best.vectors)
    lengths = np.ones(count)
    active = np.arange(count)
    chosen = picks
    for _ in range(_ROUNDS):
        trial = moves[active]
        trial *= lengths[active, None]
        trial += best.vectors[active]
        estimates = bootstrap.refit(coordinates.systems(trial), chosen)
        with np.errstate(all="ignore"):  # a sample that overflows is simply no closer
            distance = coordinates.distances(estimates)
            closer = distance < best.distances[active]
            improved = active[closer]
            moves[improved] = target - coordinates.vectors(estimates)[closer]
        best.vectors[improved] = trial[closer]
        best.distances[improved] = distance[closer]
        best.sigmas[improved] = estimates.covariances()[closer]
        lengths[active] = np.where(
            closer, np.minimum(1.5 * lengths[active], 1), lengths[active] / 3
        )
        active = active[best.distances[active] > TOLERANCE]
        if not active.size:
            break
        if active.size < chosen.count:
            chosen = picks.of(active)
    return best


def mirrored(sigma: Array, estimated: Array, failed: Array) -> Array:
    """Errors that make the estimate of Σ too large call for a smaller truth, in proportion."""
    root = np.linalg.cholesky(sigma)
    roots = np.linalg.cholesky(np.where(failed[:, None, None], root @ root.T, estimated))
    factors = root @ np.linalg.solve(roots, root)
    return factors @ factors.mT
