"""Printing."""

import json
import math
from typing import Any

import pandas as pd


def plain(value: Any) -> Any:
    """Arrays as lists, and NaN as null, which is all that JSON has for it."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    return json.dumps(plain(value), allow_nan=False)


def show(caption: str, table: pd.DataFrame) -> None:
    print(f"\n{caption}\n{table.to_string(float_format='{:z.4g}'.format, na_rep='')}")
