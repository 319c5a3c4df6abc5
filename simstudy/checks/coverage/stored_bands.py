"""The bands in a cube, as plain arrays by response, shock, horizon and sample."""

from collections.abc import Mapping

import xarray as xr

from simstudy._core.types import Array
from simstudy.intervals.registry import METHODS, Choice, parse_method
from simstudy.measures.contract import GAP

AXES = ("response", "shock", "horizon")


def ends(cell: xr.Dataset, method: str) -> tuple[Array, Array, Array]:
    """Lower and upper limits by response, shock, horizon and sample, and the truth beside them."""
    own = cell.sel({"method": method})
    return (
        own["lower"].transpose(*AXES, "rep").to_numpy(),
        own["upper"].transpose(*AXES, "rep").to_numpy(),
        own["truth"].transpose(*AXES).to_numpy()[..., None],
    )


def gap(cell: xr.Dataset, method: str) -> list[Array]:
    """What sets of two rays leave out, laid out as their limits; nothing if no method has any."""
    own = cell.sel({"method": method})
    return [own[end].transpose(*AXES, "rep").to_numpy() for end in GAP if end in own]


def is_joint(cube: xr.Dataset, method: str) -> bool:
    """Whether a stored band is meant to cover whole paths."""
    if "joint" in cube.data_vars and (cube["joint"].sel({"method": method}) == 1).any():
        return True
    return _named_as_joint(method)


def unnamed_joint(named: Mapping[str, Choice]) -> list[str]:
    """A joint band whose name does not show it says so in an output, as reports read cubes only."""
    joint = (name for name, choice in named.items() if parse_method(choice)[0].joint)
    return [name for name in joint if not _named_as_joint(name)]


def _named_as_joint(name: str) -> bool:
    built_in = METHODS.get(name.partition(":")[0])
    return built_in is not None and built_in.joint
