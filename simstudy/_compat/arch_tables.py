"""arch's tables for the p-values of unit-root tests. It documents only the tests that use them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from simstudy._compat.probe import probe

# The laws' 5% points, roughly. They only tell whether a table still has the form that is expected.
_FIVE_PERCENT = {
    "tau": {"n": -1.94, "c": -2.86, "ct": -3.41, "ctt": -3.83},
    "rho": {"n": -8.0, "c": -14.1, "ct": -21.7, "ctt": -28.1},
    "dfgls": {"c": -1.94, "ct": -2.85},
}


class Surface(NamedTuple):
    """MacKinnon's (1994) form: Φ of one polynomial up to ``star``, and of another above it."""

    min: float
    star: float
    max: float
    small_p: Any
    large_p: Any


@probe("arch")
def surface(law: str, trend: str) -> Surface | None:
    """The surface of the law "tau", "rho" or "dfgls", if it gives plausible p-values."""
    found = _read_surface(law, trend)
    points = np.array([_FIVE_PERCENT[law][trend], found.star])
    critical, joint = polyval(np.log(-points) if law == "rho" else points, found.small_p)
    pieces_meet = abs(joint - polyval(found.star, found.large_p)) < 0.5  # 0.09 apart in arch 7.2
    return found if pieces_meet and 0.03 < ndtr(critical) < 0.07 else None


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
