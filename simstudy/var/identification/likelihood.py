"""Maximum likelihood for A u = B e under linear restrictions, for a batch of Σ at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simstudy._core.errors import SimstudyError, require
from simstudy._core.lanes import pack, unpack
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.var.systems import Systems, first

_STARTS = 24
_ITERATIONS = 200


class LikelihoodProblem(NamedTuple):
    """A and B with NaN where free, and equations ⟨on_a, A⟩ + ⟨on_b, B⟩ + ⟨on_cb, CB⟩ = value."""

    a: Array
    b: Array
    on_a: Array
    on_b: Array
    on_cb: Array
    values: Array


def maximum_likelihood(
    problem: LikelihoodProblem, systems: Systems, shocks: Sequence[str], unidentified: str
) -> tuple[Callable[[Systems], Array], int, Callable[[int], dict[str, Array]]]:
    """Solve the first system from many starts; any other then starts from that solution.

    Returns the solver, the number of over-identifying restrictions, and A and B with their errors.
    """
    k = len(problem.a)
    space = _Space(problem, systems)
    origin, directions, sigma = space.of(systems)
    free = directions.shape[1]
    require(free <= k * (k + 1) // 2, unidentified)

    root = np.linalg.cholesky(sigma[0])
    noise = stream(0, "starts").standard_normal((_STARTS, 2, k, k))
    noise[0] = 0
    recursive = np.array([np.eye(k), root if np.isnan(problem.a).sum() == 0 else np.eye(k)])
    starts = _nearest(recursive + 0.5 * noise, origin, directions)
    singular = np.linalg.cond(starts).max(axis=1) > 1e10
    if singular.all():
        a, b = starts[1]
        weakest = np.abs(np.linalg.svd(b if np.linalg.cond(b) > 1e10 else a.T).Vh[-1])
        raise SimstudyError(
            f"the restrictions contradict each other: shock {shocks[weakest.argmax()]!r} cannot be "
            "told from the others"
        )
    starts = starts[~singular]
    information = _derivatives(starts[-1:], directions, sigma)[2][0]
    require(not free or np.linalg.cond(information) < 1e12, unidentified)

    solutions = _newton(
        starts, np.repeat(directions, len(starts), 0), np.repeat(sigma, len(starts), 0)
    )
    losses = _loss(solutions, sigma)
    require(
        np.isfinite(losses).any(),
        f"maximum likelihood failed to converge from {len(starts)} starts; the shocks "
        f"{', '.join(shocks)} may be only weakly identified in these data",
    )
    best = solutions[np.argmax(losses <= losses.min() + 1e-9)]

    def impacts(batch: Systems) -> Array:
        origins, ways, sigmas = space.of(batch)
        found = _newton(_nearest(best[None], origins, ways), ways, sigmas)
        usable = np.isfinite(found).all(axis=(1, 2, 3))
        result = np.full((batch.count, k, k), np.nan)
        result[usable] = space.sd[:, None] * np.linalg.solve(found[usable, 0], found[usable, 1])
        return pack(result)

    def parameters(nobs: int) -> dict[str, Array]:
        covariance = np.linalg.inv(nobs / 2 * _derivatives(best[None], directions, sigma)[2][0])
        errors = np.sqrt(np.einsum("a...,ab,b...->...", directions[0], covariance, directions[0]))
        a, b = best * space.units
        # Signs as in the responses: each equation weighs its own variable positively.
        signs = np.where(np.linalg.solve(b, a).diagonal() < 0, -1, 1)
        in_b = np.isnan(problem.b).any(axis=0)
        a = a * np.where(in_b, 1, signs)[:, None]
        b = b * np.where(in_b, signs, 1)
        return dict(zip(("A", "B", "A_se", "B_se"), (a + 0.0, b + 0.0, *errors * space.units)))

    return impacts, k * (k + 1) // 2 - free, parameters


class _Space:
    """The (A, B) that meet the restrictions, in units in which the errors have variance one."""

    def __init__(self, problem: LikelihoodProblem, systems: Systems) -> None:
        self._problem = problem
        self.sd = np.sqrt(first(systems.sigma).diagonal())
        by_a = np.abs(problem.a.diagonal()) * self.sd
        by_b = np.abs(problem.b.diagonal())
        rows = np.where(by_a > 0, by_a, np.where(by_b > 0, by_b, self.sd))
        self.units = np.array([np.outer(rows, 1 / self.sd), np.outer(rows, np.ones_like(rows))])
        self._rank: int | None = None

    def of(self, batch: Systems) -> tuple[Array, Array, Array]:
        """A point of the space, an orthonormal basis of its directions, and Σ, for each system."""
        problem = self._problem
        count = batch.count
        pattern = np.array([problem.a, problem.b]) / self.units
        free, fixed = np.isnan(pattern), np.nan_to_num(pattern)
        sigma = unpack(batch.sigma, count) / np.outer(self.sd, self.sd)
        on_b = problem.on_b[None]
        if problem.on_cb.any():
            multipliers = unpack(batch.multipliers, count)
            sigma[~np.isfinite(multipliers).all(axis=(1, 2))] = np.nan
            on_b = on_b + np.nan_to_num(multipliers).mT[:, None] @ problem.on_cb
        rows = (np.stack(np.broadcast_arrays(problem.on_a, on_b), axis=2) * self.units)[:, :, free]
        stated = (
            np.abs(problem.on_a) * self.units[0]
            + np.abs(problem.on_b + problem.on_cb) * self.units[1]
        )
        sizes = stated.sum(axis=(1, 2)) + 1e-300
        rows = rows / sizes[:, None]
        values = problem.values / sizes

        u, s, vh = np.linalg.svd(rows)
        if self._rank is None:
            self._rank = int((s[0] > 1e-9).sum())
            unmet = np.abs(values @ u[0, :, self._rank :]).max(initial=0)
            require(unmet < 1e-8, "the restrictions contradict each other: no values meet them all")
        rank = self._rank
        origin = np.repeat(fixed[None], count, axis=0)
        weights = values @ u[:, :, :rank] / np.maximum(s[:, :rank], 1e-300)
        origin[:, free] = (weights[:, None] @ vh[:, :rank])[:, 0]
        directions = np.zeros((count, free.sum() - rank, *free.shape))
        directions[:, :, free] = vh[:, rank:]
        return origin, directions, sigma


def _nearest(points: Array, origin: Array, directions: Array) -> Array:
    steps = ((points - origin)[:, None] * directions).sum(axis=(2, 3, 4))
    return origin + (steps[..., None, None, None] * directions).sum(axis=1)


def _loss(points: Array, sigma: Array) -> Array:
    """−2/T times the log likelihood, up to a constant; infinite where A or B is singular."""
    logs = np.linalg.slogdet(np.nan_to_num(points)).logabsdet
    usable = np.isfinite(logs).all(axis=1) & np.isfinite(sigma).all(axis=(1, 2))
    safe = np.where(usable[:, None, None, None], points, np.eye(points.shape[-1]))
    g = np.linalg.solve(safe[:, 1], safe[:, 0])
    logs = np.where(usable[:, None], logs, 0)
    return np.where(
        usable, 2 * (logs[:, 1] - logs[:, 0]) + (g @ sigma * g).sum(axis=(1, 2)), np.inf
    )


def _derivatives(points: Array, directions: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """The gradient, Hessian and expected Hessian of the loss."""
    a = points[:, 0]
    b_inverse = np.linalg.inv(points[:, 1])
    g = b_inverse @ a
    s = (g @ sigma @ g.mT)[:, None]
    x = b_inverse[:, None] @ directions[:, :, 1]
    y = b_inverse[:, None] @ directions[:, :, 0] @ np.linalg.solve(a, points[:, 1])[:, None]
    v = y - x

    def traces(left: Array, right: Array) -> Array:
        """tr(left_a right_b′) for every pair of directions."""
        flat = (*left.shape[:2], left.shape[2] ** 2)
        return left.reshape(flat) @ right.reshape(flat).mT

    mixed = traces(x, (v @ s).mT)
    hessian = 2 * (traces(y, y.mT) - traces(x, x.mT) + traces(v @ s, v) - mixed - mixed.mT)
    gradient = 2 * (v * (s - np.eye(s.shape[-1]))).sum(axis=(2, 3))
    return gradient, hessian, traces(v + v.mT, v + v.mT)


def _newton(points: Array, directions: Array, sigma: Array) -> Array:
    """Newton's method, kept downhill. A point that does not converge becomes NaN."""
    points, losses = points.copy(), _loss(points, sigma)
    result = np.full_like(points, np.nan)
    active = np.flatnonzero(np.isfinite(losses))
    for _ in range(_ITERATIONS):
        if not active.size:
            break
        gradient, hessian, _ = _derivatives(points[active], directions[active], sigma[active])
        curvatures, axes = np.linalg.eigh(hessian)
        along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-12)
        step = -(axes @ along[..., None])[..., 0]
        move = (step[..., None, None, None] * directions[active]).sum(axis=1)
        size = np.abs(points[active]).max(axis=(1, 2, 3))
        done = np.abs(step).max(axis=1, initial=0) < 1e-8 * size
        result[active[done]] = points[active[done]] + move[done]
        going = ~done & (size < 1e8)
        active, move = active[going], move[going]
        trying = np.arange(len(active))
        for _ in range(40):
            rows = active[trying]
            trial = _loss(points[rows] + move[trying], sigma[rows])
            better = trial <= losses[rows] + 1e-13 * (1 + np.abs(losses[rows]))
            points[rows[better]] += move[trying[better]]
            losses[rows[better]] = trial[better]
            trying = trying[~better]
            if not trying.size:
                break
            move[trying] /= 2
        active = np.delete(active, trying)
    return result
