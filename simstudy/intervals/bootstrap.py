"""Rebuild a sample from resampled errors and fit it again (Benkwitz et al. 1999, section 3)."""

from functools import cached_property

import numpy as np

from simstudy._core.lanes import WIDTH, unpack
from simstudy._core.types import Array
from simstudy.intervals.rebuilding import loaded_series, rebuilt_factors
from simstudy.intervals.resampling import Resampler
from simstudy.var.fit import VarFit
from simstudy.var.kernels.recursion import residuals_of, simulate
from simstudy.var.systems import Systems, first


class Bootstrap:
    """The first rows and all terms stay as in the data. With ``fix_beta``, so does β."""

    def __init__(self, fit: VarFit, resampler: Resampler, fix_beta: bool) -> None:
        self.fit, self.resampler = fit, resampler
        self._specification = fit._specification
        self._relations = fit._systems.relations if fix_beta else None
        self._first_rows = first(fit._series[:, :, : fit.lags])

    @cached_property
    def table(self) -> Array:
        return np.ascontiguousarray(self.resampler.table(self.fit._residuals[None]))

    def picks(self, rng: np.random.Generator, count: int) -> Array:
        return self.resampler.picks(rng, -(-count // WIDTH), self.fit.nobs)

    def refit(
        self, coefficients: Array, picks: Array, count: int, tables: Array | None = None
    ) -> Systems:
        """Estimates from samples built with ``coefficients``: one group for all, or one each."""
        specification = self._specification
        tables = self.table if tables is None else tables
        factors = rebuilt_factors(
            coefficients, self._first_rows, tables, picks, specification.terms, specification.shape
        )
        return specification.estimate(factors, count, self._relations)

    def series(self, coefficients: Array, picks: Array) -> Array:
        """The packed samples that ``refit`` estimates from."""
        series = loaded_series(self._first_rows, self.table, picks)
        simulate(coefficients, self._specification.terms.values, self._specification.shape, series)
        return series

    def tables_of(self, systems: Systems, series: Array) -> Array:
        """Each draw's own table of errors, for a bootstrap within the bootstrap."""
        terms, shape = self._specification.terms.values, self._specification.shape
        residuals = unpack(residuals_of(systems.coefficients, terms, shape, series), systems.count)
        return np.ascontiguousarray(self.resampler.table(residuals.mT))
