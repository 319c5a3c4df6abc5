"""Call users' functions with the factors, settings and random stream that they name."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from simstudy._core.batching import is_batched
from simstudy._core.errors import SimstudyError, listing, require


class Caller:
    """A function, and the arguments it takes by name after its ``leading`` positional ones."""

    def __init__(
        self,
        role: str,
        function: Callable[..., Any],
        leading: int,
        offered: Collection[str],
        fill_kwargs: bool = True,
    ) -> None:
        require(callable(function), f"{role} must be a function, not {function!r}")
        self.function = function
        self.batched = is_batched(function)
        parameters = _parameters(function)
        named = [
            p
            for p in parameters[leading:]
            if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
            and not (isinstance(function, partial) and p.name in function.keywords)
        ]
        self.wants_rng = any(p.name == "rng" for p in named)
        self._names = [p.name for p in named if p.name in offered]
        if fill_kwargs and any(p.kind is p.VAR_KEYWORD for p in parameters):
            self._names = list(offered)
        self.taken = set(self._names)
        self.left_at_default = [p.name for p in named if p.name not in offered]
        self._required = {p.name for p in named if p.default is p.empty} - {"rng"}
        if missing := sorted(self._required - set(offered)):
            raise SimstudyError(
                f"{role} needs {listing(map(repr, missing))}, but the study's factors and "
                f"settings are {listing(offered)}"
            )

    def bind(self, available: Mapping[str, Any]) -> Callable[..., Any]:
        """Fix the named arguments. A required factor that the cell lacks is None."""
        names = (name for name in self._names if name in available or name in self._required)
        return partial(self.function, **{name: available.get(name) for name in names})


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:  # some built-in functions do not tell
        return []
