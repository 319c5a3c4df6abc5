"""What a scheme reads besides the reduced form, and which methods can allow for that."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy._core.dates import aligned, time_of
from simstudy._core.errors import SimstudyError, require
from simstudy._core.missing import as_floats
from simstudy._core.types import Array
from simstudy.var.bootstrap.refit import Bootstrap, Picks
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.sample import ObservedData
from simstudy.var.systems import Systems

Inference = Literal["delta method", "projection", "bootstrapped projection", "coverage check"]


class Inputs:
    """Those of a scheme that reads the reduced form alone, which every method can serve.

    Bands, projections and checks ask these questions, and do not look at the scheme's type.

    Attributes
    ----------
    uses_sample
        Whether the scheme reads the residuals too. It then cannot identify a process, or systems
        that were not fitted to samples of their own.
    columns
        Its outside series by name, with one number for each row of the data.
    """

    uses_sample = False
    columns: Mapping[str, Array] = {}

    def objection_to_draws(self, source: str) -> str | None:
        """Why draws from this source, such as ``"wild"``, would give wrong bands."""
        if source == "signs":
            return "random signs are only a baseline for an external instrument; use :wild"
        return None

    def objection_to(self, analysis: Inference) -> str | None:
        """Why an analysis cannot allow for these inputs."""
        return None

    def objection_to_var_alone(self, how: str) -> str | None:
        """Why a method must not vary the VAR without its sample. ``how`` says that it does."""
        return None

    def attached(self, model: Systems) -> Systems:
        """A variant of the estimate, such as one corrected for bias, with the fit's own inputs."""
        return model

    def influence(self, evaluate: Callable[[Systems], Array], at: Systems | None = None) -> Array:
        """What each period adds to the error of ``evaluate``, for a scheme that uses the sample.

        ``evaluate`` gives values with systems on the last axis; the result has periods there.
        """
        raise SimstudyError(self.objection_to("delta method") or "the scheme reads no sample")

    def refit(self, bootstrap: Bootstrap, model: Systems, picks: Picks) -> Systems:
        """A bootstrap's estimates, each with what the scheme reads from its own sample."""
        return bootstrap.refit_var(model, picks)

    def whole_columns(self, drawn: Array) -> Array:
        """A draw's series, from one row for each residual to one for each row of the data."""
        own = np.array(list(self.columns.values())).T
        return np.r_[own[: len(own) - len(drawn)], drawn]

    def summary(self) -> list[str]:
        """Paragraphs to print below the impacts."""
        return []


class SampleScheme(Scheme):
    """A scheme that needs a fit's residuals, and perhaps outside series."""

    @abstractmethod
    def bind_to_fit(self, estimation: Estimation) -> tuple[Solver, Inputs]:
        """Tie the scheme to a fit, in place of ``bind``."""

    @abstractmethod
    def with_series(self, series: Mapping[str, Any]) -> "SampleScheme":
        """The same scheme with other outside series, named as its ``Inputs.columns``."""

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        raise SimstudyError(
            "this scheme reads residuals, so it identifies shocks only in a model fitted to data; "
            "in a coverage study, state the Experiment's truth"
        )


def aligned_column(series: Any, sample: ObservedData, label: str) -> Array:
    """An outside series with one number for each row of the data. NaN is missing."""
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


def _matched(series: Any, sample: ObservedData) -> Any:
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
