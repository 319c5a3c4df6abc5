"""The mark that tells the engine a function handles a whole block at once."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def batched(function: F) -> F:
    """Mark a generator or method whose data have a leading axis of replications.

    A batched generator takes the number of replications in an argument called ``size``.
    """
    function._simstudy_batched = True  # type: ignore[attr-defined]
    return function


def is_batched(function: Any) -> bool:
    if getattr(function, "_simstudy_batched", False):
        return True
    return isinstance(function, partial) and is_batched(function.func)
