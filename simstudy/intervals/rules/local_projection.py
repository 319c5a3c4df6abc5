"""Lag-augmented local projection, percentile-t (Montiel Olea and Plagborg-Møller 2021)."""

from typing import get_args

import numpy as np

from simstudy._core.errors import require
from simstudy._core.lanes import unpack
from simstudy._core.types import Array
from simstudy.intervals.correction import corrected_model, estimated_bias
from simstudy.intervals.draws import Draws, Task, require_defined
from simstudy.intervals.projection import project
from simstudy.intervals.quantiles import quantile
from simstudy.intervals.rules.limits import Limits
from simstudy.var.quantities import Form
from simstudy.var.systems import Systems


def local_projection(draws: Draws, level: float) -> Limits:
    """Bootstrap samples come from the bias-corrected VAR, whose responses centre the t statistics.

    The interval surrounds the projection's estimate, not the VAR's. On impact it is Hall's.
    """
    estimate, error, ratios, failed, explosive = draws._once(
        "projection", lambda: _bootstrap(draws)
    )
    low, high = (quantile(ratios, p) for p in ((1 - level) / 2, (1 + level) / 2))
    return Limits(estimate - high * error, estimate - low * error, failed, explosive)


def _bootstrap(draws: Draws) -> tuple[Array, Array, Array, int, int]:
    task = draws._task
    fit, specification = task.fit, task.fit._specification
    require_defined(
        fit.rank == len(fit.variables) and not specification.equations,
        "local_projection imposes no rank or subset restrictions; use it with a VAR in levels",
    )
    require_defined(
        not task.quantity.shares, "local_projection estimates responses, not variance shares"
    )
    room = fit.nobs - specification.regressors - len(fit.variables) - 2
    require(
        task.quantity.horizon <= room, f"the sample allows local projections up to horizon {room}"
    )
    model, bootstrap = corrected_model(fit, estimated_bias(draws)), draws._bootstrap
    centre = task.evaluate(model)
    estimate, error = (part[..., 0] for part in projections(task, fit._series, fit._systems))
    require(
        np.isfinite(estimate).all(),
        "a dummy is zero or collinear in the projections' shorter samples",
    )

    def work(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        series = bootstrap.series(model.coefficients, bootstrap.picks(rng, count))
        systems = specification.estimate(specification.factors(series), count)
        values, errors = projections(task, series, systems)
        with np.errstate(all="ignore"):
            return (values - centre) / errors, systems.explosive

    parts = task.map_chunks(f"projection {draws.source}", work)
    ratios, explosive = (np.concatenate(part, axis=-1) for part in zip(*parts))
    usable = np.isfinite(ratios).all(axis=(0, 1, 2))
    require(2 * usable.sum() >= task.count, "the local projection failed in most draws")
    kept = usable & ~explosive if task.drop_explosive else usable
    return (
        estimate,
        error,
        ratios[..., kept],
        int((~usable).sum()),
        int((explosive & usable).sum()),
    )


def projections(task: Task, series: Array, systems: Systems) -> tuple[Array, Array]:
    quantity, terms = task.quantity, task.fit._specification.terms
    impacts = task.structural._impacts(systems)
    form = get_args(Form).index(quantity.form)
    found = project(
        series,
        impacts,
        terms.centred,
        task.fit.lags,
        quantity.weights,
        quantity.horizon,
        form,
        terms.constant >= 0,
    )
    values, errors = (part.reshape(*part.shape[:3], -1)[..., : systems.count] for part in found)
    # On impact the regression is an identity, and there is no error to divide by.
    values[:, :, 0] = np.einsum("rk,dks->rsd", quantity.weights, unpack(impacts, systems.count))
    errors[:, :, 0] = 1
    return values, errors
