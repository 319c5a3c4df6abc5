"""arch's tables for the p-values of unit-root tests. It documents only the tests that use them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from simstudy._compat.probe import probe


class Surface(NamedTuple):
    """MacKinnon's (1994) form: Φ of one polynomial up to ``star``, and of another above it."""

    min: float
    star: float
    max: float
    small_p: Any
    large_p: Any


@probe("arch")
def surface(law: str, trend: str) -> Surface | None:
    """The surface of the law "tau", "rho" or "dfgls", if its two pieces nearly meet."""
    found = _read_surface(law, trend)
    small = polyval(np.log(-found.star) if law == "rho" else found.star, found.small_p)
    large = polyval(found.star, found.large_p)
    # In arch 7.2 they are visibly apart, so only a table of another form is refused.
    return found if abs(small - large) < 0.5 else None


@probe("arch")
def kpss_table(trend: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Rising quantiles of the KPSS statistic, and the percentage above each."""
    from arch.unitroot.critical_values.kpss import kpss_critical_values

    percent, quantiles = kpss_critical_values[trend].T
    is_ordered = (np.diff(quantiles) >= 0).all() and (np.diff(percent) <= 0).all()
    return (quantiles, percent) if is_ordered and 50 < percent[0] <= 100 else None


def _read_surface(law: str, trend: str) -> Surface:
    from arch.unitroot.critical_values import dfgls, dickey_fuller

    if law == "dfgls":
        names = ("tau_min", "tau_star", "tau_max", "small_p", "large_p")
        return Surface(*(getattr(dfgls, f"dfgls_{name}")[trend] for name in names))
    prefix = "adf_z" if law == "rho" else "adf_t"
    if hasattr(dickey_fuller, f"{prefix}_star"):
        return Surface(
            *(getattr(dickey_fuller, f"{prefix}_{name}")[trend] for name in Surface._fields)
        )
    # Earlier versions of arch have only the tables by number of series, whose first row is ours.
    return Surface(*(getattr(dickey_fuller, f"tau_{name}")[trend][0] for name in Surface._fields))
