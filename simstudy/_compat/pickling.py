"""The private parts of cloudpickle and numba that copying and digesting the user's code needs.

Their public ways revive a class or a compiled function of an earlier run, with its old values. So
where a trial fails, pickling is refused, and the run stays in one process.
"""

import enum
import uuid
from functools import cache
from pickle import PicklingError
from typing import Any

import cloudpickle.cloudpickle

# What numba adds to a jitclass. These hold addresses.
JITCLASS_INTERNALS = ("class_type", "_ctor", "_ctor_sig")


def reduce_class(kind: type, attributes: dict[str, Any]) -> tuple[Any, ...]:
    """Pickle's recipe for a new copy of a class, with some more attributes."""
    if not _can_copy_classes():
        raise PicklingError("this version of cloudpickle cannot copy a class; upgrade simstudy")
    return _class_recipe(kind, attributes)


def reduce_compiled(value: Any) -> tuple[Any, ...] | None:
    """Pickle's recipe for a new copy of a numba function or jitclass; None for other objects."""
    if not _can_copy_compiled():
        raise PicklingError("this version of numba cannot copy a function; upgrade simstudy")
    return _compiled_recipe(value)


def jitclass_contents(value: Any) -> list[Any] | None:
    """The methods and fields of an instance of a jitclass; None if it shows none."""
    try:
        kind = type(value)._numba_type_
        return [kind.jit_methods, [getattr(value, name) for name in kind.struct]]
    except AttributeError:
        return None


@cache
def _can_copy_classes() -> bool:
    class Trial(enum.Enum):
        A = 1
        ALIAS = A

    try:
        make, definition, contents, *_, fill = _class_recipe(Trial, {})
        copy = make(*definition)
        fill(copy, contents)
        return copy is not Trial and copy["ALIAS"].value == 1
    except Exception:
        return False


@cache
def _can_copy_compiled() -> bool:
    try:
        from numba.core.registry import CPUDispatcher

        original = CPUDispatcher(lambda: None)
        make, arguments = _compiled_recipe(original)
        copy = make(*arguments)
        return copy is not original and copy.py_func is original.py_func
    except Exception:
        return False


def _class_recipe(kind: type, attributes: dict[str, Any]) -> tuple[Any, ...]:
    # Without its tracking id, cloudpickle neither reuses nor changes a class that a process has.
    recipe = cloudpickle.cloudpickle._dynamic_class_reduce(kind)
    make, (*definition, _tracking_id, extra), (state, slots), *_, fill = recipe
    state.pop("__annotate_func__", None)  # before cloudpickle 3.1.2
    # cloudpickle forgets an enum's aliases, and what its __init__ gave the members.
    members = kind.__members__ if issubclass(kind, enum.Enum) else {}
    contents = (fill, (state | attributes, slots), {name: vars(m) for name, m in members.items()})
    return make, (*definition, None, extra), contents, None, None, _fill_class


def _fill_class(skeleton: Any, contents: tuple[Any, Any, dict[str, Any]]) -> None:
    fill, state, members = contents
    fill(skeleton, state)
    for name, attributes in members.items():
        member = skeleton._member_map_.setdefault(name, skeleton[attributes["_name_"]])
        vars(member).update(attributes)


def _compiled_recipe(value: Any) -> Any:
    from numba.core.serialize import ReduceMixin
    from numba.experimental.jitclass.base import JitClassType

    if isinstance(value, JitClassType):
        return _new_jitclass, (value.__base__, dict(vars(value)["class_type"].struct))
    if isinstance(value, ReduceMixin):
        return _new_compiled, (value._reduce_class(), value._reduce_states())
    return None


def _new_compiled(kind: Any, state: dict[str, Any]) -> Any:
    if "uuid" in state:
        state = state | {"uuid": str(uuid.uuid4())}
    return kind._rebuild(**state)


def _new_jitclass(plain: type, fields: dict[str, Any]) -> Any:
    from numba.experimental import jitclass

    plain.__annotations__ = {}  # the fields say it all, with no names to look up
    return jitclass(plain, fields)
