"""What a fit knows of its sample, for the tests, bands and checks that build on it."""

from functools import cached_property

import numpy as np
import pandas as pd

from simstudy._core.dates import time_of
from simstudy._core.errors import SimstudyError, require
from simstudy._core.types import Array
from simstudy.var.estimation.specification import Options, Specification
from simstudy.var.kernels.shape import offsets
from simstudy.var.reduced_form import ReducedForm
from simstudy.var.sample import ObservedData
from simstudy.var.systems import Samples, Systems, first


class Estimation:
    """A specification fitted to a sample.

    Attributes
    ----------
    sample, specification
        The data with their names and dates, and the model without its data.
    rows
        The rows that enter the regressions, with their lags, as a batch of one sample.
    factor
        The Cholesky factor of the moments of the regressors, followed by Δy.
    form
        The estimate.
    """

    def __init__(self, sample: ObservedData, specification: Specification) -> None:
        self.sample = sample
        self.specification = specification
        self.rows = Samples.of(sample.values[None, specification.skipped :])
        factors = specification.factors(self.rows.packed)
        self.factor = first(factors)
        if (broken := np.isnan(self.factor.diagonal())).any():
            raise specification.collinear(int(broken.argmax()))
        system = specification.estimate(factors, 1)
        require(
            np.isfinite(system.relations).all(),
            "β cannot be normalised on these variables; choose others with normalise",
        )
        if not np.isfinite(system.coefficients).all():
            raise SimstudyError(
                f"{specification.estimator.upper()} failed to converge, or the instruments do not "
                "identify an equation; check the equations with current regressors"
            )
        inside = specification.term_names[specification.shape.outside :]
        self.form = ReducedForm(sample.names, system, inside, specification.relations.names)

    @property
    def options(self) -> Options:
        """The arguments of ``fit_var``."""
        return self.specification.options

    @property
    def nobs(self) -> int:
        return self.specification.nobs

    @property
    def times(self) -> pd.Index:
        """The dates of the residuals. A coordinate has one level, so pairs become periods."""
        dates = self.sample.dates
        if isinstance(dates, pd.MultiIndex):
            time = time_of(dates)
            dates = dates.to_flat_index() if time is None else time
        return dates[-self.nobs :].rename(None)

    @property
    def is_subset(self) -> bool:
        return self.specification.equations is not None

    @property
    def is_unrestricted_in_levels(self) -> bool:
        return self.specification.rank == len(self.sample.names) and not self.is_subset

    @property
    def beta_is_known(self) -> bool:
        return self.specification.relations.all_known

    @property
    def has_current_regressors(self) -> bool:
        equations = self.specification.equations
        end = offsets(self.specification.shape)[2]
        return bool(equations and equations.regressors[:, end : end + len(self.sample.names)].any())

    @property
    def common_terms(self) -> int:
        """How many of the first regressors are deterministic terms that every equation has."""
        equations = self.specification.equations
        return equations.common if equations else self.specification.shape.outside

    @cached_property
    def residuals(self) -> Array:
        """Periods by variables."""
        return self.residuals_of(self.form.system, self.rows)[0].copy(order="F")

    def regressors(self) -> Array:
        """Those of the unrestricted model in error-correction form, as (periods, regressors)."""
        shape = self.specification.shape
        terms = self.specification.terms.values.T
        levels = self.rows.values()[0]
        changes = np.diff(levels, axis=0)
        lagged = [changes[shape.lags - 1 - lag : -lag] for lag in range(1, shape.lags)]
        outside, inside = np.split(terms, [shape.outside], axis=1)
        return np.hstack([outside, *lagged, inside, levels[shape.lags - 1 : -1]])

    @property
    def log_determinant(self) -> float:
        """Of the residual covariance divided by T."""
        sigma = self.form.sigma * self.specification.divisor / self.nobs
        return float(2 * np.log(np.linalg.cholesky(sigma).diagonal()).sum())

    def estimate(self, samples: Samples) -> Systems:
        """The same model fitted to each of these samples."""
        return self.specification.estimate(
            self.specification.factors(samples.packed), samples.count
        )

    def residuals_of(self, systems: Systems, samples: Samples) -> Array:
        """Each system's residuals in its own sample, as (count, periods, variables)."""
        return samples.residuals(systems, self.specification.terms.values)

    def with_refitted_terms(self, coefficients: Array) -> Array:
        """Least squares for the common terms, given the others of (count, K, regressors)."""
        factor = self.factor
        common = self.common_terms
        end = coefficients.shape[2]
        others = coefficients[..., common:]
        rest = factor[end:, :common] - others @ factor[common:end, :common]
        return np.concatenate([rest @ np.linalg.inv(factor[:common, :common]), others], axis=2)
