"""Distributions of a VAR's errors. Each draws shocks with mean 0 and variance 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, require
from simstudy._core.missing import as_floats
from simstudy._core.noise import standard_normal
from simstudy._core.types import Array
from simstudy.processes import FractionalNoise, Garch, Process, SemiMarkov, SwitchingArch
from simstudy.processes.innovations import IndependentNoise


@dataclass(frozen=True)
class StudentT(IndependentNoise):
    """Independent Student's t shocks, scaled to variance one.

    Parameters
    ----------
    df : float
        The degrees of freedom, above 2.
    """

    df: float

    def __post_init__(self) -> None:
        require(self.df > 2, f"df must exceed 2 for a finite variance, not {self.df}")

    def series(self, n: int, rng: np.random.Generator, size: int) -> Array:
        """Independent series of these errors, for a univariate process.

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
        return draw_shocks(self, rng, size, 1, n)[:, 0]


@dataclass(frozen=True, eq=False)
class Resampled(IndependentNoise):
    """Errors drawn with replacement from given rows, after centring and whitening.

    Parameters
    ----------
    residuals : array_like
        A row for each period.
    """

    residuals: Any

    def series(self, n: int, rng: np.random.Generator, size: int) -> Array:
        """Independent series of these errors, for a univariate process.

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
        column = np.column_stack([as_floats(self.residuals)])
        require(column.size and np.ptp(column) != 0, "the residuals are empty or constant")
        return draw_shocks(Resampled(column), rng, size, 1, n)[:, 0]


class JointShocks(ABC):
    """Serially uncorrelated shocks that are drawn together, and are white over a sample."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int, n: int) -> Array:
        """An array of shape (size, shocks, n)."""


ShockLaw = StudentT | Resampled | JointShocks | Process | None


def are_uncorrelated(errors: ShockLaw) -> bool:
    """Whether the shocks are known to have no autocorrelation."""
    if isinstance(errors, FractionalNoise):
        return errors.d == 0
    return isinstance(errors, Garch | SwitchingArch | SemiMarkov) or not isinstance(errors, Process)


def draw_shocks(errors: ShockLaw, rng: np.random.Generator, size: int, k: int, n: int) -> Array:
    """An array of shape (size, k, n)."""
    if errors is None:
        return standard_normal(rng, (size, k, n))
    if isinstance(errors, StudentT):
        return rng.standard_t(errors.df, (size, k, n)) * np.sqrt(1 - 2 / errors.df)
    if isinstance(errors, JointShocks):
        return errors.draw(rng, size, n)
    if isinstance(errors, Resampled):
        rows = as_floats(errors.residuals)
        require(
            rows.shape[1:] == (k,) and len(rows) > k,
            f"the residuals need {k} columns and more rows",
        )
        require(np.isfinite(rows).all(), "the residuals have a missing or infinite value")
        rows = rows - rows.mean(axis=0)
        white = np.linalg.solve(np.linalg.cholesky(rows.T @ rows / len(rows)), rows.T)
        return white[:, rng.integers(len(rows), size=(size, n))].transpose(1, 0, 2)
    if isinstance(errors, Process) and hasattr(errors, "variance"):
        return errors.simulate(n, rng, size * k).reshape(size, k, n) / np.sqrt(errors.variance)
    raise SimstudyError(
        f"errors must be None for Gaussian ones, StudentT, Resampled or a process with a known "
        f"variance such as Garch, not {errors!r}"
    )
