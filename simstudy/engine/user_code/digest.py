"""Digests of values and of study code: the first sign that a stored run came from other code.

A digest proves nothing, so ``behaviour`` also computes stored replications again.
"""

import hashlib
import inspect
import itertools
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.engine.user_code.bytecode import PACKAGE, closure_of, function_parts, is_library

# Bounds are counts and not seconds, so that a digest is the same on every machine.
_MOST_VALUES = 200_000
_MOST_VALUES_OF_A_MEMBER = 200
_MOST_BYTES = 2**27
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, Path)

State = Callable[[Any], dict[str, Any]]


def fingerprint(value: Any) -> str:
    """A digest of all that a value holds, in time linear in its size.

    Stored checks are named by the digest of their data, so that of plain data must not change.
    """
    return _hashed(token for token, _ in _tokens(value, _whole_state))


def code_digest(value: Any, libraries: str) -> str:
    """``python/own/libraries/whole``: a digest of the user's part, and one of everything.

    Each follows what it depends on, the version of Python and a digest of the libraries.
    """
    tokens = list(itertools.islice(_tokens(value, _lasting_state), _MOST_VALUES))
    own = _hashed(token for token, in_library in tokens if not in_library)
    whole = _hashed(token for token, _ in tokens)
    return f"{sys.implementation.cache_tag}/{own}/{libraries}/{whole}"


def same_code(one: str, other: str) -> bool | None:
    """Compare two results of ``code_digest``. None means that they cannot tell."""
    if one == other:
        return True
    if "/" not in one or "/" not in other:  # format 1
        return None
    python, own, libraries, _ = (a == b for a, b in zip(one.split("/"), other.split("/")))
    return False if python and (libraries or not own) else None


@cache
def library_fingerprint() -> str:
    files = sorted(PACKAGE.rglob("*.py"), key=Path.as_posix)
    numerical = (f for f in files if f.relative_to(PACKAGE).parts[0] not in ("cli", "report"))
    return fingerprint([file.read_text(encoding="utf-8") for file in numerical])


def _hashed(tokens: Iterator[str]) -> str:
    digest = hashlib.sha256()
    for token in tokens:
        digest.update(token.encode(errors="surrogatepass") if isinstance(token, str) else token)
        digest.update(b"\x1f")
    return digest.hexdigest()[:16]


def _tokens(root: Any, state: State, in_set: bool = False) -> Iterator[tuple[Any, bool]]:
    """Visit each object once. A token comes with whether a library's object holds it."""
    seen: dict[int, tuple[int, Any]] = {}  # holds the objects, so that no id is used again
    numbers = {False: itertools.count(), True: itertools.count()}
    todo = [(root, False)]
    while todo:
        value, in_library = todo.pop()
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, _PLAIN) and not _is_users(type(value)):
            yield repr(value), in_library
        elif isinstance(value, np.ndarray) and value.dtype != object:
            step = 1 if state is _whole_state else 1 + value.nbytes // _MOST_BYTES
            yield f"{value.dtype}{value.shape}", in_library
            yield (value if step == 1 else value.flat[::step]).tobytes(), in_library
        elif isinstance(value, ModuleType | logging.Logger):
            yield getattr(value, "__name__", "logger"), in_library
        elif isinstance(value, type) and is_library(value.__module__):
            yield repr(value.__qualname__), True
        elif isinstance(value, set | frozenset):
            yield _set_token(value, state, in_set), in_library
        elif id(value) in seen:
            yield f"@{seen[id(value)][0]}", in_library
        else:
            in_library = _belongs_to_library(value, in_library)
            if not isinstance(value, tuple):  # whether equal tuples are one object is chance
                seen[id(value)] = (next(numbers[in_library]), value)
            todo += [(part, in_library) for part in reversed(_parts(value, state))]


def _set_token(members: Any, state: State, in_set: bool) -> str:
    """Members have no order, so each is digested alone, and only its near surroundings."""

    def token(member: Any) -> str:
        if isinstance(member, _PLAIN):
            return repr(member)
        tokens = () if in_set else _tokens(member, state, in_set=True)
        return _hashed(text for text, _ in itertools.islice(tokens, _MOST_VALUES_OF_A_MEMBER))

    return repr(sorted(map(token, members)))


