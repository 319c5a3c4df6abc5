"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Label = bool | int | float | str  # of a factor's level
