"""Asymptotic p-values for whole batches, from arch's response surfaces and tables."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from simstudy._compat import arch_tables
from simstudy._compat.probe import installed
from simstudy._core.errors import SimstudyError
from simstudy._core.types import Array


def mackinnon_pvalues(statistic: Array, law: str, trend: str) -> Array:
    """The lower tail of the law "tau", "rho" or "dfgls"."""
    surface = _required(arch_tables.surface(law, trend))
    left = np.minimum(statistic, surface.star)
    small = _polynomial(surface.small_p, np.log(-left) if law == "rho" else left)
    large = _polynomial(surface.large_p, statistic)
    pvalue = ndtr(np.where(statistic <= surface.star, small, large))
    pvalue[statistic < surface.min] = 0
    pvalue[statistic > surface.max] = 1
    return pvalue


def _polynomial(coefficients: Any, x: Array) -> Array:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def kpss_pvalues(statistic: Array, trend: str) -> Array:
    """The upper tail, interpolated; beyond the table it stays at the nearer end's value."""
    quantiles, percent = _required(arch_tables.kpss_table(trend))
    return np.interp(statistic, quantiles, percent) / 100


def _required(table: Any) -> Any:
    if table is None:
        raise SimstudyError(
            f"this test's p-values need a table that simstudy cannot read in {installed('arch')}; "
            "install an earlier arch"
        )
    return table
