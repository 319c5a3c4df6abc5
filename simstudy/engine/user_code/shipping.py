"""Send a study to workers with the code and values that the calling process has now.

A worker never imports a module of the user's that the caller has loaded, since the file may say
something else by now. It gets a copy, which is in ``sys.modules`` only while it computes.
"""

import io
import os
import pickle
import platform
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any, NoReturn

from simstudy._core.environment import environment
from simstudy._core.errors import SimstudyError
from simstudy.engine.user_code.dependencies import Dependencies
from simstudy.engine.user_code.pickling import ModuleSource, Pickler, is_copied

# Modules, the working directory and the global random streams belong to the whole process.
_LOCK = threading.RLock()
_ENVIRONMENT_AT_IMPORT = dict(os.environ)
# A variable that was changed back still counts: a reused worker may have started in between.
_CHANGED_VARIABLES: set[str] = set()
# Python looks for special methods on the class, past __getattribute__.
_SPECIAL_METHODS = """
    getattribute setattr call bool len iter next contains getitem setitem enter exit
    eq ne lt le gt ge hash int float index neg abs repr str format fspath
    add sub mul matmul truediv floordiv mod pow and or xor
    radd rsub rmul rmatmul rtruediv rfloordiv rmod rpow rand ror rxor
"""


class CannotTravel(SimstudyError):
    """The study cannot be rebuilt on a worker."""


def pack(value: Any) -> bytes:
    """Pickle the user's modules, their globals one by one, and then ``value``."""
    with _explained("the study cannot be sent to workers"), io.BytesIO() as file:
        needed = Dependencies(value)
        entries = list(needed.entries())
        pickler = Pickler(file, needed.namespaces)
        pickler.dump((_ProcessSettings(needed.words), needed.loaded, needed.sources))
        pickler.dump(sum(reason is None for *_, reason in entries))
        for namespace, name, reason in entries:
            if reason is None:
                pickler.dump((namespace, name, namespace.members[name]))
        pickler.dump([entry for entry in entries if entry[-1] is not None])
        pickler.dump(value)
        return file.getvalue()


class Payload:
    """A packed ``value`` as a worker rebuilds it, once for each run. Use it inside ``active``."""

    def __init__(self, packed: bytes) -> None:
        load = pickle.Unpickler(io.BytesIO(packed)).load
        self._missed: list[str] = []
        with _explained("a worker cannot rebuild the study"):
            self._settings, self._modules, sources = load()
            self._finder = _SourceFinder(sources)
            with self.active():
                for _ in range(load()):
                    module, name, value = load()
                    vars(module)[name] = value
                for module, name, reason in load():
                    cause = f"{module.__name__}.{name} cannot be sent to workers ({reason})"
                    vars(module)[name] = _MissingValue(cause, self._missed)
                self.value = load()

    @contextmanager
    def active(self) -> Iterator[None]:
        """Compute as the calling process would. No result survives the use of a missing value."""
        with _LOCK, self._settings.applied(), self._installed():
            self._missed.clear()
            try:
                yield
            finally:
                if self._missed:
                    raise CannotTravel(self._missed[0])

    @contextmanager
    def _installed(self) -> Iterator[None]:
        names = {*self._modules, *self._finder.sources}
        displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        others = set(sys.modules)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self._finder)
        try:
            yield
        finally:
            sys.meta_path.remove(self._finder)
            added = set(sys.modules) - others
            ours = [name for name in added if name in names or is_copied(sys.modules[name])]
            self._modules = {name: sys.modules.pop(name) for name in ours}
            sys.modules.update(displaced)


class _SourceFinder(MetaPathFinder):
    """Finds the modules whose text came with the study."""

    def __init__(self, sources: dict[str, ModuleSource]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.sources[name].spec() if name in self.sources else None


class _MissingValue:
    """Stands for a global that did not travel. A use is noted, since the error may be caught."""

    def __init__(self, cause: str, missed: list[str]) -> None:
        object.__setattr__(self, "note", (cause, missed))

    def refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        cause, missed = object.__getattribute__(self, "note")
        missed.append(cause)
        raise CannotTravel(cause)


for _method in _SPECIAL_METHODS.split():
    setattr(_MissingValue, f"__{_method}__", _MissingValue.refuse)


class _ProcessSettings:
    """The working directory, import path and environment that workers on this machine take over."""

    def __init__(self, words: Collection[str]) -> None:
        self.machine = platform.node()
        self.path = list(sys.path)
        self.directory = _working_directory()
        # Only variables that were changed or that the code names: others may be secrets.
        changed = _ENVIRONMENT_AT_IMPORT.items() ^ dict(os.environ).items()
        _CHANGED_VARIABLES.update(name for name, _ in changed)
        named = {word for word in words if word.isupper() or word in os.environ}
        self.variables = {
            name: os.environ.get(name)
            for name in _CHANGED_VARIABLES | named
            if not name.endswith("_THREADS")  # workers hold their libraries to one thread
        }

    @contextmanager
    def applied(self) -> Iterator[None]:
        with ExitStack() as restore:
            if self.machine == platform.node():
                restore.enter_context(environment(self.variables))
                restore.callback(setattr, sys, "path", sys.path)
                sys.path = list(dict.fromkeys([*self.path, *sys.path]))
                if self.directory and self.directory.is_dir():
                    if not _working_directory():
                        os.chdir(self.directory)  # there is nowhere to return to
                    restore.enter_context(chdir(self.directory))
            yield


def _working_directory() -> Path | None:
    with suppress(FileNotFoundError):  # it was deleted
        return Path.cwd()
    return None


@contextmanager
def _explained(problem: str) -> Iterator[None]:
    try:
        yield
    except (CannotTravel, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise CannotTravel(f"{problem} ({cause})") from error
