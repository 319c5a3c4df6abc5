"""ARCH(1) and GARCH(1, 1) with Gaussian shocks."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from simstudy._core.errors import check_count, require
from simstudy._core.jit import helper, kernel
from simstudy._core.noise import standard_normal
from simstudy._core.types import Array
from simstudy.processes.base import Process


@dataclass(frozen=True)
class Garch(Process):
    """ε_t = z_t √h_t with h_t = intercept + slope ε²_{t−1} + carry h_{t−1} (Bollerslev 1986).

    The recursion starts from ε = h = 0, and the first ``burn_in`` values are dropped.
    """

    intercept: float
    slope: float
    carry: float
    _: KW_ONLY
    burn_in: int = 200

    def __post_init__(self) -> None:
        require(0 < self.intercept < np.inf, f"intercept must be positive, not {self.intercept}")
        require(self.carry >= 0, f"carry must be at least 0, not {self.carry}")
        require(
            self.slope >= 0 and self.slope + self.carry < 1,
            f"slope must be at least 0 and below {1 - self.carry:g} for a finite variance, "
            f"not {self.slope}",
        )
        check_count("burn_in", self.burn_in, least=0)

    @property
    def variance(self) -> float:
        return self.intercept / (1 - self.slope - self.carry)

    @property
    def has_fourth_moment(self) -> bool:
        return 2 * self.slope**2 + (self.slope + self.carry) ** 2 < 1

    def squared_acf(self, lags: int, *, formal: bool = False) -> Array:
        """Autocorrelations of ε² at lags 1 to ``lags``.

        They exist only with a fourth moment; ``formal`` gives the formula's values without one.
        """
        require(
            formal or self.has_fourth_moment,
            f"{self} has no fourth moment, so its squares have no autocorrelations",
        )
        a, b = self.slope, self.carry
        return a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2) * (a + b) ** np.arange(lags)

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        shocks = standard_normal(rng, (size, n))
        warm_up = standard_normal(rng, (size, self.burn_in))
        scale_shocks(shocks, warm_up, float(self.intercept), float(self.slope), float(self.carry))
        return shocks


@dataclass(frozen=True)
class Arch(Garch):
    """ε_t = z_t √h_t with h_t = intercept + slope ε²_{t−1} (Engle 1982)."""

    carry: float = field(default=0.0, init=False, repr=False)


@kernel
def scale_shocks(
    shocks: Array, warm_up: Array, intercept: float, slope: float, carry: float
) -> None:
    """Turn each row of shocks into the process, in place."""
    variances = np.empty(shocks.shape[1])
    for row in range(shocks.shape[0]):
        z, h = shocks[row], intercept
        for early in warm_up[row]:
            h = intercept + (slope * early * early + carry) * h
        for t in range(z.size):
            variances[t] = h
            h = intercept + (slope * z[t] * z[t] + carry) * h
        apply_variances(z, variances)


@helper
def apply_variances(shocks: Array, variances: Array) -> None:
    # Kept out of the recursion, where each step would wait for a square root.
    for t in range(shocks.size):
        shocks[t] *= np.sqrt(variances[t])
