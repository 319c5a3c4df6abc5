"""Find which values of the user's modules a study may reach, so that no others need travel."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import CodeType
from typing import Any

from simstudy.engine.user_code.pickling import (
    ModuleSource,
    Namespace,
    Namespaces,
    Pickler,
    is_copied,
)
from simstudy.engine.user_code.scan import Bytecode, is_installed

# Code with one of these names may reach a value that it does not name.
_IMPORTERS = {"import_module", "__import__"}
_REFLECTION = {"getattr", "hasattr", "vars", "dir", "globals", "eval", "exec", "__dict__", "*"}
_REFLECTION |= {"attrgetter", "methodcaller", "getmembers", "modules", *_IMPORTERS}
# The most that is sent of a value which the study only might reach.
_SPARE_BYTES = 4_000_000
# What the import system keeps in a module, and what it asks any module for.
_IMPORT_ATTRIBUTES = {"__name__", "__file__", "__package__", "__doc__", "__path__", "__spec__"}
_IMPORT_ATTRIBUTES |= {"__loader__", "__cached__", "__builtins__", "__warningregistry__"}
_HOOKS = {"__all__", "__getattr__"}


class Dependencies:
    """The modules and globals that a value needs, found by following the names in its code."""

    def __init__(self, value: Any) -> None:
        self.namespaces = Namespaces()
        self.loaded = {
            name: self.namespaces.of(vars(module))
            for name, module in sys.modules.copy().items()
            if name not in ("__main__", "__mp_main__") and is_copied(module)
        }
        self.sources: dict[str, ModuleSource] = {}  # of modules that are not imported yet
        self.words: set[str] = set()
        self._names = set(_HOOKS)
        self._imports: set[str] = set()
        self._sought: set[str] = set()
        self._read: set[tuple[CodeType, Namespace | None]] = set()
        self._globals: dict[Namespace, set[str]] = defaultdict(set)
        self._own_words: dict[Namespace, set[str]] = defaultdict(set)
        self._exposed: set[Namespace] = set()  # held as a module, so open to attribute access
        self._tried: dict[tuple[Namespace, str], float] = {}
        self._reasons: dict[tuple[Namespace, str], str | None] = {}

        self._follow(value, math.inf)
        while self._follow_imports() | self._follow_names():
            pass

    def entries(self) -> Iterator[tuple[Namespace, str, str | None]]:
        """Each global, with the reason if it stays behind, in the order they were first made.

        Rebuilding a class or a compiled function may run code that reads earlier globals.
        """
        for namespace in dict.fromkeys([*self.loaded.values(), *self.namespaces.values()]):
            for name in _names_in(namespace):
                if name in _HOOKS and (namespace, name) not in self._reasons:
                    continue  # any scan of sys.modules would set off a stand-in for these
                reason = self._reasons.get((namespace, name), "the study's code does not name it")
                yield namespace, name, reason

    def _follow(self, value: Any, limit: float) -> None:
        pickler = Pickler(_SizeLimit(limit), self.namespaces)
        pickler.dump(value)
        self._exposed.update(pickler.modules)
        for code, home in pickler.functions:
            self._read_code(code, home.members.get("__package__") or "", home)

    def _read_code(self, code: CodeType, package: str, home: Namespace | None) -> None:
        if (code, home) in self._read:
            return
        self._read.add((code, home))
        found = Bytecode(code, package)
        self._names |= found.names
        for module, members in found.imports:
            self._imports.update([module], (f"{module}.{member}" for member in members))
        self.words |= found.words
        if home:
            self._globals[home] |= found.globals
            self._own_words[home] |= found.words

    def _follow_names(self) -> bool:
        before = dict(self._tried)
        for namespace in self._exposed | set(self._globals):
            for name in _names_in(namespace):
                key = (namespace, name)
                limit = self._size_limit(namespace, name)
                if limit > self._tried.get(key, 0):
                    self._tried[key] = limit
                    try:
                        self._follow(namespace.members[name], limit)
                        self._reasons[key] = None
                    except Exception as error:
                        self._reasons[key] = str(error)
        return self._tried != before

    def _size_limit(self, namespace: Namespace, name: str) -> float:
        """How many bytes a global may take: any if code names it, none if it is out of reach."""
        own = self._globals.get(namespace, set())
        exposed = namespace in self._exposed
        if name in own or (exposed and name in self._names):
            return math.inf
        if (exposed and self._names & _REFLECTION) or own & {"globals", "eval", "exec"}:
            return math.inf if name in self.words else _SPARE_BYTES
        words = self.words if exposed else self._own_words.get(namespace, set())
        return _SPARE_BYTES if name in words else 0

    def _follow_imports(self) -> bool:
        wanted = self._imports - {""}
        if self._names & _IMPORTERS:
            wanted |= self.words | set(self.loaded) | _modules_on_path()
        wanted -= self._sought
        self._sought |= wanted
        for name in wanted:
            self._imports.add(name.rpartition(".")[0] or name)
            if name in self.loaded:
                self._exposed.add(self.loaded[name])
            elif name not in sys.modules and (source := _source(name)):
                self.sources[name] = source
                package = name if source.folders is not None else name.rpartition(".")[0]
                with suppress(SyntaxError):  # importing it fails on a worker as it does here
                    self._read_code(source.get_code(name), package, None)
        return bool(wanted)


class _SizeLimit:
    """A file that discards what is written to it, and raises once that is too much."""

    def __init__(self, limit: float) -> None:
        self._room = limit

    def write(self, data: Any) -> None:
        self._room -= memoryview(data).nbytes
        if self._room < 0:
            raise OverflowError("it is large, and the study's code does not name it")


def _names_in(namespace: Namespace) -> list[str]:
    return [name for name in list(namespace.members) if name not in _IMPORT_ATTRIBUTES]


def _modules_on_path() -> set[str]:
    folders = (Path(folder) for folder in sys.path if not is_installed(folder))
    return {file.stem for folder in folders for file in folder.glob("*.py")}


def _source(name: str) -> ModuleSource | None:
    if (spec := _find_spec(name)) is None:
        return None
    file, folders = spec.origin, spec.submodule_search_locations
    if file and file.endswith(".py") and not is_installed(file):
        return ModuleSource(name, file, folders, decode_source(Path(file).read_bytes()))
    if not file and folders and not any(map(is_installed, folders)):
        return ModuleSource(name, None, folders)
    return None


def _find_spec(name: str) -> ModuleSpec | None:
    """Where a module would be imported from. Unlike importlib, this runs no parent package."""
    parent = name.rpartition(".")[0]
    folders = None
    if parent:
        if parent in sys.modules:
            folders = getattr(sys.modules[parent], "__path__", None)
        elif package := _find_spec(parent):
            folders = package.submodule_search_locations
        if not folders:
            return None
    for finder in sys.meta_path:
        try:
            spec = finder.find_spec(name, folders)
        except KeyError:  # a plain folder looks for its parent among the loaded modules
            spec = ModuleSpec(name, None, is_package=True)
            inner = (Path(folder, name.rpartition(".")[2]) for folder in folders or ())
            spec.submodule_search_locations = [str(folder) for folder in inner]
        if spec:
            return spec
    return None
