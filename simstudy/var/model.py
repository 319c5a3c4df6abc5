"""What a fitted VAR and a stated one share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.var.systems import Systems, companion, first, lag_matrices

if TYPE_CHECKING:
    from simstudy.var.identification.scheme import Scheme
    from simstudy.var.structural import StructuralVar


class VarModel:
    """A reduced form: Δy_t = αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + other terms + u_t."""

    variables: tuple[str, ...]
    _systems: Systems
    _inside: tuple[str, ...]
    _relation_names: tuple[str, ...]

    @property
    def lags(self) -> int:
        """Counted in levels."""
        return self._systems.shape.lags

    @property
    def rank(self) -> int:
        return self._systems.rank

    @property
    def lag_matrices(self) -> xr.DataArray:
        """A_1 … A_p of the system in levels."""
        names = list(self.variables)
        coords = {"lag": range(1, self.lags + 1), "equation": names, "variable": names}
        return xr.DataArray(self._lag_matrices(), coords, name="lag_matrices")

    @property
    def sigma(self) -> xr.DataArray:
        """The covariance of the reduced-form errors."""
        coords = {"equation": list(self.variables), "variable": list(self.variables)}
        return xr.DataArray(first(self._systems.sigma), coords, name="sigma")

    @property
    def alpha(self) -> xr.DataArray:
        coords = {"equation": list(self.variables), "relation": list(self._relation_names)}
        return xr.DataArray(first(self._systems.alpha), coords, name="alpha")

    @property
    def beta(self) -> xr.DataArray:
        """The relations as columns: the variables' weights, then those of the inside terms."""
        values = np.roll(first(self._systems.relations).T, -len(self._inside), axis=0)
        coords = {
            "variable": [*self.variables, *self._inside],
            "relation": list(self._relation_names),
        }
        return xr.DataArray(values, coords, name="beta")

    @property
    def roots(self) -> Array:
        """The companion matrix's eigenvalues, from the largest modulus down."""
        roots = np.linalg.eigvals(companion(self._lag_matrices()))
        return roots[np.argsort(-np.abs(roots), kind="stable")]

    def identify(
        self,
        scheme: "Scheme | str" = "cholesky",
        *,
        size: float | Mapping[str, Any] | None = None,
        allow_near_unit_root: bool = False,
    ) -> "StructuralVar":
        """Identify structural shocks.

        Parameters
        ----------
        scheme
            A scheme, or ``"cholesky"``, ``"long-run"``, ``"common-trends"`` or
            ``"forecast-error"``.
        size
            Shocks are one standard deviation unless scaled. A number is the value that each shock's
            ``positive`` effect takes. A dict gives a shock such a number, or ``(effect, number)``.
        allow_near_unit_root
            Go on with long-run restrictions although an estimated root is within 5/T of one.
        """
        from simstudy.var.structural import StructuralVar

        return StructuralVar(self, scheme, size, allow_near_unit_root)

    def _lag_matrices(self) -> Array:
        return lag_matrices(first(self._systems.coefficients), self._systems.shape)
