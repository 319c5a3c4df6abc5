"""Local projections as a method of inference, with asymptotic or percentile-t limits."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simstudy._core.errors import check_choice, require
from simstudy._core.quantiles import quantile
from simstudy._core.types import Array
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem, wanted_shocks
from simstudy.intervals.sampling.bias_correction import corrected_model, estimated_bias
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.fit import fit_of
from simstudy.var.projections.least_squares import Projection, projections
from simstudy.var.projections.local_projections import (
    COLLINEAR,
    PURPOSE,
    model_of_impacts,
    objection_to_projecting,
    project_data,
)
from simstudy.var.systems import Samples, Systems


@dataclass(frozen=True, kw_only=True)
class LocalProjection(Projection, Method):
    """A band around a local projection's own estimate.

    Parameters
    ----------
    augmented, errors, bandwidth, dof_correction, bias_correction, impact_lags
        As in ``var.local_projections``.
    bootstrap : bool
        If true, the limits are percentile-t: samples come from the bias-corrected VAR, whose
        responses centre the t statistics, and on impact the interval is Hall's. That VAR has the
        ``impact_lags``, if given. If false, the limits are those of ``var.local_projections``,
        which alone are offered with an instrument.

    References
    ----------
    Montiel Olea and Plagborg-Møller (2021), Econometrica 89, 1789–1823.
    """

    bootstrap: bool = True

    varies_beta = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("bootstrap", self.bootstrap, (True, False))
        object.__setattr__(self, "needs", "samples" if self.bootstrap else "fit")

    def objection(self, problem: Problem) -> str | None:
        if self.bootstrap and (objection := problem.inputs.objection_to("bootstrapped projection")):
            return objection
        model = problem.estimation, problem.structural.identification
        return objection_to_projecting(*model, problem.quantity, self)

    def band(self, draws: Draws, level: float) -> Band:
        if self.bootstrap:
            return draws.once(self, lambda: _bootstrap(draws, self)).band(level)
        problem = draws.problem
        found = draws.once(self, lambda: project_data(problem.structural, problem.quantity, self))
        paths = found.estimate, *found.limits(level)
        estimate, lower, upper = (wanted_shocks(problem, path[..., None])[..., 0] for path in paths)
        return Band(estimate, lower, upper)


class PercentileT(NamedTuple):
    """An estimate, its error, and draws of (estimate − centre)/error on a further, last axis."""

    estimate: Array
    error: Array
    ratios: Array
    failed: int = 0
    explosive: int = 0

    def band(self, level: float) -> Band:
        low, high = (quantile(self.ratios, p) for p in ((1 - level) / 2, (1 + level) / 2))
        lower = self.estimate - high * self.error
        upper = self.estimate - low * self.error
        return Band(self.estimate, lower, upper, self.failed, self.explosive)


def _bootstrap(draws: Draws, projection: Projection) -> PercentileT:
    projected = draws.problem.estimation
    if projection.impact_lags is not None:
        longer = model_of_impacts(draws.problem.structural, projection)
        fit = fit_of(longer, PURPOSE)
        draws = draws.of_problem(replace(draws.problem, structural=longer, fit=fit))
    problem = draws.problem
    estimation = problem.estimation
    # Where a term starts late, more lags reach back to rows that the projection does not use.
    unused = projected.specification.skipped - estimation.specification.skipped

    def project(samples: Samples, systems: Systems) -> tuple[Array, Array]:
        impacts = problem.structural.identification.impacts(systems)
        impacts = wanted_shocks(problem, impacts.transpose(1, 2, 0)).transpose(2, 0, 1)
        if unused:
            samples = Samples.of(samples.values()[:, unused:])
        values, errors = projections(projected, problem.quantity, samples, impacts, projection)
        errors[:, :, 0] = 1  # on impact the regression is an identity, with no error to divide by
        return values, errors

    estimate, error = (part[..., 0] for part in project(estimation.rows, estimation.form.system))
    require(np.isfinite(estimate).all(), COLLINEAR)
    model = corrected_model(estimation, estimated_bias(draws))
    centre = problem.evaluate(model)

    def work(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        samples = draws.bootstrap.samples(model, draws.bootstrap.picks(rng, count))
        systems = estimation.estimate(samples)
        values, errors = project(samples, systems)
        with np.errstate(all="ignore"):
            return (values - centre) / errors, systems.explosive

    parts = problem.map_chunks(f"projection {draws.source}", work)
    ratios, explosive = (np.concatenate(part, axis=-1) for part in zip(*parts))
    usable = np.isfinite(ratios).all(axis=(0, 1, 2))
    require(2 * usable.sum() >= problem.count, "the local projection failed in most draws")
    kept = usable & ~explosive if problem.drop_explosive else usable
    counts = int((~usable).sum()), int((explosive & usable).sum())
    return PercentileT(estimate, error, ratios[..., kept], *counts)
