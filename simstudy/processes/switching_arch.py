"""Two-state Markov-switching ARCH(1): Gursel (2002), section 4.2."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from simstudy._core.errors import require
from simstudy._core.jit import helper, kernel
from simstudy._core.noise import standard_normal, uniform
from simstudy._core.types import Array
from simstudy.processes.arch import apply_variances
from simstudy.processes.base import Process
from simstudy.processes.lengths import check_burn_in


@dataclass(frozen=True)
class SwitchingArch(Process):
    """Markov-switching ARCH: ε_t = z_t √h_t with h_t = m_t (intercept + slope ε²_{t−1}).

    The chain of two states starts from its ergodic distribution.

    Parameters
    ----------
    intercept, slope : float
        As in ``Arch``.
    stay : float or tuple
        The probability of remaining in a state, or a pair (p, q).
    multiple : float
        m_t in the second state; in the first it is 1.
    burn_in : int
        Values to drop after a start from h = 0. The default always forgets that: a step multiplies
        the gap to a stationary path by m slope z², whose mean logarithm is below −1.27 if the
        variance is finite.

    References
    ----------
    Gursel (2002), dissertation, Iowa State University.
    """

    intercept: float
    slope: float
    stay: float | tuple[float, float]
    _: KW_ONLY
    multiple: float = 2.0
    burn_in: int = 200

    def __post_init__(self) -> None:
        require(0 < self.intercept < np.inf, f"intercept must be positive, not {self.intercept}")
        require(0 < self.multiple < np.inf, f"multiple must be positive, not {self.multiple}")
        stays = np.atleast_1d(self.stay)
        require(
            stays.size <= 2 and ((stays >= 0) & (stays < 1)).all(),
            f"stay must be one or two probabilities below 1, not {self.stay}",
        )
        require(0 <= self.slope < np.inf, f"slope must be at least 0, not {self.slope}")
        growth = _spectral_radius(self._carried(1))
        require(
            growth < 1,
            f"slope must be below {self.slope / max(growth, 1e-300):.4g} for a finite variance, "
            f"not {self.slope}",
        )
        check_burn_in(self.burn_in)

    @property
    def ergodic(self) -> Array:
        """The long-run probability of each state."""
        p, q = self._stays
        return np.array([1 - q, 1 - p]) / (2 - p - q)

    @property
    def variance(self) -> float:
        """The exact variance; the paper's equation A.4 is an approximation."""
        return float(self._second_moments.sum())

    @property
    def has_fourth_moment(self) -> bool:
        """Whether the squares have a variance, and so autocorrelations."""
        return _spectral_radius(3 * self._carried(2)) < 1

    def squared_acf(self, lags: int, *, formal: bool = False) -> Array:
        """Exact autocorrelations of ε².

        Parameters
        ----------
        lags : int
            The last lag.
        formal : bool
            Without a fourth moment, give their limit as that moment grows without bound.

        Returns
        -------
        ndarray
            At lags 1 to ``lags``.
        """
        require(
            formal or self.has_fourth_moment,
            f"{self} has no fourth moment, so its squares have no autocorrelations",
        )
        intercepts = self.intercept * self._multiples
        second = self._second_moments
        if self.has_fourth_moment:
            mixed = 2 * intercepts * (self._carried(1) @ second)
            fourth = np.linalg.solve(
                np.eye(2) - 3 * self._carried(2), 3 * (self.ergodic * intercepts**2 + mixed)
            )
        else:  # only the direction in which the fourth moments diverge is left
            roots, vectors = np.linalg.eig(self._carried(2))
            fourth = np.abs(vectors[:, roots.real.argmax()])
            second = np.zeros(2)
        # products[j] = E[ε²_0 ε²_k; state j at k] and reach[j] = E[ε²_0; state j at k].
        products = fourth
        reach = second
        found = []
        for _ in range(lags):
            reach = self._transition.T @ reach
            products = intercepts * reach + self._carried(1) @ products
            found.append(products.sum())
        return (np.array(found) - second.sum() ** 2) / (fourth.sum() - second.sum() ** 2)

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        shocks = standard_normal(rng, (size, n))
        warm_up = standard_normal(rng, (size, self.burn_in))
        moves = uniform(rng, (size, 1 + self.burn_in + n))
        p, q = self._stays
        chances = (float(self.ergodic[0]), p, 1 - q)
        parameters = (float(self.intercept), float(self.slope), float(self.multiple))
        scale_switching_shocks(shocks, warm_up, moves, chances, parameters)
        return shocks

    @property
    def _stays(self) -> tuple[float, float]:
        p, q = np.broadcast_to(self.stay, 2)
        return float(p), float(q)

    @property
    def _multiples(self) -> Array:
        return np.array([1, self.multiple])

    @property
    def _transition(self) -> Array:
        p, q = self._stays
        return np.array([[p, 1 - p], [1 - q, q]])

    def _carried(self, power: int) -> Array:
        """Maps last period's state-wise moments to their share of this period's."""
        return (self.slope * self._multiples[:, None]) ** power * self._transition.T

    @property
    def _second_moments(self) -> Array:
        """E[ε²; state j]."""
        fresh = self.ergodic * self.intercept * self._multiples
        return np.linalg.solve(np.eye(2) - self._carried(1), fresh)


def _spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


@kernel
def scale_switching_shocks(
    shocks: Array,
    warm_up: Array,
    moves: Array,
    chances: tuple[float, float, float],
    parameters: tuple[float, float, float],
) -> None:
    """Turn each row of shocks into the process, in place.

    ``chances`` are those of the first state: at the start, after itself, and after the other.
    """
    burn_in = warm_up.shape[1]
    variances = np.empty(max(shocks.shape[1], burn_in))
    for row in range(shocks.shape[0]):
        u = moves[row]
        second = int(u[0] >= chances[0])
        state = _recur(warm_up[row], u[1:], (second, parameters[0]), chances, parameters, variances)
        _recur(shocks[row], u[1 + burn_in :], state, chances, parameters, variances)
        apply_variances(shocks[row], variances)


@helper
def _recur(
    z: Array,
    u: Array,
    state: tuple[int, float],
    chances: tuple[float, float, float],
    parameters: tuple[float, float, float],
    variances: Array,
) -> tuple[int, float]:
    second, base = state  # base is the variance before the state's multiple
    intercept, slope, multiple = parameters
    multiples = np.array([1.0, multiple])
    for t in range(z.size):
        # Bit operations and a look-up, because a branch on a coin toss is mispredicted.
        from_first, from_second = int(u[t] >= chances[1]), int(u[t] >= chances[2])
        second = from_first ^ (second & (from_first ^ from_second))
        variances[t] = multiples[second] * base
        base = intercept + (slope * z[t] * z[t] * multiples[second]) * base
    return second, base
