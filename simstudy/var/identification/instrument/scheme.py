"""One shock from one external instrument (Stock and Watson 2012; Mertens and Ravn 2013)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, check_choice, require
from simstudy._core.lanes import pack, unpack
from simstudy._core.types import Array
from simstudy.var.bootstrap.refit import Bootstrap, Picks
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.effects import impact
from simstudy.var.identification.inputs import Inference, Inputs, SampleScheme, aligned_column
from simstudy.var.identification.instrument.first_stage import FirstStage, first_stage
from simstudy.var.identification.instrument.influence import influence_on
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.kernels.instrument import instrumented_factors, residual_covariances, unit_impacts
from simstudy.var.systems import Systems

FEWEST_ROWS = 10
_WRONG_DRAWS = {
    "wild": "a wild bootstrap gives a period's residuals and instrument the same weight, which "
    "misstates the spread of their product (Jentsch and Lunsford 2019); with an instrument use "
    ":block",
    "monte_carlo": "Monte Carlo integration draws the VAR without the instrument, and so would "
    "leave out the uncertainty of the first stage; use a bootstrap",
}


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
class ExternalInstrument(SampleScheme):
    """The scheme as stated. Stored checks are named by this class and its fields: keep both."""

    series: Any
    policy: str
    shock: str

    def bind_to_fit(self, estimation: Estimation) -> tuple[Solver, Inputs]:
        inputs = Instrument(self, estimation)
        return Solver((self.shock,), inputs.impacts, [impact(self.policy)], [0]), inputs

    def with_series(self, series: Mapping[str, Any]) -> SampleScheme:
        return replace(self, series=series["instrument"])

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        raise SimstudyError("an instrument identifies a shock only in a model fitted to data")


class Instrument(Inputs):
    """An instrument aligned with a fit. Each draw carries its own Γ.

    Attributes
    ----------
    column, values
        One number for each row of the data, and for each residual. NaN is missing.
    policy
        The position of the policy variable.
    covariances
        Γ, the residuals' covariances with the instrument over the rows that have it.
    """

    uses_sample = True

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
        self.column = aligned_column(scheme.series, estimation.sample, self._label)
        self.columns = {"instrument": self.column}
        self.values = self.column[-estimation.nobs :]
        self.covariances = self._checked_covariances()

    @cached_property
    def first_stage(self) -> FirstStage:
        return first_stage(self._estimation, self.values, self.policy)

    def objection_to_draws(self, source: str) -> str | None:
        return _WRONG_DRAWS.get(source)

    def objection_to(self, analysis: Inference) -> str | None:
        if analysis != "bootstrapped projection":
            return None
        return (
            "a local projection with an instrument has no bootstrap; choose "
            "augmented_projection or projection"
        )

    def objection_to_var_alone(self, how: str) -> str:
        return (
            f"{how}, and so would leave out the uncertainty of an instrument's first stage; use "
            "anderson_rubin or kilian"
        )

    def attached(self, model: Systems) -> Systems:
        return model.with_from_sample(self.covariances[None])

    def influence(self, evaluate: Callable[[Systems], Array], at: Systems | None = None) -> Array:
        return influence_on(self._estimation, self.values, self.covariances, evaluate, at)

    def influence_on_divisor(self, sized_impacts: Callable[[Systems], Array]) -> Array:
        """On the logarithm of D, for a shock with a stated size, whose impacts are Γ/D."""

        def divisor(systems: Systems) -> Array:
            assert systems.from_sample is not None
            gammas = unpack(systems.from_sample, systems.count)
            impacts = sized_impacts(systems)[..., 0]
            return (gammas * impacts).sum(axis=1) / np.square(impacts).sum(axis=1)

        own = divisor(self.attached(self._estimation.form.system))
        return self.influence(divisor) / own

    def refit(self, bootstrap: Bootstrap, model: Systems, picks: Picks) -> Systems:
        """One kernel rebuilds each sample, and takes its moments and those with its instrument."""
        specification = self._estimation.specification
        factors, moments = instrumented_factors(
            model.coefficients,
            pack(bootstrap.first_rows[None]) if picks.first_rows is None else picks.first_rows,
            bootstrap.errors,
            np.array(bootstrap.series, order="C"),
            picks.packed,
            specification.terms,
            specification.shape,
        )
        systems = bootstrap.estimate(factors, picks.count)
        return replace(systems, from_sample=residual_covariances(moments, systems.coefficients))

    def whole_columns(self, drawn: Array) -> Array:
        """The first rows have no residuals, and so no instrument."""
        return np.r_[np.full((len(self.column) - len(drawn), 1), np.nan), drawn]

    def summary(self) -> list[str]:
        return [str(self.first_stage)]

    def impacts(self, systems: Systems) -> Array:
        if systems is self._estimation.form.system:
            return unit_impacts(systems.sigma, pack(self.covariances[None]))
        if systems.from_sample is None:
            raise SimstudyError(
                "this method varies the VAR without the instrument, and so would leave out the "
                "uncertainty of the first stage"
            )
        return unit_impacts(systems.sigma, systems.from_sample)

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


def instrument_in(inputs: Inputs) -> Instrument | None:
    """For what only an instrument has: a first stage, two-stage projections, robust sets."""
    return inputs if isinstance(inputs, Instrument) else None


def instrument_of(inputs: Inputs) -> Instrument:
    found = instrument_in(inputs)
    if found is None:
        raise SimstudyError("only a shock identified by an instrument has a first stage")
    return found
