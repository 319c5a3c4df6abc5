"""Intervals by inverting the bootstrap, which stay valid near a unit root.

An ordinary draw asks what would be estimated if the estimate were true. Here each draw of the
errors asks the reverse: which parameters, with these errors, would give the estimate at hand? For
one coefficient the answers' quantiles are the ends of Hansen's (1999) grid bootstrap interval.
Solving for all coefficients at once extends that to a VAR. Nothing forces an answer to be stable.
"""

from dataclasses import replace

import numpy as np

from simstudy._core.lanes import WIDTH, pack, unpack
from simstudy._core.types import Array
from simstudy.intervals.bootstrap import Bootstrap
from simstudy.intervals.correction import require_linear
from simstudy.intervals.draws import Draws
from simstudy.intervals.rules.limits import Limits
from simstudy.intervals.rules.percentile import standard
from simstudy.var.kernels.shape import offsets
from simstudy.var.systems import Systems, first

_ROUNDS = 20
_TOLERANCE = 0.1  # standard errors, as a root mean square over the coefficients


def robust(draws: Draws, level: float) -> Limits:
    """Percentiles of the responses of the systems that reproduce the estimate."""
    inverted, inexact = draws._once("robust", lambda: _inverted(draws))
    return Limits(*standard(inverted, level), inverted.failed, inverted.explosive, sum(inexact))


def _inverted(draws: Draws) -> tuple[Draws, list[int]]:
    require_linear(draws._task.fit, "robust")
    bootstrap, inexact = draws._bootstrap, []

    def sample(rng: np.random.Generator, count: int) -> Systems:
        systems, distances = invert(bootstrap, bootstrap.picks(rng, count), count)
        inexact.append(int((np.isfinite(distances) & (distances > _TOLERANCE)).sum()))
        return systems

    return Draws(
        draws._task, f"robust {draws.source}", draws._resampler, draws._fix_beta, sample
    ), inexact


def invert(bootstrap: Bootstrap, picks: Array, count: int) -> tuple[Systems, Array]:
    """The systems, and how far each one's estimate still is from the data's, in standard errors.

    Each round moves a system by the gap between the two estimates, and shortens the move if the
    gap grew. A draw that no system reproduces keeps the one that came nearest.
    """
    fit, own = bootstrap.fit, bootstrap.fit._systems
    specification, (start, _, end) = fit._specification, offsets(own.shape)
    root = np.linalg.cholesky(first(own.sigma))
    whitening, factor = np.linalg.inv(root), first(fit._factors)[:end, :end]
    # Residuals are smaller than errors, by the degrees of freedom that Σ allows for.
    table = bootstrap.table * np.sqrt(fit.nobs / specification.divisor)
    by_draw = np.moveaxis(picks, 2, 1).reshape(-1, fit.nobs)
    coefficients = first(own.coefficients)
    # Constants are taken at the sample's means, or a small move of β would shift the whole path.
    common = specification.equations.common if specification.equations else own.shape.outside
    means = np.linalg.solve(factor[:common, :common].T, factor[common:, :common].T)

    def parameters(systems: Systems, count: int) -> Array:
        """Rows of the short-run coefficients, α and β: moving these keeps rank and restrictions."""
        relations = np.broadcast_to(
            systems.relations, (len(systems.sigma), *systems.relations.shape[1:])
        )
        short_run = systems.coefficients[:, :, :start].copy()
        short_run[:, :, :common] += means @ systems.coefficients[:, :, common:]
        parts = (short_run, systems.alpha, relations)
        return np.hstack([unpack(part, count).reshape(count, -1) for part in parts])

    def system(rows: Array) -> tuple[Array, Array]:
        k, rank, n = len(root), own.rank, len(rows)
        short_run, alpha, relations = np.split(rows, [k * start, k * (start + rank)], axis=1)
        relations = relations.reshape(n, rank, end - start)
        pi = alpha.reshape(n, k, rank) @ relations
        whole = np.concatenate([short_run.reshape(n, k, start), pi], axis=2)
        whole[:, :, :common] -= whole[:, :, common:] @ means.T
        return pack(whole), relations

    target = parameters(own, 1)
    best, moves = np.repeat(target, count, axis=0), np.zeros((count, target.size))
    distances, lengths = np.full(count, np.inf), np.ones(count)
    sigmas, active = np.full((count, *root.shape), np.nan), np.arange(count)
    for _ in range(_ROUNDS):
        n = len(active)
        trial = best[active] + lengths[active, None] * moves[active]
        padded = by_draw[np.resize(active, -(-n // WIDTH) * WIDTH)].reshape(-1, WIDTH, fit.nobs)
        found = bootstrap.refit(system(trial)[0], np.ascontiguousarray(padded.mT), n, table)
        with np.errstate(all="ignore"):
            gaps = whitening @ (unpack(found.coefficients, n) - coefficients) @ factor
            distance = np.sqrt(
                np.square(gaps).sum(axis=(1, 2)) / max(1, len(root) * specification.regressors)
            )
            closer = distance < distances[active]
            improved = active[closer]
            moves[improved] = target - parameters(found, n)[closer]
        best[improved], distances[improved] = trial[closer], distance[closer]
        sigmas[improved] = unpack(found.sigma, n)[closer]
        lengths[active] = np.where(
            closer, np.minimum(1.5 * lengths[active], 1), lengths[active] / 3
        )
        active = active[distances[active] > _TOLERANCE]
        if not active.size:
            break

    # Σ is inverted too: errors that make the estimate too large call for a smaller truth.
    failed = ~np.isfinite(sigmas).all(axis=(1, 2))
    sigmas[failed] = root @ root.T
    mirrored = root @ np.linalg.solve(np.linalg.cholesky(sigmas), root)
    best[failed] = np.nan
    packed, relations = system(best)
    inverted = replace(own, count=count, coefficients=packed, sigma=pack(mirrored @ mirrored.mT))
    return replace(inverted, relations=pack(relations), unit_impacts=None), distances
