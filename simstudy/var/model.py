"""What a fitted VAR and a stated one share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification.scheme import Scheme
from simstudy.var.reduced_form import ReducedForm
from simstudy.var.structural import StructuralVar
from simstudy.var.systems import companion, first


class VarModel:
    """A reduced form: Δy_t = αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + other terms + u_t."""

    estimation: Estimation | None = None

    def __init__(self, form: ReducedForm) -> None:
        self.form = form
        self.variables = form.variables

    @property
    def lags(self) -> int:
        """Counted in levels."""
        return self.form.system.shape.lags

    @property
    def rank(self) -> int:
        """The rank of αβ′; the number of variables for a VAR in levels."""
        return self.form.system.rank

    @property
    def lag_matrices(self) -> xr.DataArray:
        """A_1 … A_p of the system in levels."""
        names = list(self.variables)
        coords = {"lag": range(1, self.lags + 1), "equation": names, "variable": names}
        return xr.DataArray(self.form.lag_matrices, coords, name="lag_matrices")

    @property
    def sigma(self) -> xr.DataArray:
        """The covariance of the reduced-form errors."""
        coords = {"equation": list(self.variables), "variable": list(self.variables)}
        return xr.DataArray(self.form.sigma, coords, name="sigma")

    @property
    def alpha(self) -> xr.DataArray:
        """The loadings α: how each equation adjusts to each relation."""
        coords = {"equation": list(self.variables), "relation": list(self.form.relation_names)}
        return xr.DataArray(first(self.form.system.alpha), coords, name="alpha")

    @property
    def beta(self) -> xr.DataArray:
        """The relations as columns: the variables' weights, then those of the inside terms."""
        values = np.roll(first(self.form.system.relations).T, -len(self.form.inside), axis=0)
        coords = {
            "variable": [*self.variables, *self.form.inside],
            "relation": list(self.form.relation_names),
        }
        return xr.DataArray(values, coords, name="beta")

    @property
    def roots(self) -> Array:
        """The companion matrix's eigenvalues, from the largest modulus down."""
        roots = np.linalg.eigvals(companion(self.form.lag_matrices))
        return roots[np.argsort(-np.abs(roots), kind="stable")]

    def identify(
        self,
        scheme: Scheme | str = "cholesky",
        *,
        size: float | Mapping[str, Any] | None = None,
        allow_near_unit_root: bool = False,
    ) -> StructuralVar:
        """Identify structural shocks, which makes the model a structural VAR.

        Parameters
        ----------
        scheme : Scheme or str
            A scheme, or the name of one that needs no arguments: ``"cholesky"``,
            ``"blanchard_quah"`` (also ``"long-run"``), ``"common_trends"`` or ``"forecast_error"``.
        size : float or dict, optional
            Shocks are one standard deviation unless scaled. A number is the value that each shock's
            ``positive`` effect takes. A dict gives a shock such a number, or ``(effect, number)``.
        allow_near_unit_root : bool
            Go on with long-run restrictions although an estimated root is within 5/T of one.

        Returns
        -------
        StructuralVar
            With ``responses``, ``variance_shares`` and the shocks' history.

        Examples
        --------
        >>> from statsmodels.datasets import macrodata
        >>> from simstudy import var
        >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
        >>> structural = var.fit_var(data, lags=4).identify("cholesky")
        >>> print(structural.impact.to_pandas().round(2))
        shock     infl  unemp  tbilrate
        response
        infl      2.23   0.00       0.0
        unemp    -0.03   0.23       0.0
        tbilrate  0.26  -0.30       0.7
        """
        return StructuralVar(self, scheme, size, allow_near_unit_root)
