"""The sample in terms of its structural shocks."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.lanes import pack, unpack
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.kernels.recursion import simulate
from simstudy.var.kernels.shape import offsets
from simstudy.var.systems import first


def structural_shocks(fit: Estimation, impact: Array, names: Sequence[str]) -> xr.DataArray:
    coords = {"time": fit.times, "shock": list(names)}
    return xr.DataArray(_shocks(fit, impact), coords, list(coords), name="structural_shock")


def historical_decomposition(fit: Estimation, impact: Array, names: Sequence[str]) -> xr.DataArray:
    errors = _errors_by_shock(fit, impact, names)
    specification = fit.specification
    p = fit.specification.shape.lags
    k = len(fit.form.variables)
    terms = specification.terms.values
    series = np.zeros((len(errors), k, p + fit.nobs))
    series[:, :, p:] = np.array(list(errors.values())).mT
    caused = pack(series)
    baseline = fit.rows.packed.copy()
    baseline[:, :, p:] = 0
    simulate(fit.form.system.coefficients, np.zeros_like(terms), specification.shape, caused)
    simulate(fit.form.system.coefficients, terms, specification.shape, baseline)
    parts = np.r_[unpack(baseline, 1), unpack(caused, len(errors))][:, :, p:].mT
    return _labelled(fit, parts, ["baseline", *errors], "historical_decomposition")


def permanent_components(fit: Estimation, impact: Array, names: Sequence[str]) -> xr.DataArray:
    """Granger's representation: C times the sums of errors and terms, from the initial values."""
    errors = _errors_by_shock(fit, impact, names)
    specification = fit.specification
    coefficients = fit.form.coefficients
    shape = specification.shape
    k = len(fit.form.variables)
    p = fit.specification.shape.lags
    multiplier = first(fit.form.system.multipliers)
    y = fit.rows.values()[0]
    gammas = coefficients[:, shape.outside : offsets(shape)[0]].reshape(k, p - 1, k)
    initial = y[p - 1] - np.einsum("ilj,lj->i", gammas, y[: p - 1][::-1])
    drift = specification.terms.values[: shape.outside].T @ coefficients[:, : shape.outside].T
    parts = np.array([initial + drift.cumsum(axis=0), *(e.cumsum(axis=0) for e in errors.values())])
    parts = parts @ multiplier.T
    # The relations' means belong to the trend, so that the transitory part is centred on zero.
    polynomial = [
        at for at, name in enumerate(specification.term_names) if name in ("const", "trend")
    ]
    rows = sorted({*polynomial, *range(shape.outside, len(specification.term_names))})
    if rows:
        level = specification.terms.values[rows].T
        parts[0] += level @ np.linalg.lstsq(level, y[p:] - parts.sum(axis=0))[0]
    return _labelled(fit, parts, ["baseline", *errors], "permanent_component")


def _shocks(fit: Estimation, impact: Array) -> Array:
    sigma = fit.form.sigma
    sd = np.sqrt(sigma.diagonal())
    residuals = fit.residuals / sd
    scaled = impact / sd[:, None]
    if impact.shape[1] == len(sd):
        return np.linalg.solve(scaled, residuals.T).T
    return residuals @ np.linalg.solve(sigma / np.outer(sd, sd), scaled)


def _errors_by_shock(fit: Estimation, impact: Array, names: Sequence[str]) -> dict[str, Array]:
    require(
        not {"baseline", "unidentified"} & set(names),
        "rename the shock 'baseline' or 'unidentified'",
    )
    shocks = _shocks(fit, impact)
    errors = {name: np.outer(shocks[:, j], impact[:, j]) for j, name in enumerate(names)}
    if len(names) < len(fit.form.variables):
        errors["unidentified"] = fit.residuals - shocks @ impact.T
    return errors


def _labelled(fit: Estimation, parts: Array, components: list[str], name: str) -> xr.DataArray:
    coords = {
        "component": components,
        "time": fit.times,
        "variable": list(fit.form.variables),
    }
    return xr.DataArray(parts, coords, list(coords), name=name).transpose(
        "time", "variable", "component"
    )
