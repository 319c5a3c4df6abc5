"""Recognise series that have no random part, whatever their scale and mean."""

from collections.abc import Sequence

import numpy as np

from simstudy._core.errors import SimstudyError
from simstudy._core.patterns import exact_pattern, rounding_of
from simstudy._core.types import Array
from simstudy.var.sample import ObservedData


def require_random(sample: ObservedData) -> None:
    """Refuse exact trends and exact relations, of which a test would measure only the rounding."""
    require_no_pattern(sample.values, sample.names)
    require_no_relation(sample.values, sample.names)


def require_no_pattern(values: Array, names: Sequence[str]) -> None:
    for name, series in zip(names, values.T):
        if pattern := exact_pattern(series):
            raise SimstudyError(
                f"{name!r} is {pattern}, not a random variable; leave it out or make it a term"
            )


def require_no_relation(values: Array, names: Sequence[str], terms: Array | None = None) -> None:
    """Refuse columns of which a combination is a trend, a seasonal pattern or one of the terms."""
    rows, count = values.shape
    given = np.ones((rows, 1)) if terms is None else np.c_[np.ones(rows), terms]
    needed = 2 * count + given.shape[1] + 4
    if rows <= needed:
        return
    # A difference over 12 rows removes half-yearly, quarterly and monthly patterns alike.
    span = 12 if rows > needed + 24 else 1
    changes, known = (np.diff(part[span:] - part[:-span], axis=0) for part in (values, given))
    known[:, 0] = 1
    rest = residuals(changes, known) / rounding_of(values)
    _, sizes, combinations = np.linalg.svd(rest, full_matrices=False)
    if sizes[-1] > np.sqrt(len(rest)):
        return
    shares = np.abs(combinations[-1]) * np.maximum(np.linalg.norm(rest, axis=0), 1)
    involved = [repr(name) for name, share in zip(names, shares) if share > 1e-3 * shares.max()]
    if len(involved) == 1:
        raise SimstudyError(f"{involved[0]} is collinear with deterministic terms; leave it out")
    raise SimstudyError(
        f"{', '.join(involved)} are collinear: an exact relation ties them, up to deterministic "
        "terms; leave one out"
    )


def is_dummy(series: Array) -> bool:
    """Whether a series takes at most three values, or is a line with one to four kinks."""
    if len(series) < 12:
        return len(np.unique(series)) <= 2
    kinks = np.count_nonzero(np.abs(np.diff(series, 2)) > rounding_of(series))
    return len(np.unique(series)) <= 3 or 1 <= int(kinks) <= 4


def is_deterministic(series: Array) -> bool:
    """Whether a series is a dummy, an exact pattern, a wave, or a curve that bends one way."""
    if is_dummy(series) or exact_pattern(series):
        return True
    if len(series) < 20:
        return False
    bends = np.diff(series, 2)
    if (bends > 0).all() or (bends < 0).all():
        return True
    # Up to two waves of any length obey a recursion of order four.
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(series), 5)
    return bool(np.abs(residuals(windows[:, -1], windows[:, :-1])).max() <= rounding_of(series))


def residuals(y: Array, x: Array) -> Array:
    sizes = np.linalg.norm(x, axis=0)
    x = x / np.where(sizes > 0, sizes, 1)
    return y - x @ np.linalg.lstsq(x, y)[0]
