"""Levels as a cube's coordinates, and finding those that a user names in a design or a cube.

Labels key the random streams, so they keep whatever noise ``np.arange`` left in them, and a cube
holds a factor of mixed types as text. Both are allowed for here, when a level is looked up.
"""

import ast
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, listing
from simstudy._core.tables import without_rounding_noise
from simstudy._core.types import Array

_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # as in the label "(np.float64(0.5), 1)"
_WORDS = {"true": True, "false": False, "none": None}


def coordinate(labels: Sequence[bool | int | float | str | None]) -> Array:
    """Labels as one array. Where a factor does not apply it holds NaN or the empty string."""
    kinds = {type(label) for label in labels if label is not None}
    if kinds <= {int, float}:
        numbers = np.array([np.nan if label is None else label for label in labels])
        exact = all(label in (None, number) for label, number in zip(labels, numbers.tolist()))
        if numbers.dtype != object and exact:  # a whole number too large for that becomes text
            return numbers
    if kinds == {bool} and None not in labels:
        return np.array(labels)
    return np.array(["" if label is None else str(label) for label in labels])


def find_levels(
    name: str, wanted: Any, labels: Iterable[Any], objects: Mapping[Any, Any] | None = None
) -> tuple[list[list[Any]], bool]:
    """For each wanted level the labels that spell it, best first; and whether it is a collection.

    ``objects`` holds the values behind labels. A tuple is one level if the factor has it.
    """
    known = dict.fromkeys(label for label in labels if label == label)
    wanted = _plain(wanted)
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    if (not several or isinstance(wanted, tuple)) and (found := _find(wanted, known, objects)):
        return [found], False
    levels = [_plain(level) for level in wanted] if several else [wanted]
    each = [_find(level, known, objects) for level in levels]
    if all(each):
        if isinstance(wanted, set | frozenset):
            each.sort(key=lambda found: list(known).index(found[0]))
        return each, True
    if found := _holding(wanted, objects):
        return [found], False
    unknown = wanted if isinstance(wanted, tuple) else levels[each.index([])]
    choices = listing(label for label in known if label != "")
    raise SimstudyError(f"unknown level {unknown!r} of factor {name!r}; choose from {choices}")


def _plain(level: Any) -> Any:
    if hasattr(level, "label") and hasattr(level, "value"):
        return level.label
    if getattr(level, "ndim", None) == 0 and hasattr(level, "item"):
        return level.item()
    return level


def _find(level: Any, known: Mapping[Any, None], objects: Mapping[Any, Any] | None) -> list[Any]:
    """An exact match wins, then an equal value however it is written, then a near one."""
    if isinstance(level, float):
        level = level if level in known else without_rounding_noise(level)
    if isinstance(level, str | int | float) and level in known:
        return [level]
    value = _read(level)
    values = {label: _read(label) for label in known}
    equal = [label for label in known if _equal(values[label], value)]
    # Python takes True for 1, which must not bring in the label "True" beside "1".
    alike = [x for x in equal if isinstance(values[x], bool) == isinstance(value, bool)]
    if equal:
        return sorted(alike or equal, key=lambda label: str(label) != str(level))
    if held := _holding(level, objects):
        return held
    numbers = [x for other in (value, *values.values()) for x in _numbers(other)]
    near = [label for label in known if _near(values[label], value, numbers)]
    return near if len({values[label] for label in near}) == 1 else []


def _holding(value: Any, objects: Mapping[Any, Any] | None) -> list[Any]:
    return [label for label, held in (objects or {}).items() if _equal(held, value)]


def _equal(one: Any, other: Any) -> bool:
    try:
        return one is other or np.array_equal(np.array(one, object), np.array(other, object))
    except (TypeError, ValueError):  # objects that cannot be compared
        return False


def _read(level: Any) -> Any:
    """The number, truth value, None or tuple that a text spells; otherwise the level itself."""
    if isinstance(level, tuple):
        return tuple(map(_plain, level))
    if not isinstance(level, str):
        return level
    for read in (int, float, lambda text: _WORDS[text.lower()], _read_tuple):
        try:
            return read(level)
        except (KeyError, SyntaxError, TypeError, ValueError):
            continue
    return level


def _read_tuple(text: str) -> Any:
    return ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text)) if text.startswith("(") else text


def _numbers(value: Any) -> list[float]:
    parts = value if isinstance(value, tuple) else (value,)
    return [float(x) for x in parts if type(x) in (int, float) and math.isfinite(x)]


def _near(one: Any, other: Any, numbers: Sequence[float]) -> bool:
    """Whether only rounding parts two levels of a factor that holds ``numbers``."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(_near(a, b, numbers) for a, b in zip(one, other))
    pair = _numbers((one, other))
    if len(pair) < 2 or all(x.is_integer() for x in pair):
        return _equal(one, other)
    scale = max(map(abs, numbers))
    if all(x == 0 or _is_residue(x) for x in pair):
        noise = 1e-5 * scale if any(map(_is_single, numbers)) else 1e-12 * max(scale, 1)
        return math.isclose(*pair, abs_tol=noise)
    if any(map(_is_single, pair)):
        return math.isclose(*pair, rel_tol=2e-4) and abs(one - other) <= 1e-5 * scale
    return math.isclose(*pair, rel_tol=1e-10)


def _is_residue(x: float) -> bool:
    """What is left when a sum cancels has few binary digits; a tiny level like 1e-17 has all 53."""
    digits = math.frexp(x)[0] * 2**12
    return math.isclose(digits, round(digits), rel_tol=1e-14)


def _is_single(x: float) -> bool:
    """Whether a number looks like a decimal that was rounded to float32."""
    digits = math.frexp(x)[0] * 2**24
    exact = _is_residue(x) or float(f"{x:.8g}") == x
    return not exact and math.isclose(digits, round(digits), rel_tol=2e-15)
