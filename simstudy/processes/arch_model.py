"""Any volatility model of the arch package as a generator."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy._core.errors import listing, require
from simstudy._core.types import Array
from simstudy.processes.base import Process
from simstudy.processes.burn_in import LONGEST_BURN_IN, DefaultBurnIn
from simstudy.processes.lengths import check_burn_in

_DEFAULT_BURN_IN = DefaultBurnIn(500)
_PILOTS = 5


@dataclass(frozen=True, eq=False)
class ArchModel(Process):
    """Any volatility model and distribution of the package arch.

    For example ``ArchModel(EGARCH(o=1), [0, 0.1, -0.05, 0.95], StudentsT(),
    [8])``. arch's own simulator runs in Python, so ``Arch`` and ``Garch`` are far faster where they
    fit.

    Parameters
    ----------
    volatility : arch.univariate.VolatilityProcess
        The model.
    parameters : list of float
        Its parameters, in arch's order.
    distribution : arch.univariate.Distribution, optional
        By default normal.
    distribution_parameters : list of float
        Those of the distribution.
    burn_in : int
        Values to drop. The default is doubled until doubling the first variance changes the first
        kept one by less than 1%. If 32,000 values are too few for that, it stays at 500, with a
        warning.
    """

    volatility: Any
    parameters: Sequence[float]
    distribution: Any = None
    distribution_parameters: Sequence[float] = ()
    _: KW_ONLY
    burn_in: int = _DEFAULT_BURN_IN
    _is_stated = False

    def __post_init__(self) -> None:
        names = self.volatility.parameter_names()
        require(
            len(self.parameters) == len(names),
            f"{self.volatility} takes {len(names)} parameters ({listing(names)}), "
            f"not {len(self.parameters)}",
        )
        check_burn_in(self.burn_in)
        if not isinstance(self.burn_in, DefaultBurnIn):
            # Stored, so that a resumed study tells a stated 500 from the default.
            object.__setattr__(self, "_is_stated", True)

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        burn_in = self.burn_in if self._is_stated else _needed_burn_in(self)
        if burn_in is None:
            warnings.warn(
                f"{self.volatility} still depends on its start after {LONGEST_BURN_IN:,} values, "
                "so its samples are not from a stationary law; state a burn_in to accept that",
                stacklevel=3,
            )
            burn_in = self.burn_in
        shocks = _shocks(self, rng)
        parameters = np.asarray(self.parameters, dtype=float)
        return np.array(
            [self.volatility.simulate(parameters, n, shocks, burn_in)[0] for _ in range(size)]
        )


def _shocks(model: ArchModel, rng: np.random.Generator) -> Any:
    if model.distribution is None:
        return rng.standard_normal
    seeded = type(model.distribution)(seed=rng)
    return seeded.simulate(np.asarray(model.distribution_parameters, dtype=float))


@lru_cache(maxsize=256)
def _needed_burn_in(model: ArchModel) -> int | None:
    """Judged by the median of a few pairs of paths, which take none of the user's numbers."""
    parameters = np.asarray(model.parameters, dtype=float)

    def variances(pilot: int, steps: int, first: float | None) -> Array:
        shocks = _shocks(model, np.random.default_rng(pilot))
        return np.asarray(model.volatility.simulate(parameters, steps + 1, shocks, 0, first)[1])

    def gap(pilot: int, steps: int) -> float:
        usual = variances(pilot, steps, None)
        return float(abs(variances(pilot, steps, 2 * usual[0])[-1] / usual[-1] - 1))

    steps = int(model.burn_in)
    with warnings.catch_warnings(action="ignore"):  # the real simulation gives arch's warnings
        while steps <= LONGEST_BURN_IN:
            if np.median([gap(pilot, steps) for pilot in range(_PILOTS)]) < 0.01:
                return steps
            steps *= 2
    return None
