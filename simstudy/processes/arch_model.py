"""Any volatility model of the arch package as a generator."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from simstudy._core.errors import check_count, listing, require
from simstudy._core.types import Array
from simstudy.processes.base import Process


@dataclass(frozen=True, eq=False)
class ArchModel(Process):
    """For example ``ArchModel(EGARCH(o=1), [0, 0.1, -0.05, 0.95], StudentsT(), [8])``.

    arch's own simulator runs in Python, so ``Arch`` and ``Garch`` are far faster where they fit.
    """

    volatility: Any
    parameters: Sequence[float]
    distribution: Any = None
    distribution_parameters: Sequence[float] = ()
    _: KW_ONLY
    burn_in: int = 500

    def __post_init__(self) -> None:
        names = self.volatility.parameter_names()
        require(
            len(self.parameters) == len(names),
            f"{self.volatility} takes {len(names)} parameters ({listing(names)}), "
            f"not {len(self.parameters)}",
        )
        check_count("burn_in", self.burn_in, least=0)

    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        shocks = rng.standard_normal
        if self.distribution is not None:
            seeded = type(self.distribution)(seed=rng)
            shocks = seeded.simulate(np.asarray(self.distribution_parameters, dtype=float))
        parameters = np.asarray(self.parameters, dtype=float)
        return np.array(
            [self.volatility.simulate(parameters, n, shocks, self.burn_in)[0] for _ in range(size)]
        )
