"""Send a study to workers with the code and values that the calling process has now.

A worker never imports a module of the user's that the caller has loaded, since the file may say
something else by now. It gets a copy, which is in ``sys.modules`` only while it computes.
"""

import io
import pickle
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from simstudy.engine.user_code.inventory import Inventory, Source
from simstudy.engine.user_code.left_behind import CannotTravel, LeftBehind
from simstudy.engine.user_code.own_code import is_own
from simstudy.engine.user_code.pickling import Pickler
from simstudy.engine.user_code.surroundings import Surroundings
from simstudy.engine.user_code.threads import one_thread

__all__ = ["CannotTravel", "Payload", "pack"]

# Modules, the working directory and the global random streams belong to the whole process.
_TURN = threading.RLock()


def pack(value: Any) -> bytes:
    """Pickle the user's modules, their globals one by one, and then ``value``."""
    with _explained("the study cannot be sent to workers"), io.BytesIO() as file:
        inventory = Inventory(value)
        entries = list(inventory.entries())
        pickler = Pickler(file, inventory.namespaces)
        pickler.dump((Surroundings.here(inventory.words), inventory.loaded, inventory.sources))
        pickler.dump(sum(reason is None for *_, reason in entries))
        for namespace, name, reason in entries:
            if reason is None:
                pickler.dump((namespace, name, namespace.members[name]))
        pickler.dump([entry for entry in entries if entry[-1] is not None])
        pickler.dump(value)
        return file.getvalue()


class Payload:
    """What a worker makes of a payload, once for each run."""

    def __init__(self, payload: bytes) -> None:
        load = pickle.Unpickler(io.BytesIO(payload)).load
        self._missed: list[str] = []
        with _explained("a worker cannot rebuild the study"):
            self._surroundings, self._modules, sources = load()
            self._importer = _Importer(sources)
            with self.active():
                for _ in range(load()):
                    module, name, value = load()
                    vars(module)[name] = value
                for module, name, reason in load():
                    cause = f"{module.__name__}.{name} cannot be sent to workers ({reason})"
                    vars(module)[name] = LeftBehind(cause, self._missed)
                self.value = load()

    @contextmanager
    def active(self) -> Iterator[None]:
        """Compute as the calling process would. No result survives the use of a missing value."""
        with _TURN, self._surroundings.adopted(), self._installed(), one_thread():
            self._missed.clear()
            try:
                yield
            finally:
                if self._missed:
                    raise CannotTravel(self._missed[0])

    @contextmanager
    def _installed(self) -> Iterator[None]:
        names = {*self._modules, *self._importer.sources}
        displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        others = set(sys.modules)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self._importer)
        try:
            yield
        finally:
            sys.meta_path.remove(self._importer)
            added = set(sys.modules) - others
            ours = [name for name in added if name in names or is_own(sys.modules[name])]
            self._modules = {name: sys.modules.pop(name) for name in ours}
            sys.modules.update(displaced)


class _Importer(MetaPathFinder, Loader):
    """Imports modules from the text that came with the study."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (source := self.sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.file)
        spec.submodule_search_locations = source.folders
        spec.has_location = source.file is not None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.text, source.file or module.__name__, "exec"), vars(module))


@contextmanager
def _explained(problem: str) -> Iterator[None]:
    try:
        yield
    except (CannotTravel, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise CannotTravel(f"{problem} ({cause})") from error