def _is_users(kind: type) -> bool:
    return kind.__module__ != "builtins" and not is_library(kind.__module__)


def _belongs_to_library(value: Any, holder_does: bool) -> bool:
    if isinstance(value, partial):
        return _belongs_to_library(value.func, holder_does)
    if isinstance(value, FunctionType):
        return is_library(value.__globals__.get("__name__"))
    if isinstance(value, type) or _is_users(type(value)):
        return False
    is_data = isinstance(value, Mapping | list | tuple | np.ndarray | pd.DataFrame | pd.Series)
    return holder_does or not is_data


def _parts(value: Any, state: State) -> list[Any]:
    """What an object is made of, as far as it can change results."""
    if isinstance(value, type):
        members = vars(value).items()
        own = {k: v for k, v in members if inspect.isfunction(v) or not _is_bookkeeping(k)}
        return [value.__bases__, own]
    contents = _contents(value)
    if contents is not None:
        return [*contents, type(value), state(value)] if _is_users(type(value)) else contents
    slots = [
        getattr(value, name, None)
        for kind in type(value).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, MemberDescriptorType) and "__slots__" in vars(kind)
    ]
    # Dates, decimals and the like keep their state out of sight, but show it.
    hidden = not slots and not getattr(value, "__dict__", None)
    shown = text if hidden and " at 0x" not in (text := repr(value)) else ""
    return [
        type(value),
        inspect.getattr_static(value, "__name__", None),
        state(value),
        slots,
        shown,
    ]


def _contents(value: Any) -> list[Any] | None:
    """The parts of containers and functions; None for other objects."""
    if isinstance(value, _PLAIN):
        return [str(value)]
    if isinstance(value, pd.Index):
        return [str(label) for label in value]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [value.to_numpy(), *value.axes]
    if isinstance(value, xr.DataArray | xr.Dataset):
        return [value.to_dict(data="array")]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return [len(value), *value]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        if _belongs_to_library(value, False):
            return [value.__qualname__, list(closure_of(value).values())]
        return function_parts(value)
    if isinstance(value, property):
        return [value.fget]
    if inspect.isbuiltin(value) or isinstance(value, np.ufunc):
        return [value.__name__]
    for inner in ("py_func", "__wrapped__", "attrname"):  # jitted, cached and static functions
        if inspect.getattr_static(value, inner, None) is not None:
            return [getattr(value, "func" if inner == "attrname" else inner, None)]
    if hasattr(type(value), "_numba_type_"):  # an instance of a jitclass
        kind = type(value)._numba_type_
        return [kind.jit_methods, [getattr(value, name) for name in kind.struct]]
    return None


def _is_bookkeeping(name: str) -> bool:
    """Members that Python and numba add to a class. numba's hold addresses."""
    return name.startswith(("__", "_abc")) or name in ("class_type", "_ctor", "_ctor_sig")


def _whole_state(value: Any) -> dict[str, Any]:
    """An object's attributes, but for cached properties, which come and go with use."""
    state = getattr(value, "__dict__", {})
    return {k: v for k, v in state.items() if not hasattr(getattr(type(value), k, 0), "attrname")}


def _lasting_state(value: Any) -> dict[str, Any]:
    """The attributes that use leaves alone. Of another library's object, those it was made from."""
    state = {k: v for k, v in _whole_state(value).items() if "cache" not in k.lower()}
    module = type(value).__module__
    if not is_library(module) or module.partition(".")[0] in ("simstudy", "types", "argparse"):
        return state
    code = getattr(type(value).__init__, "__code__", None)
    arguments = inspect.getargs(code) if code else ([], None, None)
    given = {*arguments[0], *arguments[1:]}
    return {name: part for name, part in state.items() if name.lstrip("_") in given}


def changed_values(one: str, other: str) -> list[str]:
    """The names whose values differ between two results of ``code_digest``, where known."""
    return []


def is_users(value: Any) -> bool:
    """Whether the user's code defines a function, or the class of an object."""
    return not _belongs_to_library(value, False)
