"""Stationary and cointegrated VARs as generators."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, check_count, require
from simstudy._core.lanes import pack, unpack
from simstudy._core.types import Array
from simstudy.var.disturbances import Errors, draw_shocks
from simstudy.var.fit import VarFit
from simstudy.var.identification.named import Stated
from simstudy.var.kernels.recursion import simulate
from simstudy.var.kernels.shape import Shape
from simstudy.var.model import VarModel
from simstudy.var.quantities import Combinations, Form
from simstudy.var.sample import default_names
from simstudy.var.systems import Systems, first
from simstudy.var.terms import regular_terms


class VarProcess(VarModel):
    """y_t = intercept + A_1 y_{t−1} + … + A_p y_{t−p} + B e_t.

    Parameters
    ----------
    lag_matrices
        A_1, or a list of A_1 … A_p. Unit roots are found and give the rank.
    sigma, impact
        The errors' covariance, whose Cholesky factor is then B, or else B itself.
    errors
        The law of e: None for Gaussian, ``StudentT``, ``Resampled``, or a univariate process such
        as ``Garch``, of which each shock is an independent copy with variance one.
    burn_in
        Values dropped after the start from zero.
    """

    def __init__(
        self,
        lag_matrices: Any,
        sigma: Any = None,
        *,
        impact: Any = None,
        intercept: Any = 0.0,
        errors: Errors = None,
        names: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
        burn_in: int = 200,
    ) -> None:
        matrices = np.array(lag_matrices, dtype=float, ndmin=3)
        p, k = matrices.shape[:2]
        square = matrices.shape == (p, k, k) and np.isfinite(matrices).all()
        require(
            square,
            f"lag_matrices must be square matrices of numbers, not of shape {matrices.shape}",
        )
        self.variables = default_names(k) if names is None else tuple(names)
        require(len(set(self.variables)) == k, f"{k} variables need {k} different names")
        require(np.size(intercept) in (1, k), f"intercept must be one number or {k}")
        self._impact, self._shocks = _impact_matrix(sigma, impact, k), shocks
        self.errors, self._burn_in = errors, check_count("burn_in", burn_in, least=0)
        self._source: VarFit | None = None

        pi = matrices.sum(axis=0) - np.eye(k)
        gammas = [-matrices[lag:].sum(axis=0) for lag in range(1, p)]
        coefficients = np.column_stack([np.broadcast_to(intercept, k), *gammas, pi])
        covariance = self._impact @ self._impact.T
        self._set_systems(Shape(k, p, 1, 0), coefficients, covariance, _row_space(pi, covariance))

    @classmethod
    def from_vecm(
        cls, alpha: Any, beta: Any, gammas: Any = (), sigma: Any = None, **options: Any
    ) -> "VarProcess":
        """Δy_t = intercept + αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + B e_t; options as for the class."""
        alpha, beta = (np.array(m, dtype=float).reshape(len(m), -1) for m in (alpha, beta))
        require(
            alpha.shape == beta.shape, f"alpha has the shape {alpha.shape}, and beta {beta.shape}"
        )
        k, gammas = len(alpha), np.array(gammas, dtype=float)
        require(
            not gammas.size or gammas.shape[-2:] == (k, k), f"each of gammas must be {k} by {k}"
        )
        steps = [-np.eye(k) - alpha @ beta.T, *gammas.reshape(-1, k, k), np.zeros((k, k))]
        process = cls(np.diff(steps, axis=0), sigma, **options)
        require(process.rank == beta.shape[1], "alpha and beta must each have independent columns")
        systems = process._systems
        process._set_systems(
            systems.shape, first(systems.coefficients), first(systems.sigma), beta.T
        )
        return process

    @classmethod
    def from_fit(cls, fit: VarFit, *, errors: Errors = None) -> "VarProcess":
        """A fitted model as the truth, with the data's first rows, dummies and series."""
        process = cls.__new__(cls)
        process.variables, process._systems = fit.variables, fit._systems
        process._inside, process._relation_names = fit._inside, fit._relation_names
        process._impact, process._shocks = np.linalg.cholesky(first(fit._systems.sigma)), None
        process.errors, process._burn_in, process._source = errors, 0, fit
        return process

    def simulate(self, n: int, rng: np.random.Generator, size: int | None = None) -> Array:
        """``n`` rows by the variables, or ``size`` such samples."""
        n, count = check_count("n", n), 1 if size is None else check_count("size", size)
        k, p = len(self.variables), self.lags
        start, terms = self._start(n)
        series = np.empty((count, k, len(start) + terms.shape[1]))
        series[:, :, : len(start)] = start.T
        series[:, :, len(start) :] = self._impact @ draw_shocks(
            self.errors, rng, count, k, terms.shape[1]
        )
        packed = pack(series[:, :, len(start) - p :])
        simulate(self._systems.coefficients, terms, self._systems.shape, packed)
        series[:, :, len(start) - p :] = unpack(packed, count)
        samples = np.ascontiguousarray(series[:, :, -n:].mT)
        return samples[0] if size is None else samples

    def responses(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """The true responses to e. For those of another scheme, ``identify`` it first."""
        stated = self.identify(Stated(self._impact, self._shocks))
        return stated.responses(horizon, form=form, combinations=combinations)

    def __repr__(self) -> str:
        return f"VarProcess({', '.join(self.variables)}; {self.lags} lags, rank {self.rank})"

    def _with_systems(self, systems: Systems) -> "VarProcess":
        process = copy.copy(self)
        process._systems = systems
        return process

    def _start(self, n: int) -> tuple[Array, Array]:
        """The rows before the first simulated one, and the terms of those that follow."""
        if self._source is None:
            return np.zeros((self.lags, len(self.variables))), np.ones((1, self._burn_in + n))
        specification, data = self._source._specification, self._source._sample.values
        given = specification.skipped + self.lags
        require(n > given, f"n must exceed the {given} rows that are taken from the data")
        if n <= len(data):
            return data[:given], specification.terms.values[:, : n - given].copy()
        options = specification.options
        require(not options.terms, f"the model's dummies and series end after {len(data)} rows")
        outside, inside = regular_terms(options.deterministic, *specification.seasons, n)
        return data[:given], np.array([*outside.values(), *inside.values()]).reshape(-1, n)[
            :, given:
        ].copy()

    def _set_systems(
        self, shape: Shape, coefficients: Array, sigma: Array, relations: Array
    ) -> None:
        k, rank = shape.variables, len(relations)
        sd = np.sqrt(sigma.diagonal())
        selector = np.linalg.pinv((relations * sd).T) * sd if rank else relations
        packed = [pack(array[None]) for array in (coefficients, sigma, relations)]
        self._systems = Systems(shape, 1, packed[0], packed[1], packed[2], selector)
        self._inside = ()
        self._relation_names = tuple(
            f"{self.variables[a]}.L1" if rank == k else f"ec{a + 1}" for a in range(rank)
        )


def _impact_matrix(sigma: Any, impact: Any, k: int) -> Array:
    require(sigma is None or impact is None, "give sigma or impact, not both")
    given = impact if sigma is None else sigma
    matrix = np.eye(k) if given is None else np.array(given, dtype=float, ndmin=2)
    require(matrix.shape == (k, k), f"sigma or impact must be {k} by {k}, not {matrix.shape}")
    symmetric = sigma is None or np.allclose(matrix, matrix.T, atol=0)
    try:
        root = np.linalg.cholesky(matrix @ matrix.T if sigma is None else matrix)
    except np.linalg.LinAlgError:
        symmetric = False
    if not symmetric:
        raise SimstudyError("sigma must be symmetric and positive definite, and impact invertible")
    return matrix if sigma is None else root


def _row_space(pi: Array, sigma: Array) -> Array:
    sd = np.sqrt(sigma.diagonal())
    _, sizes, rows = np.linalg.svd(pi * sd / sd[:, None])
    rank = int((sizes > 1e-10).sum())
    return np.eye(len(pi)) if rank == len(pi) else rows[:rank] / sd
