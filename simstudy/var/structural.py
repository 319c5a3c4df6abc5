"""An identified VAR, and what comes out of it."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, require
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.identification import decomposition
from simstudy.var.identification.bound import Identification
from simstudy.var.identification.instrument.first_stage import FirstStage
from simstudy.var.identification.instrument.scheme import instrument_of
from simstudy.var.identification.quantities import Combinations, Form
from simstudy.var.identification.scheme import Scheme
from simstudy.var.reduced_form import ReducedForm
from simstudy.var.systems import first


class Model(Protocol):
    """What is identified: a fit, or a stated process, which has no ``estimation``."""

    @property
    def form(self) -> ReducedForm: ...

    @property
    def estimation(self) -> Estimation | None: ...


def needs_data(purpose: str) -> SimstudyError:
    return SimstudyError(f"{purpose} can only come from a model fitted to data")


class StructuralVar:
    """A structural VAR (SVAR) or VECM: the result of ``identify``.

    Attributes
    ----------
    model
        The reduced form: a fit or a process.
    shocks
        The shocks' names.
    identification
        The scheme bound to the model, which also identifies batches of draws.
    """

    def __init__(
        self,
        model: Model,
        scheme: Scheme | str,
        size: float | Mapping[str, Any] | None,
        allow_near_unit_root: bool,
    ) -> None:
        self.model = model
        self._form = model.form
        nobs = model.estimation.nobs if model.estimation and not allow_near_unit_root else None
        self.identification = Identification(model.form, scheme, size, nobs, model.estimation)
        self._solver = self.identification.solver
        self.shocks = self._solver.shocks

    @property
    def impact(self) -> xr.DataArray:
        """B: each shock's effect on each variable in the same period."""
        return self._matrix("impact", self.identification.impacts(self._form.system)[0].copy())

    @property
    def long_run(self) -> xr.DataArray:
        """CB: the effects on the levels in the long run; at full rank, the accumulated effects."""
        self.identification.require_long_run()
        impact = self.impact.to_numpy()
        multiplier = first(self._form.system.multipliers)
        values = multiplier @ impact
        noise = 1e-11 * (np.abs(multiplier) @ np.abs(impact))
        return self._matrix("long_run", np.where(np.abs(values) < noise, 0, values))

    @property
    def parameters(self) -> xr.Dataset:
        """A and B of an AB or Sims–Bernanke model, with their standard errors."""
        if self._solver.parameters is None:
            raise SimstudyError("only ab_model and sims_bernanke have the matrices A and B")
        found = self._solver.parameters(self._fit("standard errors").nobs)
        names = list(self._form.variables)
        return xr.Dataset(
            {
                k: (("equation", "variable" if k[0] == "A" else "shock"), v)
                for k, v in found.items()
            },
            {"equation": names, "variable": names, "shock": list(self.shocks)},
        )

    @property
    def first_stage(self) -> FirstStage:
        """The strength of the external instrument: its F and Wald statistics, and a verdict."""
        return instrument_of(self.identification.inputs).first_stage

    def responses(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """The impulse response functions.

        Parameters
        ----------
        horizon : int
            The last horizon; 0 is the impact.
        form : {"level", "difference", "accumulated"}
            Of the variables as given, of their differences, or of their running sums.
        combinations : dict, optional
            Weighted sums of variables to add, as ``{"real rate": {"R": 1, "dp": -1}}``.

        Returns
        -------
        DataArray
            By response, shock and horizon.

        References
        ----------
        Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.

        Examples
        --------
        >>> from statsmodels.datasets import macrodata
        >>> from simstudy import var
        >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
        >>> responses = var.fit_var(data, lags=4).identify("cholesky").responses(4)
        >>> print(responses.sel(shock="tbilrate").to_pandas().round(2))
        horizon     0     1     2     3     4
        response
        infl      0.0  0.46  0.20  0.34  0.32
        unemp     0.0 -0.03 -0.04 -0.05 -0.07
        tbilrate  0.7  0.65  0.46  0.57  0.58
        """
        return self._point(horizon, form, combinations, shares=False)

    def variance_shares(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """The forecast error variance decomposition: each shock's share.

        Parameters
        ----------
        horizon : int
            The last horizon; h is the (h + 1)-step forecast.
        form : {"level", "difference", "accumulated"}
            Of the variables as given, of their differences, or of their running sums.
        combinations : dict, optional
            Weighted sums of variables to add, as ``{"real rate": {"R": 1, "dp": -1}}``.

        Returns
        -------
        DataArray
            By response, shock and horizon.

        References
        ----------
        Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.

        Examples
        --------
        >>> from statsmodels.datasets import macrodata
        >>> from simstudy import var
        >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
        >>> shares = var.fit_var(data, lags=4).identify("cholesky").variance_shares(12)
        >>> print(shares.sel(horizon=12).to_pandas().round(2))
        shock     infl  unemp  tbilrate
        response
        infl      0.92   0.03      0.05
        unemp     0.20   0.77      0.04
        tbilrate  0.37   0.19      0.45
        """
        return self._point(horizon, form, combinations, shares=True)

    def structural_shocks(self) -> xr.DataArray:
        """The shocks of each period, in standard deviations.

        Returns
        -------
        DataArray
            By time and shock.
        """
        return decomposition.structural_shocks(
            self._fit("shocks"), self._orthogonal_impact(), self.shocks
        )

    def historical_decomposition(self) -> xr.DataArray:
        """The data as the sum of a ``baseline`` without shocks and each shock's contribution.

        Shocks that the scheme does not identify are together under ``unidentified``.

        Returns
        -------
        DataArray
            By time, variable and component.
        """
        fit = self._fit("a historical decomposition")
        return decomposition.historical_decomposition(fit, self._orthogonal_impact(), self.shocks)

    def permanent_components(self) -> xr.DataArray:
        """The common trends: a ``baseline`` and each shock's accumulated long-run effect.

        The data less their sum is the transitory component.

        Returns
        -------
        DataArray
            By time, variable and component.

        References
        ----------
        King, Plosser, Stock and Watson (1991), American Economic Review 81, 819–840.
        """
        fit = self._fit("permanent components")
        is_reduced = self._form.system.rank < len(self._form.variables)
        require(is_reduced, "a model of full rank has no permanent components")
        self.identification.require_long_run()
        return decomposition.permanent_components(fit, self._orthogonal_impact(), self.shocks)

    def like(
        self, model: Model, *, instrument: Any = None, series: Mapping[str, Any] | None = None
    ) -> "StructuralVar":
        """Identify another model in the same way, even if it has a root near one.

        Parameters
        ----------
        model : Model
            A fit or a process with the same variables, such as ``model.refit(data)``.
        instrument
            Short for ``series={"instrument": instrument}``.
        series : dict, optional
            If the scheme has outside series and the model other data, the series that go with
            those data, by name.

        Returns
        -------
        StructuralVar
            That model under this scheme and size.
        """
        ours = self.identification
        given = dict(series or {})
        if instrument is not None:
            require(
                "instrument" in ours.inputs.columns, "this model is not identified by an instrument"
            )
            given["instrument"] = instrument
        scheme = ours.scheme_with(self._series_for(model, given))
        return StructuralVar(model, scheme, ours.size, allow_near_unit_root=True)

    def __repr__(self) -> str:
        shown = [self.impact, *([self.long_run] if self._solver.uses_long_run else [])]
        tables = (
            f"{m.name}\n{m.to_pandas().to_string(float_format='{:.4g}'.format)}" for m in shown
        )
        return "\n\n".join([*tables, *self.identification.inputs.summary()])

    def _series_for(self, model: Model, given: dict[str, Any]) -> dict[str, Any]:
        """Outside series go with this sample's shocks, and say nothing of another's."""
        own = self.identification.inputs.columns
        for name in given:
            require(name in own, f"the scheme has no series {name!r}")
        lacking = [name for name in own if name not in given]
        if lacking and model.estimation:
            name = lacking[0]
            argument = "instrument=..." if name == "instrument" else f"series={{{name!r}: ...}}"
            require(
                np.array_equal(model.estimation.sample.values, self._fit("series").sample.values),
                f"other data need their own {name}: pass it as like(model, {argument})",
            )
        return {**own, **given}

    def _point(
        self, horizon: int, form: Form, combinations: Combinations, shares: bool
    ) -> xr.DataArray:
        quantity = self.identification.quantity(horizon, form, combinations, shares)
        values = self.identification.evaluate(quantity, self._form.system)
        return quantity.labelled(values[..., 0].copy())

    def _fit(self, purpose: str) -> Estimation:
        if self.model.estimation is None:
            raise needs_data(purpose)
        return self.model.estimation

    def _orthogonal_impact(self) -> Array:
        require(
            self._solver.orthogonal,
            "this needs structural shocks, not forecast-error impulses; the impacts B of a scheme "
            "of your own must have B′Σ⁻¹B = I",
        )
        return self.identification.unit_impact

    def _matrix(self, name: str, values: Array) -> xr.DataArray:
        coords = {"response": list(self._form.variables), "shock": list(self.shocks)}
        return xr.DataArray(values, coords, name=name)
