"""What coverage studies share: methods that read one sample's draws, and the truth."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, require
from simstudy.intervals.draws import Undefined, is_fixed
from simstudy.intervals.intervals import Intervals
from simstudy.intervals.methods import SOURCES, Method
from simstudy.intervals.rules import RULES
from simstudy.var.model import VarModel
from simstudy.var.perturbation import delta_gradients
from simstudy.var.structural import StructuralVar

_NEED_SAMPLES = ("studentized_hall", "kilian", "robust", "local_projection")


def all_method_names() -> list[str]:
    """Each distinct method once."""
    names = []
    for rule in RULES:
        sources = (
            ["residual"]
            if rule == "asymptotic"
            else SOURCES[: -1 if rule in _NEED_SAMPLES else None]
        )
        for source in sources:
            names.append(rule if source == "residual" else f"{rule}:{source}")
            if source != "monte_carlo" and rule not in ("asymptotic", "kilian", "local_projection"):
                names.append(f"{names[-1]}:fixed_beta")
    return names


def band_methods(named: Mapping[str, Method]) -> dict[str, Any]:
    """A study's methods for data that are ``Intervals``."""
    return {name: partial(_limits, method=method) for name, method in named.items()}


def _limits(intervals: Intervals, level: float, method: Method) -> xr.Dataset:
    return intervals.band(method, level).drop_vars("estimate")


def is_defined(method: Method, structural: StructuralVar) -> bool:
    """Whether a method applies to such a model and differs there from its plain form."""
    if not isinstance(method, str):
        return True
    specification = structural._fit("intervals")._specification
    if "fixed_beta" in method and specification.relations.all_known:
        return False
    try:
        Intervals(structural, 1, draws=32, inner_draws=5).band(method, 0.5)
    except SimstudyError as error:  # any other error is this sample's, and a run will count it
        return not isinstance(error, Undefined)
    return True


def under_scheme(process: VarModel, structural: StructuralVar) -> StructuralVar:
    """A true process, identified and signed as an estimate is."""
    true = structural._like(process)
    for shock, ours, theirs in zip(true.shocks, structural._solver.positive, true._solver.positive):
        require(
            ours == theirs,
            f"{ours} fixes the sign of shock {shock!r} but is zero in the process, so estimates "
            "would have random signs; choose another order or positive effect",
        )
    return true


def free_truth(truth: xr.DataArray, structural: StructuralVar, **options: Any) -> xr.DataArray:
    """The truth, with NaN where restrictions fix the estimate, so that it is not counted."""
    task = Intervals(structural, truth.sizes["horizon"] - 1, **options)._task
    errors = np.linalg.norm(delta_gradients(task.fit, task.evaluate), axis=-1)
    # A fixed estimate that differs from the truth is a real miss, and stays.
    size = np.abs(truth.to_numpy()).max(axis=2, keepdims=True) + np.abs(task.estimate).max(
        axis=2, keepdims=True
    )
    right = np.abs(task.estimate - truth.to_numpy()) <= 1e-8 * size + 1e-14
    fixed = is_fixed(task.estimate, errors) & right
    return task.quantity.labelled(np.where(fixed, np.nan, truth.to_numpy()))
