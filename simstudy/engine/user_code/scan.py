"""Tell the user's code from libraries, and read from its bytecode what it uses."""

import dis
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

PACKAGE = Path(__file__).parents[2]

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_PADDING = ("NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN")
_LOADS_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LOADS_OF_ATTRIBUTES = ("LOAD_METHOD", "LOAD_ATTR")
_FILLING_METHODS = ("setdefault", "append", "extend", "add", "update")


def is_users_module(module: Any) -> bool:
    """Whether this is a module outside every installation. An editable install is."""
    if not issubclass(type(module), ModuleType):
        return False
    members = object.__getattribute__(module, "__dict__")  # without waking a lazy module
    if members.get("__name__") in ("__main__", "__mp_main__"):
        return True
    if isinstance(file := members.get("__file__"), str):
        return not is_installed(file)
    folders = list(getattr(members.get("__spec__"), "submodule_search_locations", None) or ())
    return bool(folders) and not any(map(is_installed, folders))


def is_library(module_name: str | None) -> bool:
    """Whether a module of this name is loaded, and is not the user's."""
    module = sys.modules.get(module_name or "")
    return module is not None and not is_users_module(module)


@cache
def is_installed(path: str) -> bool:
    """Whether a file or folder belongs to Python, to simstudy or to an installed package."""
    place = Path(path).resolve()
    if {"site-packages", "dist-packages"} & {*place.parts, *Path(path).parts}:
        return True
    if any(place.is_relative_to(root) for root in _installations()):
        return True
    return any(
        part.name.partition(".")[0] in _installed_names(part.parent)
        for part in (place, *place.parents)
    )


@cache
def _installations() -> list[Path]:
    roots = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(root).resolve() for root in (*roots, site.getusersitepackages(), str(PACKAGE))]


@cache
def _installed_names(folder: Path) -> set[str]:
    """The modules and packages that an installer put into a folder, as `pip --target` does."""
    names = set()
    with suppress(OSError):
        for metadata in folder.glob("*.dist-info"):
            lists = [metadata / "RECORD", metadata / "top_level.txt"]
            texts = (file.read_text("utf-8", "replace") for file in lists if file.is_file())
            text = next(texts, "") or metadata.name
            names.update(re.findall(r"^\w+", text, re.MULTILINE))
    return names


class Bytecode:
    """What a piece of code and the code nested in it use from outside."""

    def __init__(self, code: CodeType, package: str | None) -> None:
        self.code = code
        self.instructions = list(_instructions(code))
        self.globals: set[str] = set()
        self.names: set[str] = set()  # globals, attributes and parts of imports
        self.words: set[str] = set()  # in strings, as for getattr or a formula
        self.imports: list[tuple[str, tuple[str, ...]]] = []  # a module, and what is taken from it
        self.assigned: set[str] = set()  # outer variables that it binds anew,
        self.filled: set[str] = set()  # adds items to,
        self.overwritten: set[str] = set()  # or overwrites whole before it reads them
        self._loaded: set[str] = set()
        for block in _blocks(code):
            self.names.update(part for name in block.co_names for part in name.split("."))
            steps = _steps(block)
            self._note_reads(steps, package or "")
            self._note_writes(steps)

    def listing(self) -> list[tuple[str, Any]]:
        """The instructions, free of all that comments and line breaks change."""
        found: list[tuple[str, Any]] = []
        for block in _blocks(self.code):
            places = []  # each step, and where it is in the listing
            for step in _steps(block):
                places.append((step, len(found)))
                if step.argval == "__firstlineno__":
                    found.pop()  # the line of a class statement
                # Python joins two steps on local variables if they are on one line.
                parts = re.findall(r"(?:LOAD|STORE)_FAST", step.opname)
                values = step.argval if len(parts) == 2 else [operand(step.argval)]
                found += zip(parts or [step.opname], values)
            for step, place in places:
                if step.opcode in _JUMPS:
                    targets = (start for other, start in places if other.offset >= step.argval)
                    found[place] = (step.opname, next(targets, None))
        return found

    def _note_reads(self, steps: list[dis.Instruction], package: str) -> None:
        for place, step in enumerate(steps):
            if (step.opname, step.argval) == ("LOAD_NAME", "__name__"):
                continue  # every class statement does this
            if step.opname in _LOADS_OF_GLOBALS:
                self.globals.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                level, members = (earlier.argval for earlier in steps[place - 2 : place])
                base = package.rsplit(".", level - 1)[0] if level else ""
                self.imports.append((f"{base}.{step.argval}".strip("."), members or ()))
                self.names.update(members or ())
            elif step.opname == "LOAD_CONST":
                many = isinstance(step.argval, tuple | frozenset)
                for text in step.argval if many else [step.argval]:
                    if isinstance(text, str):
                        self.words.update(re.findall(r"\w+", text), re.findall(r"\w[\w.]*", text))

    def _note_writes(self, steps: list[dis.Instruction]) -> None:
        # In the source, `name[key] = value` and `name.append` start where `name` does.
        filling = {
            _start(step)
            for step in steps
            if step.opname == "STORE_SUBSCR"
            or (step.opname in _LOADS_OF_ATTRIBUTES and step.argval in _FILLING_METHODS)
        }
        for place, step in enumerate(steps):
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                self.assigned.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                if _start(step) in filling:
                    self.filled.add(step.argval)
                if step.argval not in self._loaded and _is_overwritten(steps, place):
                    self.overwritten.add(step.argval)
                self._loaded.add(step.argval)


def operand(value: Any) -> Any:
    """An instruction's argument, without the order of a set or the address of nested code."""
    if isinstance(value, CodeType):
        return "code"
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _is_overwritten(steps: list[dis.Instruction], place: int) -> bool:
    """Whether a step loads the ``a`` of ``a[:] = b``, ``a.fill``, ``out=a`` or ``copyto(a, b)``."""
    before, step, after = steps[place - 1 : place + 2]
    is_constant = after.opname in ("KW_NAMES", "LOAD_CONST")
    if is_constant and isinstance(after.argval, tuple) and after.argval[-1:] == ("out",):
        return "where" not in after.argval
    if after.opname in _LOADS_OF_ATTRIBUTES:
        return after.argval == "fill"
    if before.opname in _LOADS_OF_ATTRIBUTES and before.argval == "copyto":
        return True
    store = next(later for later in steps[place + 1 :] if not _selects_all(later))
    return store.opname in ("STORE_SUBSCR", "STORE_SLICE") and _start(store) == _start(step)


def _selects_all(step: dis.Instruction) -> bool:
    if step.opname != "LOAD_CONST":
        return step.opname in ("BUILD_SLICE", "BUILD_TUPLE")
    indices = step.argval if isinstance(step.argval, tuple) else [step.argval]
    return all(index in (None, ..., slice(None)) for index in indices)


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _steps(code: CodeType) -> list[dis.Instruction]:
    """The instructions that do something. Python 3.11 does not look up the keywords of a call."""
    return [
        step._replace(argval=code.co_consts[step.arg or 0]) if step.opname == "KW_NAMES" else step
        for step in dis.get_instructions(code)
        if step.opname not in _PADDING
    ]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)
        else:
            yield step
