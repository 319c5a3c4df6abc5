"""Read a user's condition on a cube: where it holds, and where it cannot be known.

A comparison with NaN is false and its negation true, so a condition does not show where its output
was missing. Its name and its coordinate ``method`` say which output that was.
"""

import numpy as np
import xarray as xr

from simstudy._core.errors import listing, require
from simstudy.measures.contract import DROPPED, GAP, announce

_SELECT = "select(cube, method=...)"


def kept_by(cube: xr.Dataset, condition: xr.DataArray, status: xr.Variable) -> xr.Variable:
    """The replications to keep. A warning counts those in which the condition is unknown."""
    condition = _aligned(cube, condition, status)
    holds = condition.variable == 1
    unknown = condition.variable.isnull()
    is_output = condition.name in cube.data_vars and condition.equals(cube[condition.name])
    states_unknowns = unknown.any() and not is_output
    if condition.name != "status" and not states_unknowns:
        unknown, exempt = _unknown_and_exempt(cube, condition, status)
        holds = holds | exempt
    if count := _replications(unknown & (status == 0)):
        announce(
            f"the condition is unknown in {count:,} replications, where its method failed or its "
            "output is missing; given drops them, and counts them in n_dropped"
        )
    return holds & ~unknown


def _aligned(cube: xr.Dataset, condition: xr.DataArray, status: xr.Variable) -> xr.DataArray:
    """The condition in memory, with the cube's cells, methods and replications in their order."""
    require(
        isinstance(condition, xr.DataArray) and "rep" in condition.dims,
        "the condition must be a DataArray along 'rep', such as cube['converged'] == 1; "
        "select chooses cells",
    )
    own = [dim for dim in condition.dims if dim not in status.dims]
    require(
        not own,
        f"the condition has the axis {listing(own)}, but a replication is kept or dropped whole; "
        "select one label, or reduce the axis with .all or .any",
    )
    for dim in condition.dims:
        if dim in condition.indexes and dim in cube.indexes:
            lacking = cube.indexes[dim].difference(condition.indexes[dim])
            require(lacking.empty, f"the condition lacks the cube's {dim} {listing(lacking[:5])}")
            condition = condition.sel({dim: cube.indexes[dim]})
        require(condition.sizes[dim] == cube.sizes[dim], f"the condition has another {dim!r} axis")
    for name, levels in cube["status"].coords.items():
        require(
            name == "method"
            or name not in condition.coords
            or levels.variable.broadcast_equals(condition[name].variable),
            f"the condition is for other levels of {name!r} than the cube; select both alike",
        )
    condition = condition.compute()
    require(
        condition.dtype.kind in "biuf" and (condition.isin([0, 1]) | condition.isnull()).all(),
        "the condition must be true or false; compare an output, as in cube['pvalue'] > 0.05",
    )
    return condition


def _unknown_and_exempt(
    cube: xr.Dataset, condition: xr.DataArray, status: xr.Variable
) -> tuple[xr.Variable, xr.Variable]:
    """Where the condition's source is missing, and the methods that it says nothing about."""
    nowhere = xr.Variable((), False)
    labels = {name: label.to_numpy() for name, label in condition.coords.items() if not label.dims}
    if "method" in labels and labels["method"] not in cube["method"].to_numpy():
        announce(
            f"the condition comes from method {str(labels['method'])!r}, whose failures this cube "
            "does not show; call given first, and select afterwards"
        )
        return nowhere, nowhere
    source = cube.assign(status=status).sel({k: v for k, v in labels.items() if k in cube.indexes})
    theirs = source["status"].variable
    succeeded = theirs == 0
    outputs = {
        name: output.variable
        for name, output in source.data_vars.items()
        if set(output.dims) == set(theirs.dims) and name not in ("status", *GAP)
    }
    is_pooled = "method" in theirs.dims and "method" not in condition.dims
    if condition.name in outputs and not is_pooled:
        values = outputs[condition.name].compute()
        exempt = nowhere
        if "method" in condition.dims:
            exempt = values.isnull().all("rep") & succeeded.any("rep")
            _warn_of_exempt(cube, condition, exempt)
        if not _follows(values, condition.variable):
            _warn_of_doubt(theirs, list(outputs.values()), (status == 0) & values.notnull())
        return values.isnull() & ~exempt, exempt
    if condition.name in cube.data_vars and "method" not in cube[condition.name].coords:
        return nowhere, nowhere  # the truth does not depend on any method
    unknown = nowhere if is_pooled else ~succeeded
    _warn_of_doubt(theirs, list(outputs.values()), (status == 0) & ~unknown)
    return unknown, nowhere


def _follows(values: xr.Variable, holds: xr.Variable) -> bool:
    """Whether a condition only asks if this output lies in some range, and so reads no other."""
    numbers = values.transpose(..., "rep")
    verdicts = holds.set_dims(dict(numbers.sizes)).transpose(*numbers.dims).to_numpy()
    order = np.argsort(numbers.to_numpy(), axis=-1)
    known = ~np.isnan(np.take_along_axis(numbers.to_numpy(), order, -1))
    ordered = np.take_along_axis(verdicts, order, -1)
    switches = (ordered[..., 1:] != ordered[..., :-1]) & known[..., 1:]
    return bool((switches.sum(axis=-1) <= 2).all())


def _warn_of_exempt(cube: xr.Dataset, condition: xr.DataArray, exempt: xr.Variable) -> None:
    if exempt.any():
        anywhere = exempt.any([dim for dim in exempt.dims if dim != "method"]).to_numpy()
        methods = listing(map(repr, cube["method"].to_numpy()[anywhere].tolist()))
        announce(
            f"method {methods} returns no {condition.name!r}, so given keeps all its replications; "
            f"for one method's condition to apply to all, take it from {_SELECT}"
        )


def _warn_of_doubt(status: xr.Variable, outputs: list[xr.Variable], used: xr.Variable) -> None:
    """A condition that combines outputs may have read any that is missing."""
    missing = (status > 0) | (status == DROPPED)
    for output in outputs:
        absent = output.compute().isnull()
        missing = missing | (absent & (status == 0) & ~absent.all("rep"))
    if "method" in missing.dims:
        missing = missing.any("method")
    if count := _replications(missing & used):
        announce(
            f"in {count:,} replications a method failed or an output is missing, and given cannot "
            "tell whether the condition read it; they are kept or dropped as it says. Call given "
            "once for each output, or mark what is unknown with condition.where(output.notnull())"
        )


def _replications(mask: xr.Variable) -> int:
    return int((mask.any("method") if "method" in mask.dims else mask).sum())
