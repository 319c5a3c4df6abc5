"""The caller's rules for warnings, in a form that means the same in every process."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Filters:
    """Python's warning filters, and what NumPy does about floating-point errors."""

    rules: tuple[tuple[Any, ...], ...]
    floating_point: dict[str, Any]

    @classmethod
    def current(cls) -> "Filters":
        # What is shown only once must still be counted every time.
        rules = tuple(
            (action if action in ("error", "ignore") else "always", text, _names(kind), *place)
            for action, text, kind, *place in warnings.filters
        )
        modes = np.geterr().items()
        return cls(rules, {k: "warn" if mode in ("call", "log") else mode for k, mode in modes})

    @contextmanager
    def applied(self) -> Iterator[list[warnings.WarningMessage]]:
        """Follow these rules, and collect the warnings that they would show."""
        with warnings.catch_warnings(record=True) as log, np.errstate(**self.floating_point):
            self.install()
            yield log

    def install(self) -> None:
        warnings.resetwarnings()
        filters: Any = warnings.filters
        filters += [(action, text, _category(kind), *at) for action, text, kind, *at in self.rules]
        filters.append(("always", None, Warning, None, 0))


def _names(category: Any) -> frozenset[tuple[str, str]]:
    """Categories travel by name, so that a worker need not import the module of each."""
    if isinstance(category, _ByName):
        return category.names
    kinds = category if isinstance(category, tuple) else (category,)
    return frozenset((kind.__module__, kind.__name__) for kind in kinds)


class _ByName(type):
    names: frozenset[tuple[str, str]]

    def __subclasscheck__(cls, other: type) -> bool:
        return any((base.__module__, base.__name__) in cls.names for base in other.__mro__)


@cache
def _category(names: frozenset[tuple[str, str]]) -> type:
    return _ByName("Category", (Warning,), {"names": names})
