"""ARCH(1) and GARCH(1, 1) with Gaussian shocks."""

from dataclasses import KW_ONLY, astuple, dataclass, field

import numpy as np

from simstudy._core.errors import require
from simstudy._core.jit import helper, kernel
from simstudy._core.noise import standard_normal
from simstudy._core.types import Array
from simstudy.processes.base import Process
from simstudy.processes.burn_in import DEFAULT_BURN_IN, VARIANCE_TOLERANCE, DefaultBurnIn
from simstudy.processes.lengths import check_burn_in


@dataclass(frozen=True)
class Garch(Process):
    """GARCH(1, 1): ε_t = z_t √h_t with h_t = intercept + slope ε²_{t−1} + carry h_{t−1}.

    Parameters
    ----------
    intercept, slope, carry : float
        Often written ω, α and β.
    burn_in : int
        Values to drop after a start from ε = h = 0. Where the default is too few to forget that, h
        starts instead from an inverse gamma law with the stationary mean and variance, the law of
        the diffusion limit.

    References
    ----------
    Bollerslev (1986), Journal of Econometrics 31, 307–327.
    Nelson (1990), Journal of Econometrics 45, 7–38.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> from simstudy.processes import Garch
    >>> process = Garch(intercept=0.1, slope=0.1, carry=0.8)
    >>> round(process.variance, 3), process.squared_acf(3).round(3).tolist()
    (1.0, [0.14, 0.126, 0.113])
    >>> process.simulate(500, rng, size=20).shape
    (20, 500)
    """

    intercept: float
    slope: float
    carry: float
    _: KW_ONLY
    burn_in: int = DEFAULT_BURN_IN
    starts_from_zero = True  # no field: it follows from them

    def __post_init__(self) -> None:
        require(0 < self.intercept < np.inf, f"intercept must be positive, not {self.intercept}")
        require(self.carry >= 0, f"carry must be at least 0, not {self.carry}")
        require(
            self.slope >= 0 and self.slope + self.carry < 1,
            f"slope must be at least 0 and below {1 - self.carry:g} for a finite variance, "
            f"not {self.slope}",
        )
        check_burn_in(self.burn_in)
        if isinstance(self.burn_in, DefaultBurnIn) and not self._forgets_its_start():
            # Stored, so that a resumed study tells this process from one with a stated 200.
            object.__setattr__(self, "starts_from_zero", False)

    def __eq__(self, other: object) -> bool:
        """The default and a stated 200 are equal only where they give the same samples."""
        if not isinstance(other, Garch) or type(other) is not type(self):
            return NotImplemented
        return astuple(self) == astuple(other) and self.starts_from_zero == other.starts_from_zero

    @property
    def variance(self) -> float:
        """The unconditional variance."""
        return self.intercept / (1 - self.slope - self.carry)

    @property
    def has_fourth_moment(self) -> bool:
        """Whether the squares have a variance, and so autocorrelations."""
        return 2 * self.slope**2 + (self.slope + self.carry) ** 2 < 1

    def squared_acf(self, lags: int, *, formal: bool = False) -> Array:
        """Autocorrelations of ε², which exist only with a fourth moment.

        Parameters
        ----------
        lags : int
            The last lag.
        formal : bool
            Give the formula's values even without a fourth moment.

        Returns
        -------
        ndarray
            At lags 1 to ``lags``.
        """
        require(
            formal or self.has_fourth_moment,
            f"{self} has no fourth moment, so its squares have no autocorrelations",
        )
        a = self.slope
        b = self.carry
        return a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2) * (a + b) ** np.arange(lags)

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        shocks = standard_normal(rng, (size, n))
        warm_up = standard_normal(rng, (size, self.burn_in))
        first = self._first_variances(rng, size)
        parameters = (float(self.intercept), float(self.slope), float(self.carry))
        scale_shocks(shocks, warm_up, first, parameters)
        return shocks

    def _first_variances(self, rng: np.random.Generator, size: int) -> Array:
        if self.starts_from_zero:
            return np.full(size, float(self.intercept))
        if self.slope < 1e-8:  # h is as good as constant
            return np.full(size, self.variance)
        excess = (1 - (self.slope + self.carry) ** 2) / (2 * self.slope**2)
        return self.variance * excess / rng.standard_gamma(1 + excess, size)

    def _forgets_its_start(self) -> bool:
        """Whether the burn-in closes the gap to a stationary h, on average or on nearly all paths.

        Each step multiplies the gap by slope z² + carry, which is mostly far below its mean if
        the slope is large. Markov's inequality for the gap's root bounds the share of other paths.
        """
        persistence = self.slope + self.carry
        if persistence**self.burn_in < VARIANCE_TOLERANCE:
            return True
        z, weights = np.polynomial.hermite_e.hermegauss(40)
        shrinkage = np.average(np.sqrt(self.slope * z**2 + self.carry), weights=weights)
        other_paths = shrinkage**self.burn_in / np.sqrt(VARIANCE_TOLERANCE * (1 - persistence))
        return bool(other_paths < 1e-6)


@dataclass(frozen=True)
class Arch(Garch):
    """ARCH(1): ε_t = z_t √h_t with h_t = intercept + slope ε²_{t−1}.

    Parameters
    ----------
    intercept, slope : float
        Often written ω and α.
    burn_in : int
        Values to drop before the sample.

    References
    ----------
    Engle (1982), Econometrica 50, 987–1007.
    """

    carry: float = field(default=0.0, init=False, repr=False)


@kernel
def scale_shocks(
    shocks: Array, warm_up: Array, first: Array, parameters: tuple[float, float, float]
) -> None:
    """Turn each row of shocks into the process, in place, from its ``first`` variance."""
    intercept, slope, carry = parameters
    variances = np.empty(shocks.shape[1])
    for row in range(shocks.shape[0]):
        z = shocks[row]
        h = first[row]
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
