"""Pickle the user's functions and classes by value, as new objects that no earlier run shares.

A module is pickled as an empty shell, and a function as code that lives in such a shell. Which of
the module's values follow is for `inventory` to say.
"""

# mypy: disable-error-code="attr-defined"

import enum
import functools
import importlib
import sys
import threading
import typing
import uuid
import weakref
from importlib.machinery import ModuleSpec
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from cloudpickle.cloudpickle import _dynamic_class_reduce

from simstudy._compat.random_state import numpy_global, python_global
from simstudy.engine.user_code.own_code import is_own

_FUNCTION_ATTRIBUTES = ("__module__", "__name__", "__qualname__", "__doc__", "__annotations__")
_FUNCTION_DEFAULTS = ("__defaults__", "__kwdefaults__")
_CACHED_FUNCTION = type(functools.cache(len))
_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}


class Namespace:
    """The globals of one of the user's modules. It is unpickled as an empty module."""

    def __init__(self, members: dict[str, Any]) -> None:
        self.members = members
        self.name = str(members.get("__name__"))

    def __reduce__(self) -> tuple[Any, ...]:
        folders = self.members.get("__path__")
        place = {key: self.members.get(key) for key in ("__file__", "__package__", "__doc__")}
        place = {key: value for key, value in place.items() if key in self.members}
        return empty_module, (self.name, place, None if folders is None else list(folders))


class Namespaces(dict[int, Namespace]):
    def of(self, members: dict[str, Any]) -> Namespace:
        return self.setdefault(id(members), Namespace(members))


class Pickler(cloudpickle.Pickler):
    """Notes the user's functions and modules that it meets."""

    def __init__(self, file: Any, namespaces: Namespaces) -> None:
        super().__init__(file)
        self._namespaces = namespaces
        self.functions: list[tuple[CodeType, Namespace]] = []
        self.modules: list[Namespace] = []

    def reducer_override(self, value: Any) -> Any:
        for reduce in (_stream, _compiled, self._module, self._function, _class, _helper):
            if recipe := reduce(value):
                return recipe
        return super().reducer_override(value)

    def _module(self, value: Any) -> Any:
        if not isinstance(value, ModuleType):
            return None
        if sys.modules.get(value.__name__) is value and not is_own(value):
            return importlib.import_module, (value.__name__,)
        if value.__name__ in sys.modules and not is_own(value):
            return None
        self.modules.append(self._namespaces.of(vars(value)))
        return _same, (self.modules[-1],)

    def _function(self, value: Any) -> Any:
        if not isinstance(value, FunctionType) or _importable(value, value):
            return None
        home: Any = sys.modules.get(value.__globals__.get("__name__", ""))
        if is_own(home) or getattr(home, "__dict__", None) is not value.__globals__:
            home = self._namespaces.of(value.__globals__)
            self.functions.append((value.__code__, home))
        state = {name: getattr(value, name) for name in _FUNCTION_ATTRIBUTES + _FUNCTION_DEFAULTS}
        arguments = (value.__code__, home, value.__closure__)
        return _new_function, arguments, state | vars(value), None, None, _set_attributes


def empty_module(name: str, place: dict[str, Any], folders: list[str] | None) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(place, __builtins__=vars(sys.modules["builtins"]))
    module.__spec__ = ModuleSpec(name, None, origin=place.get("__file__"))
    if folders is not None:
        module.__path__ = module.__spec__.submodule_search_locations = folders
    return module


def _importable(value: Any, named: Any) -> bool:
    """Whether a library holds ``value`` under the name of ``named``."""
    found: Any = sys.modules.get(getattr(named, "__module__", None) or "")
    if found is None or is_own(found):
        return False
    for part in getattr(named, "__qualname__", "").split("."):
        found = getattr(found, part, None)
    return found is value


def _stream(value: Any) -> Any:
    """A frozen distribution or an imported ``normal`` gets the worker's stream, not a copy."""
    return next(((find, ()) for find in (numpy_global, python_global) if value is find()), None)


def _class(value: Any) -> Any:
    if not issubclass(type(value), type) or _importable(value, value):
        return None
    if not is_own(sys.modules.get(value.__module__)) and value.__module__ in sys.modules:
        return None
    # Without its tracking id, cloudpickle neither reuses nor changes a class that a process has.
    make, (*definition, _tracking_id, extra), state, *_, fill = _dynamic_class_reduce(value)
    # cloudpickle forgets an enum's aliases, and what its __init__ gave the members.
    members = value.__members__ if issubclass(value, enum.Enum) else {}
    contents = (fill, state, {name: vars(member) for name, member in members.items()})
    return make, (*definition, None, extra), contents, None, None, _fill_class


def _compiled(value: Any) -> Any:
    """numba's own pickles bypass this pickler, and revive what a worker compiled earlier."""
    if "numba" not in sys.modules or not type(value).__module__.startswith("numba."):
        return None
    from numba.core.serialize import ReduceMixin
    from numba.experimental.jitclass.base import JitClassType

    if isinstance(value, JitClassType):
        return _new_jitclass, (value.__base__, dict(value.class_type.struct))
    if not isinstance(value, ReduceMixin):
        return None
    if hasattr(value, "py_func") and _importable(value, value.py_func):
        return value.py_func.__qualname__
    return _new_compiled, (value._reduce_class(), value._reduce_states())


def _helper(value: Any) -> Any:
    """Parts of functions and classes that pickle refuses, or sends by name."""
    kind = type(value)
    if kind is CellType:  # filled afterwards, since a function may be in its own closure
        try:
            return (
                _new_cell,
                (),
                {"cell_contents": value.cell_contents},
                None,
                None,
                _set_attributes,
            )
        except ValueError:
            return _new_cell, ()
    if kind is _CACHED_FUNCTION and not _importable(value, value):
        return _new_cache, (value.__wrapped__, value.cache_parameters()), vars(value)
    if kind in _LOCKS:
        return _LOCKS[kind], ()
    if kind is weakref.WeakKeyDictionary:  # in functools.singledispatch
        return kind, (dict(value),)
    if kind is typing.TypeVar and is_own(sys.modules.get(value.__module__)):
        return kind, (value.__name__,)
    if kind is typing.NewType:
        return kind, (value.__name__, value.__supertype__)
    return None


def _same(value: Any) -> Any:
    return value


def _new_function(code: CodeType, home: ModuleType, closure: Any) -> FunctionType:
    return FunctionType(code, vars(home), closure=closure)


def _fill_class(skeleton: Any, contents: tuple[Any, Any, dict[str, Any]]) -> None:
    fill, state, members = contents
    fill(skeleton, state)
    for name, attributes in members.items():
        member = skeleton._member_map_.setdefault(name, skeleton[attributes["_name_"]])
        vars(member).update(attributes)


def _new_cell() -> CellType:
    return CellType()


def _set_attributes(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def _new_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _new_compiled(kind: Any, state: dict[str, Any]) -> Any:
    if "uuid" in state:
        state = state | {"uuid": str(uuid.uuid4())}
    return kind._rebuild(**state)


def _new_jitclass(plain: type, fields: dict[str, Any]) -> Any:
    from numba.experimental import jitclass

    plain.__annotations__ = {}  # the fields say it all, with no names to look up
    return jitclass(plain, fields)
