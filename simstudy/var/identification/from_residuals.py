"""A user's own scheme: a function from residuals and outside series to impacts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, check_choice, require
from simstudy._core.lanes import pack
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.var.bootstrap.refit import Bootstrap, Picks
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.effects import impact
from simstudy.var.identification.inputs import Inference, Inputs, SampleScheme, aligned_column
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.systems import Systems

_TOLERANCE = 1e-3  # in standard deviations, and loose enough for a numerical optimiser
_USE_BLOCKS = "use a block bootstrap, such as hall:block"


def from_residuals(
    impacts: Callable[..., Any],
    shocks: Mapping[str, str],
    *,
    series: Mapping[str, Any] | None = None,
    independent: bool = False,
) -> Scheme:
    """Identify shocks by your own function of the residuals and of outside series.

    A bootstrap draws each period's series along with its residuals, and calls the function on each
    refitted sample. Methods that cannot do so, such as the delta method, refuse.

    Parameters
    ----------
    impacts : callable
        ``impacts(residuals, sigma, **series)`` gets arrays: periods by variables, the fit's Σ, and
        each series with one float for each residual. It returns the impacts of shocks of one
        standard deviation, as variables by shocks, with any signs. It must order the shocks alike
        in every sample, and must not rely on the order of the rows: pass what depends on dates as
        a series. A draw fails, and is counted, if it gives NaN, a ``ValueError`` or an
        ``ArithmeticError``.
    shocks : dict
        Each shock's name, and the variable that it raises on impact.
    series : dict, optional
        By name, a Series, which is matched to the data by its dates or labels, or an array as long
        as the data. A missing value is passed on as NaN.
    independent : bool
        State that the series are independent over time, as a regime is not. That allows the
        residual bootstrap besides the block bootstrap. Without series both are allowed.

    Returns
    -------
    Scheme
        For ``identify`` on a fitted model.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.var import fit_var, from_residuals
    >>> def main_component(residuals, sigma):
    ...     sizes, axes = np.linalg.eigh(sigma)
    ...     return axes[:, -1] * np.sqrt(sizes[-1])
    >>> common, *own = np.random.default_rng(0).standard_normal((3, 2000))
    >>> fit = fit_var(np.transpose(common + own), lags=1)
    >>> fit.identify(from_residuals(main_component, {"main": "y1"})).impact.shape
    (2, 1)
    """
    require(callable(impacts), "impacts must be a function of residuals, sigma and any series")
    require(
        isinstance(shocks, Mapping) and shocks,
        'shocks must give each name the variable that it raises, as {"demand": "output"}',
    )
    series = {} if series is None else series
    require(
        isinstance(series, Mapping) and all(isinstance(name, str) for name in series),
        'series must be a dict by the names of the function\'s arguments, as {"late": late}',
    )
    check_choice("independent", independent, (True, False))
    raised = {str(shock): str(variable) for shock, variable in shocks.items()}
    return FromResiduals(impacts, raised, dict(series), independent)


@dataclass(frozen=True, eq=False)
class FromResiduals(SampleScheme):
    """The scheme as stated."""

    impacts: Callable[..., Any]
    shocks: Mapping[str, str]
    series: Mapping[str, Any]
    independent: bool

    def bind_to_fit(self, estimation: Estimation) -> tuple[Solver, Inputs]:
        inputs = ResidualInputs(self, estimation)
        solver = Solver(
            tuple(self.shocks),
            inputs.impacts,
            [impact(variable) for variable in self.shocks.values()],
            range(len(self.shocks)),
            orthogonal=inputs.are_orthogonal(),
        )
        return solver, inputs

    def with_series(self, series: Mapping[str, Any]) -> SampleScheme:
        return replace(self, series=dict(series))


class ResidualInputs(Inputs):
    """The function with a fit's residuals and series. Each draw carries its own impacts."""

    uses_sample = True

    def __init__(self, scheme: FromResiduals, estimation: Estimation) -> None:
        self._scheme = scheme
        self._estimation = estimation
        self._shape = len(estimation.form.variables), len(scheme.shocks)
        require(
            self._shape[1] <= self._shape[0],
            f"{self._shape[0]} variables cannot identify {self._shape[1]} shocks",
        )
        self.columns = {
            name: aligned_column(series, estimation.sample, f"the series {name!r}")
            for name, series in scheme.series.items()
        }
        rows = [column[-estimation.nobs :] for column in self.columns.values()]
        self._series = np.reshape(rows, (len(rows), estimation.nobs)).T
        self._own = self._call(estimation.residuals, estimation.form.sigma, self._series)
        require(
            np.isfinite(self._own).all(),
            "the scheme's function gave impacts that are not finite; does a series have gaps?",
        )

    def impacts(self, systems: Systems) -> Array:
        if systems is self._estimation.form.system:
            return pack(self._own[None])
        if systems.from_sample is None:
            raise SimstudyError(self.objection_to_var_alone("this method varies the VAR alone"))
        return systems.from_sample

    def are_orthogonal(self) -> bool:
        """Whether the shocks are uncorrelated and of variance one, as variance shares assume."""
        products = self._own.T @ np.linalg.solve(self._estimation.form.sigma, self._own)
        return bool(np.abs(products - np.eye(len(products))).max() < _TOLERANCE)

    def objection_to_draws(self, source: str) -> str | None:
        if source == "monte_carlo":
            return self.objection_to_var_alone("Monte Carlo integration draws the VAR alone")
        if source not in ("residual", "block"):
            return (
                "a wild bootstrap changes the signs and sizes of the residuals, and with them "
                f"moments that the scheme may rest on; {_USE_BLOCKS}"
            )
        if self._reads_row_order:
            return (
                "the scheme's function gives other impacts when the rows are shuffled, so a "
                "bootstrap would destroy what identifies the shocks; pass whatever depends on the "
                "date, such as a regime, in series=, and draw no random numbers in the function"
            )
        if source == "residual" and self.columns and not self._scheme.independent:
            return (
                "the residual bootstrap scatters the periods, which is wrong for a series that "
                f"persists, such as a regime; {_USE_BLOCKS}, or state independent=True"
            )
        return None

    def objection_to(self, analysis: Inference) -> str | None:
        if analysis == "coverage check":
            return (
                "the check's models do not reproduce what a scheme of your own reads from the "
                "sample, so its true responses are unknown; run a coverage study of a process "
                "that does, with an Experiment that states its truth"
            )
        name = "the delta method" if analysis == "delta method" else "a local projection"
        return self.objection_to_var_alone(f"{name} knows the errors of the VAR alone")

    def objection_to_var_alone(self, how: str) -> str:
        return (
            f"{how}, and so would leave out the uncertainty of what the scheme reads from the "
            f"residuals; {_USE_BLOCKS}"
        )

    def attached(self, model: Systems) -> Systems:
        return model.with_from_sample(self._own[None])

    def refit(self, bootstrap: Bootstrap, model: Systems, picks: Picks) -> Systems:
        samples = bootstrap.samples(model, picks)
        factors = self._estimation.specification.factors(samples.packed)
        systems = bootstrap.estimate(factors, picks.count)
        residuals = self._estimation.residuals_of(systems, samples)
        draws = zip(residuals, systems.covariances(), bootstrap.drawn_series(picks))
        return systems.with_from_sample(np.array([self._tried(*draw) for draw in draws]))

    @cached_property
    def _reads_row_order(self) -> bool:
        """Whether the impacts change, by more than their signs, when the periods are shuffled."""
        estimation = self._estimation
        order = stream(0, "order of the rows").permutation(estimation.nobs)
        sigma = estimation.form.sigma
        shuffled = self._tried(estimation.residuals[order], sigma, self._series[order])
        root = np.linalg.cholesky(sigma)
        own, other = np.linalg.solve(root, self._own), np.linalg.solve(root, shuffled)
        gaps = np.minimum(*(np.linalg.norm(own + sign * other, axis=0) for sign in (1, -1)))
        return not (gaps <= _TOLERANCE * np.linalg.norm(own, axis=0)).all()

    def _tried(self, residuals: Array, sigma: Array, series: Array) -> Array:
        """The impacts, or NaN for a sample in which the fit or the function fails."""
        failed = np.full(self._shape, np.nan)
        if not (np.isfinite(residuals).all() and np.isfinite(sigma).all()):
            return failed
        try:
            with np.errstate(all="ignore"):
                return self._call(residuals, sigma, series)
        except (ValueError, ArithmeticError):  # NumPy's LinAlgError is a ValueError
            return failed

    def _call(self, residuals: Array, sigma: Array, series: Array) -> Array:
        """The function gets copies, so it may change them."""
        named = dict(zip(self.columns, series.T.copy()))
        found = np.asarray(self._scheme.impacts(residuals.copy(), sigma.copy(), **named))
        require(found.dtype.kind in "fiu", f"impacts must be real numbers, not {found.dtype}")
        matrix = found[:, None] if found.ndim == 1 else found
        require(
            matrix.shape == self._shape,
            f"impacts must have the shape {self._shape}, variables by shocks, not {found.shape}",
        )
        return matrix.astype(float)
