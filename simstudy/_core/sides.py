"""One- and two-sided p-values."""

from typing import Literal, get_args

import numpy as np

from simstudy._core.errors import check_choice
from simstudy._core.types import Array

Side = Literal["upper", "lower", "two_sided"]


def pvalue_of(upper_tail: Array, side: Side, lower_tail: Array | None = None) -> Array:
    """Pass ``lower_tail`` where it is known to more digits than ``1 - upper_tail``."""
    check_choice("side", side, get_args(Side))
    lower_tail = 1 - upper_tail if lower_tail is None else lower_tail
    if side == "two_sided":
        return np.minimum(2 * np.minimum(upper_tail, lower_tail), 1)
    return upper_tail if side == "upper" else lower_tail
