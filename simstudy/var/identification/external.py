"""One shock from one external instrument (Stock and Watson 2012; Mertens and Ravn 2013)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.dates import aligned, time_of
from simstudy._core.errors import SimstudyError, check_choice, require
from simstudy._core.lanes import pack
from simstudy._core.missing import as_floats
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.effects import impact
from simstudy.var.identification.first_stage import FirstStage, first_stage
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.kernels.instrument import unit_impacts
from simstudy.var.sample import Sample
from simstudy.var.systems import Systems

FEWEST_ROWS = 10


def instrument(series: Any, policy: str, *, name: str | None = None) -> Scheme:
    """Identify the one shock with which an external instrument is correlated.

    The impacts are proportional to the covariances of the residuals with the instrument, over the
    rows in which it has a value. The VAR keeps all its rows, and one standard deviation is
    measured by their Σ. The shock raises the policy variable on impact.

    Parameters
    ----------
    series : array_like
        A Series, which is matched to the data by its dates or labels, or an array as long as the
        data. NaN, or a date left out, is a missing value. Zero is a value like any other.
    policy : str
        The variable of the first stage, whose impact fixes the shock's sign and any ``size``.
    name : str, optional
        Of the shock. The default is that of the policy variable.

    Returns
    -------
    Scheme
        For ``identify`` on a VAR or VECM that has the same regressors in every equation.

    References
    ----------
    Mertens and Ravn (2013), American Economic Review 103, 1212–1247.
    Gertler and Karadi (2015), American Economic Journal: Macroeconomics 7, 44–76.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.var import fit_var, instrument
    >>> shock, other, noise = np.random.default_rng(0).standard_normal((3, 2000))
    >>> data = np.c_[shock + other, 0.5 * shock - other]
    >>> fit = fit_var(data, lags=1, names=["rate", "output"])
    >>> structural = fit.identify(instrument(shock + noise, "rate"), size=1)
    >>> structural.impact.to_numpy().round(1).tolist()  # estimates of 1 and 0.5
    [[1.0], [0.6]]
    >>> structural.first_stage.weak
    False
    """
    return ExternalInstrument(series, str(policy), str(policy if name is None else name))


@dataclass(frozen=True, eq=False)
class ExternalInstrument(Scheme):
    """The scheme as stated. It needs a fit's residuals, so it is bound by ``Instrument``."""

    series: Any
    policy: str
    shock: str

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        raise SimstudyError("an instrument identifies a shock only in a model fitted to data")


class Instrument:
    """An instrument aligned with a fit.

    Attributes
    ----------
    column, values
        One number for each row of the data, and for each residual. NaN is missing.
    policy
        The position of the policy variable.
    covariances
        Γ, the residuals' covariances with the instrument over the rows that have it.
    solver
        Identifies the fit, and systems that carry their own Γ.
    """

    def __init__(self, scheme: ExternalInstrument, estimation: Estimation) -> None:
        variables = estimation.form.variables
        check_choice("policy variable", scheme.policy, variables)
        require(
            not estimation.is_subset,
            "an instrument needs the same regressors in every equation: its Wald statistic and "
            "bands do not allow for the restrictions of a subset model",
        )
        name = getattr(scheme.series, "name", None)
        self._label = "the instrument" if name is None else f"the instrument {str(name)!r}"
        self._estimation = estimation
        self.policy = variables.index(scheme.policy)
        self.column = _column(scheme.series, estimation.sample, self._label)
        self.values = self.column[-estimation.nobs :]
        self.covariances = self._checked_covariances()
        self.solver = Solver((scheme.shock,), self._impacts, [impact(scheme.policy)], [0])

    @cached_property
    def first_stage(self) -> FirstStage:
        return first_stage(self._estimation, self.values, self.policy)

    def attached(self, model: Systems) -> Systems:
        """A variant of the estimate, such as one corrected for bias, with the fit's own Γ."""
        return model.with_instrument_covariances(self.covariances[None])

    def _impacts(self, systems: Systems) -> Array:
        if systems is self._estimation.form.system:
            return unit_impacts(systems.sigma, pack(self.covariances[None]))
        if systems.instrument_covariances is None:
            raise SimstudyError(
                "this method varies the VAR without the instrument, and so would leave out the "
                "uncertainty of the first stage"
            )
        return unit_impacts(systems.sigma, systems.instrument_covariances)

    def _checked_covariances(self) -> Array:
        observed = ~np.isnan(self.values)
        z = self.values[observed]
        times = self._estimation.times
        if len(z) < FEWEST_ROWS:
            raise SimstudyError(
                f"{self._label} has too few rows in the sample from {times[0]} to {times[-1]}: "
                f"{len(z)}, and it needs {FEWEST_ROWS}"
            )
        require(np.ptp(z) > 1e-13 * np.abs(z).max(), f"{self._label} is constant in the sample")
        covariances = (z - z.mean()) @ self._estimation.residuals[observed] / len(z)
        correlations = covariances / z.std() / np.sqrt(self._estimation.form.sigma.diagonal())
        require(
            np.abs(correlations).max() > 1e-8,
            f"{self._label} is uncorrelated with every residual, as a regressor of the VAR is",
        )
        return covariances


def _column(series: Any, sample: Sample, label: str) -> Array:
    try:
        values = np.array(as_floats(_matched(series, sample)))
    except SimstudyError as error:
        raise SimstudyError(f"{label} is not aligned with the data: {error}") from None
    except (TypeError, ValueError) as error:
        raise SimstudyError(f"{label} must be numbers: {error}") from None
    require(values.ndim == 1, f"{label} must be one series, not of shape {values.shape}")
    require(
        len(values) == len(sample.dates),
        f"{label} is not aligned with the data: it has {len(values)} rows, and they have "
        f"{len(sample.dates)}; fill the rows that it lacks with NaN",
    )
    if np.isinf(values).any():
        raise SimstudyError(f"{label} is infinite at {sample.dates[np.isinf(values).argmax()]}")
    return values


def _matched(series: Any, sample: Sample) -> Any:
    """A Series at the data's labels, or row by row if the data are an array."""
    if not isinstance(series, pd.Series):
        return series
    series = series.where(series.notna(), np.nan)
    require(series.index.is_unique, "one of its labels repeats")
    if not sample.labelled:
        time = time_of(series.index)
        require(time is None or time.is_monotonic_increasing, "its dates do not rise")
        return series
    found = aligned(series, sample.dates)
    if found.isna().all() and series.notna().any():
        own = series.dropna().index
        raise SimstudyError(
            f"it runs from {own[0]} to {own[-1]}, and they run from {sample.dates[0]} to "
            f"{sample.dates[-1]}"
        )
    return found
