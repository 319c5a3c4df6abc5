"""An identified VAR, and what comes out of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, check_choice, require
from simstudy._core.types import Array
from simstudy.var import history
from simstudy.var.fit import VarFit
from simstudy.var.identification.named import BY_NAME
from simstudy.var.identification.orientation import Orientation
from simstudy.var.identification.roots import check_roots
from simstudy.var.identification.scheme import Scheme
from simstudy.var.model import VarModel
from simstudy.var.quantities import Combinations, Form, Quantity, describe_quantity
from simstudy.var.systems import Systems, first


class StructuralVar:
    """The result of ``identify``. ``model`` is the reduced form, and ``shocks`` are the names."""

    def __init__(
        self,
        model: VarModel,
        scheme: Scheme | str,
        size: float | Mapping[str, Any] | None,
        allow_near_unit_root: bool,
    ) -> None:
        self.model = model
        self._arguments = (scheme, size)
        self._near_is_fine = allow_near_unit_root
        if not isinstance(scheme, Scheme):
            check_choice("scheme", scheme, BY_NAME)
            scheme = BY_NAME[scheme]()
        self._solver = scheme._bind(model.variables, model._systems, self._check_roots)
        self.shocks = self._solver.shocks
        self._impacts = Orientation(self._solver, model.variables, size)
        if self._impacts.sizes_use_long_run:
            self._check_roots()
        self._unit_impact = self._impacts.checked(model._systems)

    @property
    def impact(self) -> xr.DataArray:
        """B: each shock's effect on each variable in the same period."""
        return self._matrix("impact", first(self._impacts(self.model._systems)))

    @property
    def long_run(self) -> xr.DataArray:
        """CB: the effects on the levels in the long run; at full rank, the accumulated effects."""
        self._check_roots()
        impact = self.impact.to_numpy()
        multiplier = first(self.model._systems.multipliers)
        values = multiplier @ impact
        noise = 1e-11 * (np.abs(multiplier) @ np.abs(impact))
        return self._matrix("long_run", np.where(np.abs(values) < noise, 0, values))

    @property
    def parameters(self) -> xr.Dataset:
        """A and B of an AB or Sims–Bernanke model, with their standard errors."""
        if self._solver.parameters is None:
            raise SimstudyError("only ab_model and sims_bernanke have the matrices A and B")
        found = self._solver.parameters(self._fit("standard errors").nobs)
        names = list(self.model.variables)
        return xr.Dataset(
            {
                k: (("equation", "variable" if k[0] == "A" else "shock"), v)
                for k, v in found.items()
            },
            {"equation": names, "variable": names, "shock": list(self.shocks)},
        )

    def responses(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """Responses from horizon 0: of the data as given, differenced or accumulated.

        ``combinations`` adds weighted sums of variables, as ``{"real rate": {"R": 1, "dp": -1}}``.
        """
        return self._point(self._quantity(horizon, form, combinations, shares=False))

    def variance_shares(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """Each shock's share of the forecast error variance.

        Horizon h is the (h + 1)-step forecast.
        """
        return self._point(self._quantity(horizon, form, combinations, shares=True))

    def structural_shocks(self) -> xr.DataArray:
        """The shocks of each period, in standard deviations."""
        return history.structural_shocks(
            self._fit("shocks"), self._orthogonal_impact(), self.shocks
        )

    def historical_decomposition(self) -> xr.DataArray:
        """The data as the sum of a ``baseline`` without shocks and each shock's contribution.

        Shocks that the scheme does not identify are together under ``unidentified``.
        """
        fit = self._fit("a historical decomposition")
        return history.historical_decomposition(fit, self._orthogonal_impact(), self.shocks)

    def permanent_components(self) -> xr.DataArray:
        """The common trends: a ``baseline`` and each shock's accumulated long-run effect.

        The data less their sum is the transitory component.
        """
        fit = self._fit("permanent components")
        require(fit.rank < len(fit.variables), "a model of full rank has no permanent components")
        self._check_roots()
        return history.permanent_components(fit, self._orthogonal_impact(), self.shocks)

    def __repr__(self) -> str:
        shown = [self.impact, *([self.long_run] if self._solver.uses_long_run else [])]
        tables = (
            f"{m.name}\n{m.to_pandas().to_string(float_format='{:.4g}'.format)}" for m in shown
        )
        return "\n\n".join(tables)

    def _like(self, model: VarModel) -> "StructuralVar":
        """The same identification of another model."""
        return StructuralVar(model, *self._arguments, allow_near_unit_root=True)

    def _quantity(
        self, horizon: int, form: Form, combinations: Combinations, shares: bool
    ) -> Quantity:
        require(
            self._solver.orthogonal or not shares,
            "variance shares need uncorrelated shocks, which forecast-error impulses are not",
        )
        return describe_quantity(
            self.model.variables, self.shocks, horizon, form, combinations, shares
        )

    def _evaluate(self, quantity: Quantity, systems: Systems) -> Array:
        return quantity.of(systems, self._impacts(systems, scaled=not quantity.shares))

    def _point(self, quantity: Quantity) -> xr.DataArray:
        return quantity.labelled(self._evaluate(quantity, self.model._systems)[..., 0].copy())

    def _check_roots(self) -> None:
        nobs = self.model.nobs if isinstance(self.model, VarFit) else None
        check_roots(self.model._systems, self.model.variables, None if self._near_is_fine else nobs)

    def _fit(self, purpose: str) -> VarFit:
        if not isinstance(self.model, VarFit):
            raise SimstudyError(f"{purpose} can only come from a model fitted to data")
        return self.model

    def _orthogonal_impact(self) -> Array:
        require(
            self._solver.orthogonal, "this needs structural shocks, not forecast-error impulses"
        )
        return self._unit_impact

    def _matrix(self, name: str, values: Array) -> xr.DataArray:
        coords = {"response": list(self.model.variables), "shock": list(self.shocks)}
        return xr.DataArray(values, coords, name=name)
