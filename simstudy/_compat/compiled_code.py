"""Keep what numba compiled as bytes. numba has no public way to do so, nor to replace its cache.

If any step fails, the function is compiled afresh.
"""

import pickle
import sys
import traceback
from typing import Any, Protocol

from simstudy._compat.probe import probe


class Store(Protocol):
    """Where the bytes are kept. A key tells apart functions, signatures and processors."""

    def get(self, key: str, /) -> bytes | None: ...

    def __setitem__(self, key: str, payload: bytes, /) -> None: ...


def cache_in(store: Store, dispatcher: Any) -> None:
    """Make a jitted function look in the store before it compiles, and save there after."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _Cache(store, dispatcher)
    else:
        _survives_storage()  # says what is lost


class _Cache:
    """Stands in for a dispatcher's cache. It accepts any arguments, for numba's may change."""

    def __init__(self, store: Store, dispatcher: Any, is_trial: bool = False) -> None:
        self._replaced = dispatcher._cache
        self._function = dispatcher.py_func
        self._store = store
        self._is_trial = is_trial

    def __getattr__(self, name: str) -> Any:
        return getattr(self._replaced, name)

    def load_overload(self, *args: Any, **keywords: Any) -> Any:
        """None makes numba compile the function, and then save it over what was there."""
        try:
            return self._load(*args, **keywords)
        except Exception:  # also for bytes written beside other versions of the libraries
            return None

    def save_overload(self, *args: Any, **keywords: Any) -> None:
        # The trial compiles. Loading needs none, as nothing is stored unless it has passed.
        if self._is_trial or _survives_storage():
            self._save(*args, **keywords)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        # numba's own cache loads all that the compiler knows. Running needs only the allocator.
        rtsys.initialize(context)
        payload = self._store.get(self._key(signature, context.codegen()))
        return CompileResult._rebuild(context, *pickle.loads(payload)) if payload else None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        holds_addresses = compiled.lifted or compiled.library.has_dynamic_globals
        if not holds_addresses:
            self._store[self._key(signature, compiled.codegen)] = dumps(compiled._reduce())

    def _key(self, signature: Any, codegen: Any) -> str:
        from numba.core.serialize import dumps

        function = self._function
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = (
            function.__qualname__,
            function.__code__.co_firstlineno,
            function.__code__.co_code,
            dumps(captured),
            signature,
            codegen.magic_tuple(),
            sys.implementation.cache_tag,
            getattr(sys, "abiflags", ""),
        )
        return repr(parts)


@probe("numba", "kernels cannot be kept on disk, so every process compiles them anew")
def _survives_storage() -> bool:
    store: dict[str, bytes] = {}
    import numba

    saving: Any = numba.njit(_successor)
    loading: Any = numba.njit(_successor)
    for dispatcher in (saving, loading):
        dispatcher._cache = _Cache(store, dispatcher, is_trial=True)
    return saving(1) == loading(1) == 2 and not loading.stats.cache_misses


def _successor(number: int) -> int:
    return number + 1


def is_from_numba_cache(error: BaseException) -> bool:
    """If numba moves that module, such an error is recorded as a replication's failure."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "numba.core.caching" for frame, _ in frames)
