"""Random level shifts, which are easily mistaken for long memory."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from simstudy._core.errors import require
from simstudy._core.noise import standard_normal, uniform
from simstudy._core.types import Array
from simstudy.processes import innovations
from simstudy.processes.base import Process


@dataclass(frozen=True)
class LevelShifts(Process):
    """y_t = μ_t + u_t, where the level μ_t shifts at random times, independently of u.

    Parameters
    ----------
    probability : float
        The chance of a shift in each period.
    scale : float
        The standard deviation of the normal value η that a shift draws.
    process : Process or IndependentNoise, optional
        u, in its own units: a univariate process, ``StudentT``, ``Resampled``, or None for
        standard normal noise.
    stationary : bool
        If true, η replaces the level, which starts from the same law. If false, η is added to
        the level, which starts from μ_0 = 0.

    References
    ----------
    Diebold and Inoue (2001), Journal of Econometrics 105, 131–159.
    Qu (2011), Journal of Business and Economic Statistics 29, 423–438.
    """

    probability: float
    scale: float = 1.0
    process: innovations.InnovationLaw = None
    _: KW_ONLY
    stationary: bool = False

    def __post_init__(self) -> None:
        innovations.check_number("probability", self.probability)
        innovations.check_number("scale", self.scale)
        innovations.check_source("process", self.process)
        require(
            0 <= self.probability <= 1,
            f"probability must lie between 0 and 1, not {self.probability}",
        )
        require(self.scale >= 0, f"scale must be at least 0, not {self.scale}")
        require(
            self.stationary in (True, False),
            f"stationary must be True or False, not {self.stationary!r}",
        )

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        # First, so that the process with and without shifts shares its values.
        values = innovations.draw_source(self.process, n, rng, size)
        shifts = uniform(rng, (size, n)) < self.probability
        if self.stationary:
            shifts[:, 0] = True
        draws = self.scale * standard_normal(rng, (1, int(shifts.sum())))[0]
        if self.stationary:
            return values + draws[np.cumsum(shifts).reshape(size, n) - 1]
        jumps = np.zeros((size, n))
        jumps[shifts] = draws
        return values + np.cumsum(jumps, axis=1)
