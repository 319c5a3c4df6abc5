"""Rebuild a sample from resampled errors and fit it again (Benkwitz et al. 1999, section 3)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simstudy._core.errors import SimstudyError, require
from simstudy._core.lanes import WIDTH, pack, unpack
from simstudy._core.types import Array
from simstudy.var.bootstrap.resampling import Resampler
from simstudy.var.bootstrap.rescaling import rescaled
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.kernels.instrument import instrumented_factors, residual_covariances
from simstudy.var.kernels.rebuilding import loaded_series, rebuilt_factors
from simstudy.var.kernels.recursion import simulate
from simstudy.var.systems import Samples, Systems, first


@dataclass(frozen=True, eq=False)
class Picks:
    """Which errors each of ``count`` draws takes in each period.

    Some bootstraps add packed ``multipliers`` of the errors, and packed ``first_rows``.
    """

    packed: Array
    count: int
    multipliers: Array | None = None
    first_rows: Array | None = None

    @cached_property
    def rows(self) -> Array:
        """Rows of the bootstrap's table of errors, as (draws, periods)."""
        return np.moveaxis(self.packed, 2, 1).reshape(-1, self.packed.shape[1])[: self.count]

    def of(self, draws: Array) -> "Picks":
        """The picks of these draws alone."""
        groups = -(-len(draws) // WIDTH)
        padded = self.rows[np.resize(draws, groups * WIDTH)].reshape(groups, WIDTH, -1)
        multipliers, first_rows = (
            None if part is None else pack(unpack(part, self.count)[draws])
            for part in (self.multipliers, self.first_rows)
        )
        return Picks(np.ascontiguousarray(padded.mT), len(draws), multipliers, first_rows)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The first rows and all terms stay as in the data. With ``fix_beta``, so does β.

    With ``random_start``, the first rows are any block of the data's.
    With ``rescale``, the errors have the covariance that the fit reports, and without it that of
    the residuals, which is smaller by the degrees of freedom and by centring.
    A ``model`` that makes samples is one system for all draws, or one for each.
    With an ``instrument``, each period's value or gap is drawn along with its residuals.
    """

    estimation: Estimation
    resampler: Resampler
    fix_beta: bool
    errors: Array  # (1 or draws, rows, K): one table for all draws, or one for each
    random_start: bool = False
    rescale: bool = True
    instrument: Array | None = None  # (1 or draws, rows): the value beside each row of errors

    @classmethod
    def of(
        cls,
        estimation: Estimation,
        resampler: Resampler,
        fix_beta: bool,
        random_start: bool = False,
        rescale: bool = True,
        instrument: Array | None = None,
    ) -> "Bootstrap":
        """The bootstrap of a fit's residuals, and of an ``instrument`` with a value for each."""
        errors = _table(resampler, estimation.residuals[None], estimation.form.system, rescale)
        require(
            np.isfinite(errors).all(),
            "the centred residuals are collinear, so no errors drawn from them have the fit's "
            "covariance; add a constant, or leave out a variable that follows an exact trend",
        )
        table = None if instrument is None else resampler.instrument_table(instrument[None])
        return cls(estimation, resampler, fix_beta, errors, random_start, rescale, table)

    def scaled(self, factor: float) -> "Bootstrap":
        """The bootstrap of the fit's own residuals times ``factor``, in place of any rescaling."""
        plain = self.of(self.estimation, self.resampler, self.fix_beta, self.random_start, False)
        return replace(plain, errors=plain.errors * factor, instrument=self.instrument)

    def within(self, systems: Systems, samples: Samples, picks: Picks | None = None) -> "Bootstrap":
        """The bootstrap within the bootstrap, in which each draw resamples its own residuals.

        To resample its own instrument too, it needs the ``picks`` that made the samples.
        """
        residuals = self.estimation.residuals_of(systems, samples)
        errors = _table(self.resampler, residuals, systems, self.rescale)
        if self.instrument is None or picks is None:
            return replace(self, errors=errors, instrument=None)
        instrument = self.resampler.instrument_table(self.instruments(picks))
        return replace(self, errors=errors, instrument=instrument)

    def instruments(self, picks: Picks) -> Array:
        """Each draw's instrument, as (draws, periods), with NaN where it is missing."""
        if self.instrument is None:
            raise SimstudyError("this model is not identified by an instrument")
        return np.take_along_axis(self.instrument, picks.rows.astype(np.intp), axis=1)

    def picks(self, rng: np.random.Generator, count: int) -> Picks:
        groups = -(-count // WIDTH)
        rows = self.resampler.picks(rng, groups, self.estimation.nobs)
        multipliers = self.resampler.multipliers(rng, groups, self.estimation.nobs)
        first_rows = self._random_blocks(rng, count) if self.random_start else None
        return Picks(rows, count, multipliers, first_rows)

    def refit(self, model: Systems, picks: Picks) -> Systems:
        """The estimates from ``samples(model, picks)``, held in memory only if they must be."""
        specification = self.estimation.specification
        if self.instrument is not None:
            return self._refit_with(self.instrument, model, picks)
        if picks.multipliers is None and picks.first_rows is None:
            factors = rebuilt_factors(
                model.coefficients,
                self._first_rows,
                self.errors,
                picks.packed,
                specification.terms,
                specification.shape,
            )
        else:
            factors = specification.factors(self.samples(model, picks).packed)
        return self._estimate(factors, picks.count)

    def samples(self, model: Systems, picks: Picks) -> Samples:
        specification = self.estimation.specification
        series = loaded_series(self._first_rows, self.errors, picks.packed)
        if picks.multipliers is not None:
            series[:, :, specification.shape.lags :] *= picks.multipliers[:, None]
        if picks.first_rows is not None:
            series[:, :, : specification.shape.lags] = picks.first_rows
        simulate(model.coefficients, specification.terms.values, specification.shape, series)
        return Samples(series, picks.count)

    def _refit_with(self, instrument: Array, model: Systems, picks: Picks) -> Systems:
        """Each estimate carries the covariances of its own residuals with its own instrument."""
        specification = self.estimation.specification
        factors, moments = instrumented_factors(
            model.coefficients,
            pack(self._first_rows[None]) if picks.first_rows is None else picks.first_rows,
            self.errors,
            np.array(instrument[..., None], order="C"),
            picks.packed,
            specification.terms,
            specification.shape,
        )
        systems = self._estimate(factors, picks.count)
        covariances = residual_covariances(moments, systems.coefficients)
        return replace(systems, instrument_covariances=covariances)

    def _estimate(self, factors: Array, count: int) -> Systems:
        relations = self.estimation.form.system.relations if self.fix_beta else None
        return self.estimation.specification.estimate(factors, count, relations)

    def _random_blocks(self, rng: np.random.Generator, count: int) -> Array:
        starts = rng.integers(self.estimation.nobs + 1, size=(count, 1))
        rows = starts + np.arange(self.estimation.specification.shape.lags)
        return pack(self.estimation.rows.values()[0][rows].mT)

    @cached_property
    def _first_rows(self) -> Array:
        return first(self.estimation.rows.packed[:, :, : self.estimation.specification.shape.lags])


def _table(resampler: Resampler, residuals: Array, systems: Systems, rescale: bool) -> Array:
    errors = resampler.table(residuals)
    if rescale:
        errors = rescaled(errors, resampler.covariance(residuals), systems.covariances())
    return np.ascontiguousarray(errors)
