"""Bias and RMSE by horizon, with one line for all the bands that surround the same estimate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.measures.reduction import average
from simstudy.report import Page, plot_measure

_AXES = ("response", "shock", "horizon", "rep")


class SharedEstimate(NamedTuple):
    """The methods that share an estimate, and its errors by path, horizon and replication."""

    methods: list[str]
    errors: Array


def has_estimates(cube: xr.Dataset) -> bool:
    return "estimate" in cube and set(_AXES) <= set(cube["estimate"].dims)


def describe_estimators(cell: xr.Dataset, name: str, shares: bool) -> pd.DataFrame:
    """A long table of absolute bias and RMSE by horizon, averaged over paths."""
    estimators = _distinct(cell)
    rows = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for methods, errors in estimators:
            scaled = errors if shares else errors / _path_rmse(estimators[0].errors)
            for at, horizon in enumerate(cell["horizon"].to_numpy()):
                rows += [
                    (name, methods[0], methods[1:], horizon, *found)
                    for found in _measures(scaled[:, at])
                ]
    columns = ["cell", "method", "alike", "horizon", "measure", "value", "mcse"]
    return pd.DataFrame(rows, columns=columns)


def estimator_figures(page: Page, file: str, parts: Sequence[pd.DataFrame], shares: bool) -> None:
    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        return
    alike = table.explode("alike").dropna(subset="alike").groupby("method", sort=False)["alike"]
    others = alike.unique().to_dict()
    table["method"] = [f"{m} and others" if m in others else m for m in table["method"]]
    unit = (
        "variance shares."
        if shares
        else "responses, each in units of the first estimator's RMSE over its cell's horizons."
    )
    shared = "".join(f" The estimate of {m} is also that of {listing(others[m])}." for m in others)
    for measure, label, caption in (
        ("bias", "absolute bias", f"Absolute bias by horizon, averaged over {unit}{shared}"),
        ("rmse", "RMSE", f"Root mean squared error by horizon, averaged over {unit}"),
    ):
        part = table[table["measure"] == measure].drop(columns="alike")
        figure = plot_measure(part, "horizon", label=label)
        figure.axes[0].set_ylim(bottom=0)
        page.figure(f"{measure}_{file}", figure, caption)


def _distinct(cell: xr.Dataset) -> list[SharedEstimate]:
    truth = cell["truth"].transpose(*_AXES[:-1]).to_numpy()
    free = ~np.isnan(truth).all(axis=2)
    found: list[SharedEstimate] = []
    for method in cell["method"].to_numpy().tolist():
        estimate = cell["estimate"].sel({"method": method}).transpose(*_AXES).to_numpy()
        errors = estimate[free] - truth[free][..., None]
        if np.isnan(errors).all():
            continue
        twin = next((known for known in found if _agree(known.errors, errors)), None)
        if twin is None:
            found.append(SharedEstimate([method], errors))
        else:
            twin.methods.append(method)
            # Where one band failed, another still shows the estimate.
            np.copyto(twin.errors, errors, where=np.isnan(twin.errors))
    return found


def _agree(one: Array, other: Array) -> bool:
    both = ~np.isnan(one) & ~np.isnan(other)
    return bool(both.any()) and np.allclose(one[both], other[both], rtol=1e-7, atol=0)


def _path_rmse(errors: Array) -> Array:
    """Responses have units of their own, and a true path may be zero, so errors give the scale."""
    squares = average(np.square(errors).reshape(len(errors), -1))[0]
    return np.sqrt(np.where(squares > 0, squares, np.nan))[:, None, None]


def _measures(errors: Array) -> Iterator[tuple[str, float, float]]:
    """Means over paths. These share their samples, so each is linearised by replication."""
    errors = errors[~np.isnan(errors).all(axis=1)]
    if not len(errors):
        return
    bias = average(errors)[0]
    rmse = np.sqrt(average(np.square(errors))[0])
    slope = np.where(rmse > 0, 0.5 / rmse, 0)
    for measure, values, influence in (
        ("bias", np.abs(bias), np.sign(bias)[:, None] * errors),
        ("rmse", rmse, slope[:, None] * np.square(errors)),
    ):
        yield measure, values.mean(), float(average(influence.mean(axis=0))[1])
