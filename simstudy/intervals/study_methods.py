"""What coverage studies share: methods that read one sample's draws, and the truth."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import require
from simstudy._core.labelled import LabelledArrays
from simstudy.intervals.intervals import Intervals
from simstudy.intervals.registry import BOOTSTRAPS, Choice, parse_method
from simstudy.intervals.rules.asymptotic import standard_errors
from simstudy.intervals.sampling.draws import is_fixed
from simstudy.var.processes.wold import IdentifiedProcess
from simstudy.var.structural import Model, StructuralVar

_FEW_DRAWS = 32  # enough to see which estimates never vary


def band_methods(
    named: Mapping[str, Choice], *, estimates: bool = False, marked: Collection[str] = ()
) -> dict[str, Any]:
    """A study's methods for data that are ``Intervals``: their limits, and perhaps estimates.

    The ``marked`` ones add the output ``joint``.
    """
    return {
        name: partial(_outputs, method=method, estimates=estimates, marked=name in marked)
        for name, method in named.items()
    }


def _outputs(
    intervals: Intervals, level: float, method: Choice, estimates: bool, marked: bool
) -> LabelledArrays:
    arrays = intervals.arrays(method, level)
    quantity = intervals.problem.quantity
    if not estimates:
        del arrays["estimate"]
    if marked:
        arrays["joint"] = np.array(1)
    labels = (quantity.responses, quantity.shocks, tuple(range(quantity.horizon + 1)))
    return LabelledArrays(arrays, ("response", "shock", "horizon"), labels)


def is_defined(method: Choice, structural: StructuralVar, **options: Any) -> bool:
    """Whether a method applies to such a model and differs there from its plain form."""
    intervals = Intervals(structural, 0, **options)
    _, source = parse_method(method)
    fixes_beta = source.fix_beta and source.name in BOOTSTRAPS
    if fixes_beta and isinstance(method, str) and intervals.problem.estimation.beta_is_known:
        return False
    return intervals.objection(method) is None


def under_scheme(process: Model, structural: StructuralVar) -> StructuralVar:
    """A true process, identified and signed as an estimate is."""
    true = structural.like(process)
    require_same_signs(true, structural)
    return true


def require_same_signs(true: StructuralVar | IdentifiedProcess, structural: StructuralVar) -> None:
    """Refuse a truth in which the effect that signs an estimated shock is zero."""
    signs = (model.identification.solver.positive for model in (structural, true))
    for shock, ours, theirs in zip(true.shocks, *signs):
        require(
            ours == theirs,
            f"{ours} fixes the sign of shock {shock!r} but is zero in the process, so estimates "
            "would have random signs; choose another order or positive effect",
        )


def free_truth(truth: xr.DataArray, structural: StructuralVar, **options: Any) -> xr.DataArray:
    """The truth, with NaN where restrictions fix the estimate, so that it is not counted."""
    intervals = Intervals(structural, truth.sizes["horizon"] - 1, draws=_FEW_DRAWS, **options)
    problem = intervals.problem
    estimate = problem.estimate
    true = truth.to_numpy()
    # A fixed estimate that differs from the truth is a real miss, and stays.
    size = sum(np.abs(paths).max(axis=2, keepdims=True) for paths in (true, estimate))
    right = np.abs(estimate - true) <= 1e-8 * size + 1e-14
    if problem.inputs.objection_to("delta method"):
        fixed = intervals.draws("block").fixed.copy()
    else:
        fixed = is_fixed(estimate, standard_errors(problem))
    if problem.quantity.shares:  # only a restriction puts an estimated share at 0 or 1
        fixed |= (estimate < 1e-20) | (estimate > 1 - 1e-12)
    return problem.quantity.labelled(np.where(fixed & right, np.nan, true))
