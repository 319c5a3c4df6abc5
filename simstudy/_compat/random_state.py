"""The global random generators of NumPy, Python and numba, below their public interfaces."""

# mypy: disable-error-code="attr-defined"

import random
from typing import Any

import numpy as np


def numpy_global() -> Any:
    return np.random.random.__self__


def python_global() -> Any:
    return random.random.__self__
