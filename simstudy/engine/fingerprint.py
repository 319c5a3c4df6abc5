"""Digests of study code, so that blocks from different code are never mixed unasked.

A user's function is hashed by its bytecode and by the values it reads, so comments and moved lines
do not count. Installed libraries count by name; simstudy's numerical code has its own digest.
"""

import dis
import hashlib
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_PACKAGE = Path(__file__).parents[1]


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for token in _tokens(value, ()):
        digest.update(token if isinstance(token, bytes) else token.encode(errors="replace"))
        digest.update(b"\x1f")
    return digest.hexdigest()[:16]


@cache
def library_fingerprint() -> str:
    files = sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)
    numerical = (f for f in files if f.relative_to(_PACKAGE).parts[0] not in ("cli", "report"))
    return fingerprint([file.read_text(encoding="utf-8") for file in numerical])


@cache
def is_library(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    file = getattr(module, "__file__", None)
    roots = [_PACKAGE, sysconfig.get_path("stdlib"), site.getusersitepackages()]
    roots += site.getsitepackages()
    return file is None or any(Path(file).is_relative_to(str(root)) for root in roots)


def _tokens(value: Any, path: tuple[int, ...]) -> Iterator[str | bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(
        value, bool | int | float | complex | str | bytes | range | Path
    ):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif id(value) not in path and len(path) < 40:
        for part in _parts(value):
            yield from _tokens(part, (*path, id(value)))


def _parts(value: Any) -> list[Any]:
    """What an object is made of, as far as it can change results."""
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
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, type):
        if is_library(value.__module__):
            return [value.__qualname__]
        dunder = ("__init__", "__call__", "__post_init__")
        members = vars(value).items()
        own = {k: v for k, v in members if k in dunder or not k.startswith(("__", "_abc"))}
        return [value.__bases__, own]
    for inner in ("py_func", "__wrapped__"):  # jitted, cached and static functions
        if hasattr(value, inner):
            return [getattr(value, inner)]
    # Leave out cached properties, which come and go with use.
    state = getattr(value, "__dict__", {})
    stored = {k: v for k, v in state.items() if not hasattr(getattr(type(value), k, 0), "attrname")}
    slots = [getattr(value, name, None) for name in getattr(type(value), "__slots__", ())]
    # Dates, decimals and the like keep their state out of sight, but show it.
    shown = "" if stored or slots or " at 0x" in (text := repr(value)) else text
    return [type(value), getattr(value, "__name__", None), stored, slots, shown]


def _function_parts(function: FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if is_library(function.__module__):
        return [function.__qualname__, closure]
    steps = list(_instructions(function.__code__))
    names = list(dict.fromkeys(argument for _, argument in steps if isinstance(argument, str)))
    loaded = {argument for operation, argument in steps if operation == "LOAD_GLOBAL"}
    read = [function.__globals__.get(name) for name in names if name in loaded]
    for operation, argument in steps:
        if operation == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                read.append(importlib.import_module(argument))
    # What the function may take from the user's own modules, and from their submodules.
    members, seen = list(read), set()
    for module in members:
        if (
            isinstance(module, ModuleType)
            and module not in seen
            and not is_library(module.__name__)
        ):
            seen.add(module)
            members += [getattr(module, name, None) for name in names]
    return [steps, function.__defaults__, function.__kwdefaults__, closure, members]


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)
        else:
            yield step.opname, step.argval
