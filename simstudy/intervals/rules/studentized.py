"""Hall's studentized interval, with a bootstrap inside the bootstrap (Benkwitz et al. 1999)."""

import numpy as np

from simstudy._core.errors import require
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.intervals.draws import Draws
from simstudy.intervals.quantiles import quantile
from simstudy.intervals.rules.limits import Limits

_AT_ONCE = 10


def studentized_hall(draws: Draws, level: float) -> Limits:
    """Mirror the quantiles of (draw − estimate) / its own inner standard deviation."""
    ratios = draws._once("ratios", lambda: _ratios(draws))
    low, high = (quantile(ratios, p) for p in ((1 - level) / 2, (1 + level) / 2))
    failed = draws.failed + draws.values.shape[-1] - ratios.shape[-1]
    return Limits(
        draws.estimate - high * draws.sd, draws.estimate - low * draws.sd, failed, draws.explosive
    )


def _ratios(draws: Draws) -> Array:
    with np.errstate(all="ignore"):
        ratios = (draws.values - draws.estimate[..., None]) / inner_deviations(draws)[
            ..., draws._kept
        ]
    ratios[draws.fixed] = 0
    ratios = ratios[..., np.isfinite(ratios).all(axis=(0, 1, 2))]
    require(2 * ratios.shape[-1] >= draws._task.count, "the inner bootstrap failed in most draws")
    return ratios


def inner_deviations(draws: Draws) -> Array:
    # The same streams as the outer draws' give back their picks, which were not kept.
    picks = draws._task.map_chunks(draws.source, draws._bootstrap.picks)
    return np.concatenate([_in_chunk(draws, *chunk) for chunk in enumerate(picks)], axis=-1)


def _in_chunk(draws: Draws, chunk: int, outer_picks: Array) -> Array:
    """Each outer draw is a lane, so one pass gives all of them an inner draw."""
    task, bootstrap = draws._task, draws._bootstrap
    systems, centre = draws._chunks[chunk]
    tables = bootstrap.tables_of(
        systems, bootstrap.series(task.fit._systems.coefficients, outer_picks)
    )

    def inner(number: int) -> Array:
        picks = bootstrap.picks(
            stream(task.seed, draws.source, "inner", chunk, number), systems.count
        )
        return task.evaluate(bootstrap.refit(systems.coefficients, picks, systems.count, tables))

    count, total, squares = np.zeros(systems.count), np.zeros_like(centre), np.zeros_like(centre)
    for start in range(0, task.inner_count, _AT_ONCE):
        for gaps in task.map(inner, list(range(start, min(start + _AT_ONCE, task.inner_count)))):
            gaps -= centre
            usable = np.isfinite(gaps.sum(axis=(0, 1, 2)))
            gaps[..., ~usable] = 0
            count += usable
            total += gaps
            squares += np.square(gaps, out=gaps)
    return np.sqrt((squares - total**2 / count) / (count - 1))
