"""The Wold form of a linear process: what a VAR with infinitely many lags would estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError
from simstudy._core.types import Array
from simstudy.var.identification.bound import Identification
from simstudy.var.identification.quantities import Combinations, Form, Quantity
from simstudy.var.identification.scheme import Scheme
from simstudy.var.processes.kalman import innovations_form, long_var_stand_in
from simstudy.var.processes.start import stable_radius
from simstudy.var.processes.state_form import StateForm


def weighted_paths(form: StateForm, quantity: Quantity) -> Array:
    """The responses that ``quantity`` describes, as (response, shock, horizon)."""
    paths = np.tensordot(quantity.weights, form.responses(quantity.horizon), axes=1)
    if quantity.form == "difference":
        return np.diff(paths, prepend=0)
    return paths.cumsum(axis=2) if quantity.form == "accumulated" else paths


def shares_of(paths: Array, all_paths: Array) -> Array:
    """The shares of some shocks in the variance from all; NaN while that variance is zero."""
    total = np.square(all_paths).cumsum(axis=2).sum(axis=1, keepdims=True)
    return np.square(paths).cumsum(axis=2) / np.where(total > 0, total, np.nan)


class IdentifiedProcess:
    """A process's one-step forecast errors, identified by a scheme.

    Attributes
    ----------
    shocks
        The shocks' names.
    identification
        The scheme, bound to the covariance and long-run effects of the Wold form.
    """

    def __init__(
        self,
        form: StateForm,
        variables: Sequence[str],
        scheme: Scheme | str,
        size: float | Mapping[str, Any] | None,
    ) -> None:
        self._variables = list(variables)
        self._wold, self._sigma = innovations_form(form)
        stand_in = long_var_stand_in(self._wold, self._sigma, tuple(variables))
        roots = np.linalg.eigvals(self._wold.transition)
        unstable = (np.abs(roots) > stable_radius(roots)).sum()
        trends = len(variables) - stand_in.system.rank
        bind = _WithLongRun if unstable == trends else _WithoutLongRun
        self.identification = bind(stand_in, scheme, size, None)
        self.shocks = self.identification.solver.shocks
        self._impact = self.identification.impacts(stand_in.system)[0]

    @property
    def impact(self) -> xr.DataArray:
        """Each shock's effect on each variable in the same period."""
        coords = {"response": self._variables, "shock": list(self.shocks)}
        return xr.DataArray(self._impact.copy(), coords, name="impact")

    def responses(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """Responses from horizon 0, with the options of ``StructuralVar.responses``."""
        quantity = self.identification.quantity(horizon, form, combinations, shares=False)
        return quantity.labelled(self._paths(self._impact, quantity))

    def variance_shares(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """Each shock's share of the variance of the (h + 1)-step forecast error."""
        quantity = self.identification.quantity(horizon, form, combinations, shares=True)
        paths = self._paths(self.identification.unit_impact, quantity)
        if len(self.shocks) == len(self._variables):
            return quantity.labelled(shares_of(paths, paths))
        all_paths = self._paths(np.linalg.cholesky(self._sigma), quantity)
        return quantity.labelled(shares_of(paths, all_paths))

    def _paths(self, impact: Array, quantity: Quantity) -> Array:
        shocked = replace(
            self._wold, impact=self._wold.impact @ impact, direct=self._wold.direct @ impact
        )
        return weighted_paths(shocked, quantity)


class _WithLongRun(Identification):
    def require_long_run(self) -> None:
        """The process has such effects; the roots of its stand-in mean nothing."""


class _WithoutLongRun(Identification):
    def require_long_run(self) -> None:
        raise SimstudyError(
            "long-run effects are not defined: the process has an explosive, seasonal or "
            "repeated unit root"
        )
