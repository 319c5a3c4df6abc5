"""What every univariate process offers."""

from abc import ABC, abstractmethod

import numpy as np

from simstudy._core.types import Array
from simstudy.processes.lengths import check_shape


class Process(ABC):
    """A univariate data-generating process (DGP). A subclass implements ``draw``."""

    def simulate(self, n: int, rng: np.random.Generator, size: int | None = None) -> Array:
        """Draw one series, or several independent ones.

        Parameters
        ----------
        n : int
            The length of a sample.
        rng : Generator
            The source of random numbers.
        size : int, optional
            The number of series.

        Returns
        -------
        ndarray
            Of shape (n,), or (size, n).
        """
        n, count = check_shape(n, size)
        batch = self.draw(n, rng, count)
        return batch[0] if size is None else batch

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator, size: int) -> Array:
        """Independent series, from arguments that ``simulate`` has checked.

        Parameters
        ----------
        n : int
            The length of a sample.
        rng : Generator
            The source of random numbers.
        size : int
            The number of series.

        Returns
        -------
        ndarray
            Of shape (size, n).
        """
