"""What every univariate process offers."""

from abc import ABC, abstractmethod

import numpy as np

from simstudy._core.errors import check_count
from simstudy._core.types import Array


class Process(ABC):
    """A subclass implements ``draw``."""

    def simulate(self, n: int, rng: np.random.Generator, size: int | None = None) -> Array:
        """``n`` values, or ``size`` rows of them."""
        rows = 1 if size is None else check_count("size", size)
        batch = self.draw(check_count("n", n), rng, rows)
        return batch[0] if size is None else batch

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        """A ``(size, n)`` array of independent series."""
