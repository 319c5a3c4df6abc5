"""Fit a VAR or VECM."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import check_choice, require
from simstudy.var.estimation.coefficients import coefficient_table
from simstudy.var.estimation.equations import SubsetEstimator
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.estimation.specification import Options, Specification, specify
from simstudy.var.model import VarModel
from simstudy.var.sample import ObservedData, as_sample
from simstudy.var.structural import StructuralVar, needs_data
from simstudy.var.terms import Deterministic, Term


def fit_var(
    data: Any,
    lags: int,
    *,
    rank: int | None = None,
    deterministic: Deterministic = "constant",
    seasonal: bool | int = False,
    terms: Sequence[Term] = (),
    beta: Any = None,
    beta_span: Any = None,
    stationary: Sequence[str] = (),
    normalise: Sequence[str] = (),
    equations: Mapping[str, Sequence[str]] | None = None,
    estimator: SubsetEstimator | None = None,
    instruments: Sequence[str] | None = None,
    dof_correction: bool | None = None,
    names: Sequence[str] | None = None,
) -> "VarFit":
    """Fit a vector autoregression (VAR) or a vector error correction model (VECM).

    The model is Γ₀Δy_t = αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + other terms + u_t.

    Parameters
    ----------
    data : DataFrame or array_like
        A DataFrame or array with a column for each variable, in levels.
    lags : int
        Counted in levels, so 1 means no lagged differences.
    rank : int, optional
        Of αβ′. The default, full rank, is a VAR in levels; 0 is a VAR in differences.
    deterministic : {"none", "restricted_constant", "constant", "restricted_trend", "trend"}
        One of Johansen's five cases.
    seasonal : bool or int
        Centred seasonal dummies: True to take their number from the dates, or the number.
    terms : list of Term
        Dummies and unmodelled series: ``step``, ``impulse``, ``ramp`` and ``exogenous``.
    beta
        Known relations: a dict of weights, a list of such dicts, or a matrix's columns. If they are
        fewer than ``rank``, the others are estimated.
    beta_span
        Vectors, given like ``beta``, whose span holds the estimated relations: β = Hφ.
    stationary : list of str
        Variables that are a relation by themselves. They count towards ``rank``, and their
        relations have no inside terms.
    normalise : list of str
        The variables whose weight is one in the estimated relations; by default the first ones.
    equations : dict, optional
        A subset model: for each variable, the key ``"d.x"`` with a list of regressors such as
        ``"ec1"``, ``"d.z.L2"``, the current ``"d.z"``, or a term's name. Stationary variables, and
        all variables at full rank, can be named in levels: ``"x"``, ``"x.L1"``. Every equation has
        the unrestricted constant, trend and seasonal dummies. β comes from the unrestricted model.
    estimator : {"ols", "sur", "3sls"}, optional
        For a subset model: ``"ols"``, one-step ``"sur"``, or iterated ``"3sls"``. The default is
        SUR, and 3SLS if there are current regressors.
    instruments : list of str, optional
        For 3SLS, beside the equations' predetermined regressors. By default all that the
        unrestricted model has.
    dof_correction : bool, optional
        Divide Σ by T less the regressors. By default only in an unrestricted model of full rank.
    names : list of str, optional
        The variables' names, if ``data`` has none. The default is y1, y2, …

    Returns
    -------
    VarFit
        The reduced form. Its ``identify`` gives a structural VAR.

    References
    ----------
    Johansen (1995), Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from simstudy import var
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> fit = var.fit_var(data, lags=2, rank=1)
    >>> print(fit.beta.to_pandas().round(2))
    relation   ec1
    variable
    lrm       1.00
    lry      -0.89
    ibo       4.22
    """
    options = Options(
        lags=lags,
        rank=rank,
        deterministic=deterministic,
        seasonal=seasonal,
        terms=terms,
        beta=beta,
        beta_span=beta_span,
        stationary=stationary,
        normalise=normalise,
        equations=equations,
        estimator=estimator,
        instruments=instruments,
        dof_correction=dof_correction,
    )
    sample = as_sample(data, names)
    return VarFit(sample, specify(sample, options))


def fit_of(structural: StructuralVar, purpose: str) -> "VarFit":
    """The fit behind an identified model; a stated process has none."""
    if not isinstance(structural.model, VarFit):
        raise needs_data(purpose)
    return structural.model


class VarFit(VarModel):
    """The result of ``fit_var``. ``estimation`` has the same in arrays, for methods built on it."""

    estimation: Estimation

    def __init__(self, sample: ObservedData, specification: Specification) -> None:
        self.estimation = Estimation(sample, specification)
        super().__init__(self.estimation.form)

    @property
    def nobs(self) -> int:
        """T, the rows in the estimation sample."""
        return self.estimation.specification.nobs

    @property
    def data(self) -> pd.DataFrame:
        """The variables as they were given, the first lags included."""
        return pd.DataFrame(
            self.estimation.sample.values,
            self.estimation.sample.dates,
            list(self.variables),
            copy=True,
        )

    @property
    def residuals(self) -> xr.DataArray:
        """Of the reduced form."""
        coords = {"time": self.estimation.times, "variable": list(self.variables)}
        return xr.DataArray(self.estimation.residuals.copy(), coords, name="residuals")

    @property
    def loglikelihood(self) -> float:
        """The Gaussian log likelihood, given the first rows."""
        k = len(self.variables)
        return float(
            -self.nobs / 2 * (k * (1 + np.log(2 * np.pi)) + self.estimation.log_determinant)
        )

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each equation's estimates with standard errors that take β as known."""
        return coefficient_table(
            self.estimation.specification, self.form.system, self.estimation.factor
        )

    def refit(self, data: Any = None, **changes: Any) -> "VarFit":
        """The same model on other data, or with other options.

        Parameters
        ----------
        data : DataFrame or array_like, optional
            Of the same shape; by default the fit's own.
        **changes
            Options of ``fit_var``.

        Returns
        -------
        VarFit
            The new fit.
        """
        sample = self.estimation.sample
        specification = self.estimation.specification
        if isinstance(data, pd.DataFrame) and not isinstance(data.columns, pd.RangeIndex):
            data = data.rename(columns=str)
            for name in self.variables:
                check_choice("column", name, data.columns)
            data = data[list(self.variables)]
        if data is not None:
            sample = sample._replace(values=as_sample(data, self.variables).values)
            require(
                sample.values.shape == self.estimation.sample.values.shape,
                f"the new data must have the shape {self.estimation.sample.values.shape}",
            )
        for name in changes:
            check_choice("option", name, vars(specification.options))
        if changes:
            specification = specify(sample, dataclasses.replace(specification.options, **changes))
        return VarFit(sample, specification)

    def __repr__(self) -> str:
        specification = self.estimation.specification
        dates = self.estimation.sample.dates
        k = len(self.variables)
        kind = {k: "VAR in levels", 0: "VAR in differences"}.get(
            self.rank, f"VECM of rank {self.rank}"
        )
        if specification.equations:
            kind = f"Subset {kind} by {specification.estimator.upper()}"
        table = self.coefficients["estimate"].unstack("equation", sort=False)
        parts = [
            f"{kind}, {self.lags} lags in levels, {specification.options.deterministic}; "
            f"{self.nobs} observations from {dates[-self.nobs]} to {dates[-1]}",
            *(
                [self.beta.to_pandas().to_string(float_format="{:.4g}".format)]
                if 0 < self.rank < k
                else []
            ),
            table.to_string(float_format="{:.4g}".format, na_rep=""),
        ]
        return "\n\n".join(parts)
