"""Measures as a long table."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import require

__all__ = ["to_table"]

_COLUMNS = ["value", "mcse", "n_valid"]


def to_table(measures: xr.Dataset | Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Measures as a long table, in the order of the design.

    Parameters
    ----------
    measures : Dataset or dict
        One measure, or several by name.

    Returns
    -------
    DataFrame
        The factors, other labels, ``method``, ``measure`` if there are several, ``value``,
        ``mcse``, ``n_valid``, and ``unbounded`` if some lengths are infinite. Combinations without
        a valid replication have no row.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy as ss
    >>> frame = pd.DataFrame({"method": "ols", "rep": [1, 2, 3], "estimate": [1, 2, 6]})
    >>> cube = ss.from_replications(frame, truth=2)
    >>> print(ss.to_table({"bias": ss.bias(cube), "mse": ss.mse(cube)}).round(2))
       method measure  value  mcse  n_valid
    0     ols    bias   1.00  1.53        3
    1     ols     mse   5.67  5.17        3
    """
    single = isinstance(measures, xr.Dataset)
    by_name = {"": measures} if isinstance(measures, xr.Dataset) else measures
    if not by_name:
        return pd.DataFrame(columns=["method", "measure", *_COLUMNS])
    factors = json.loads(next(iter(by_name.values())).attrs.get("factors", "[]"))
    labels: dict[str, None] = {}
    frames = []
    for name, found in by_name.items():
        require(set(_COLUMNS) <= set(found), "a table needs the result of a measure")
        labels |= dict.fromkeys(map(str, [*found["value"].dims, *found.coords]))
        frames.append(_rows(found).assign(measure=name))
    table = pd.concat(frames, ignore_index=True)
    factors = [name for name in factors if name in labels]
    others = [name for name in labels if name not in (*factors, "method", "cell")]
    leading = [*factors, *others, *labels.keys() & {"method"}]
    order = [f"position of {name}" for name in ("cell", *leading) if f"position of {name}" in table]
    table = table.sort_values(order, kind="stable", ignore_index=True)
    columns = [*leading, *_COLUMNS] if single else [*leading, "measure", *_COLUMNS]
    if "unbounded" in set(table) - set(labels) and table["unbounded"].any():
        columns.append("unbounded")
    return table[columns]


def _rows(found: xr.Dataset) -> pd.DataFrame:
    dims = found["value"].dims
    valid = found["n_valid"].to_numpy() > 0
    where = dict(zip(dims, np.nonzero(np.atleast_1d(valid))))
    names = [*_COLUMNS, "unbounded"] if "unbounded" in found.data_vars else _COLUMNS
    table = {name: found[name].to_numpy()[valid] for name in names}
    for label, values in found.coords.items():
        table[str(label)] = (
            values.to_numpy()[where[values.dims[0]]] if values.dims else values.item()
        )
    return pd.DataFrame(table | {f"position of {dim}": index for dim, index in where.items()})
