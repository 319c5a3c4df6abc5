"""Confidence bands for an identified VAR."""

from functools import lru_cache
from typing import Literal

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_count, check_jobs, check_level, require
from simstudy._core.types import Array
from simstudy.intervals.draws import Draws, Task, require_defined
from simstudy.intervals.methods import Method, Methods, Source, by_name, parse_method, parse_source
from simstudy.intervals.resampling import MovingBlocks, Residual, Wild
from simstudy.intervals.rules.limits import Limits
from simstudy.var.quantities import Combinations, Form, template
from simstudy.var.structural import StructuralVar

MAX_NUMBERS = 200_000_000


class Intervals:
    """Bands for responses or variance shares. Draws are made once and serve every rule and level.

    Parameters
    ----------
    structural
        The result of ``identify`` on a fitted model.
    horizon, form, combinations
        As in ``StructuralVar.responses``.
    quantity
        ``"responses"`` or ``"variance_shares"``.
    draws, inner_draws
        The number of draws, and of draws within each for ``studentized_hall``.
    seed, jobs
        The same seed gives the same bands for any number of threads.
    block_length
        Of the moving-block bootstrap. The default is 5.03 T^(1/4).
    explosive
        Whether to ``"keep"`` or ``"drop"`` draws with an explosive root. They are always counted.
    """

    def __init__(
        self,
        structural: StructuralVar,
        horizon: int,
        *,
        quantity: Literal["responses", "variance_shares"] = "responses",
        form: Form = "level",
        combinations: Combinations = None,
        draws: int = 999,
        inner_draws: int = 50,
        seed: int = 0,
        jobs: int | None = 1,
        block_length: int | None = None,
        explosive: Literal["keep", "drop"] = "keep",
    ) -> None:
        require(
            isinstance(structural, StructuralVar),
            "intervals need an identified model: call identify()",
        )
        check_choice("quantity", quantity, ("responses", "variance_shares"))
        check_choice("explosive", explosive, ("keep", "drop"))
        check_jobs(jobs)
        fit = structural._fit("intervals")
        self._task = Task(
            structural=structural,
            fit=fit,
            quantity=structural._quantity(
                horizon, form, combinations, quantity == "variance_shares"
            ),
            count=check_count("draws", draws, least=2),
            inner_count=check_count("inner_draws", inner_draws, least=2, most=100_000),
            seed=check_count("seed", seed, least=0),
            jobs=jobs,
            drop_explosive=explosive == "drop",
        )
        numbers = draws * (self._task.estimate.size + fit._systems.coefficients[0, ..., 0].size)
        require(
            numbers <= MAX_NUMBERS,
            f"{draws:,} draws would hold {numbers:,} numbers, past the limit of {MAX_NUMBERS:,}",
        )
        length = MovingBlocks.default_length(fit.nobs) if block_length is None else block_length
        blocks = MovingBlocks(check_count("block_length", length, most=max(fit.nobs - 1, 1)))
        self._resamplers = {"residual": Residual(), "wild": Wild(), "block": blocks}
        self._draws: dict[Source, Draws] = {}

    def draws(self, source: str = "residual") -> Draws:
        """``residual``, ``wild``, ``block`` or ``monte_carlo``; add ``:fixed_beta`` to keep β."""
        return self._from(parse_source(source))

    def band(self, method: Method = "hall", level: float = 0.95) -> xr.Dataset:
        """``estimate``, ``lower``, ``upper``, and the failed, explosive and inexact draws.

        ``method`` is a name such as ``"hall"`` or ``"standard:wild"``, a function
        ``rule(draws, level)`` that returns the two limits, or a pair such as ``(rule, "wild")``.
        """
        check_level(level)
        require(
            level > 0.2, f"a band's level is its confidence, as 0.95; did you mean {1 - level:g}?"
        )
        rule, source = parse_method(method)
        draws = self._from(source)
        found = rule(draws, level)
        if not isinstance(found, Limits):
            lower, upper = found
            found = Limits(np.asarray(lower), np.asarray(upper), draws.failed, draws.explosive)
        estimate, quantity = self._task.estimate, self._task.quantity
        require(
            found.lower.shape == found.upper.shape == estimate.shape,
            f"a rule must return two arrays of shape {estimate.shape}, like draws.estimate",
        )
        require(not (found.lower > found.upper).any(), "a rule must return the lower limits first")
        values: dict[str, Array] = dict(zip(_FIELDS, map(np.array, (estimate, *found))))
        band = _band_template(quantity.responses, quantity.shocks, quantity.horizon).copy(
            data=values
        )
        band.attrs = {
            "level": level,
            "quantity": "variance_share" if quantity.shares else "impulse_response",
        }
        return band

    def bands(self, methods: Methods, level: float = 0.95) -> xr.Dataset:
        """Several bands along a dimension ``method``, from names or a dict of named methods."""
        named = by_name(methods)
        found = [self.band(method, level) for method in named.values()]
        joined = xr.concat(found, "method", data_vars=list(_FIELDS[1:]))
        return joined.assign_coords(method=list(named))

    def __deepcopy__(self, memo: object) -> "Intervals":
        """Nothing here can be changed, so the methods of a study share one object and its draws."""
        return self

    def _from(self, source: Source) -> Draws:
        specification = self._task.fit._specification
        require_defined(
            source.name != "monte_carlo" or not specification.equations,
            "Monte Carlo integration needs the same regressors in every equation; bootstrap a "
            "subset model",
        )
        source = Source(source.name, source.fix_beta or specification.relations.all_known)
        if source not in self._draws:
            self._draws[source] = Draws(
                self._task, source.name, self._resamplers.get(source.name), source.fix_beta
            )
        return self._draws[source]


_FIELDS = ("estimate", "lower", "upper", "failed_draws", "explosive_draws", "inexact_draws")


@lru_cache(maxsize=32)
def _band_template(responses: tuple[str, ...], shocks: tuple[str, ...], horizon: int) -> xr.Dataset:
    paths = template(responses, shocks, horizon, "band")
    return xr.Dataset(dict(zip(_FIELDS, (paths, paths, paths, 0, 0, 0))))
