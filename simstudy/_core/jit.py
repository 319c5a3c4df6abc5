"""Compilation settings for every kernel, and a disk cache that notices edits to helpers."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import event
from platformdirs import user_cache_path

from simstudy._compat import vectors
from simstudy._compat.probe import installed
from simstudy._core import lanes
from simstudy._core.errors import require
from simstudy._core.kernel_cache import keep_on_disk

# Fused multiply-adds only. Every flag that would drop NaN or infinity stays off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "fastmath": {"contract"}}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SHARED_SOURCE = b"".join(
    Path(file).read_bytes() for file in (__file__, lanes.__file__, vectors.SOURCE)
)
_digests: dict[str, str] = {}
_modules_with_lanes: set[str] = set()


class _VectorCheck(event.Listener):
    """Tries the vector type before code that needs it compiles. Cached kernels have passed."""

    def on_start(self, compilation: Any) -> None:
        function = getattr(compilation.data["dispatcher"], "py_func", None)
        if getattr(function, "__module__", None) in _modules_with_lanes:
            require(
                vectors.compile_correctly(lanes),
                f"{installed('numba')} cannot compile simstudy's vector kernels; install an "
                "earlier numba, or set NUMBA_DISABLE_JIT=1 to run them far more slowly in Python",
            )

    def on_end(self, compilation: Any) -> None:
        pass


vectors.register(lanes)
event.register("numba:compile", _VectorCheck())


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    _digest(function.__module__)
    return numba.njit(**_INTERNAL)(function)


def reduction(function: Callable[..., Any]) -> Any:
    """Compile a helper whose sums may be reordered, which lets them vectorise."""
    _digest(function.__module__)
    return numba.njit(**{**_OPTIONS, "fastmath": {"contract", "reassoc"}})(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk if that can be done."""
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("simstudy")
    folder = Path(root, _digest(function.__module__))
    return keep_on_disk(numba.njit(**_OPTIONS)(function), folder)


def _digest(module_name: str) -> str:
    """Hash a module with the modules of the helpers it imports, and the processor."""
    if module_name not in _digests:
        module = sys.modules[module_name]
        imported = {getattr(value, "__module__", None) for value in vars(module).values()}
        if lanes.__name__ in imported or any(value is lanes for value in vars(module).values()):
            _modules_with_lanes.add(module_name)
        parts = [
            *sorted(_digests[name] for name in imported if name in _digests),
            os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(),
            numba.__version__,
        ]
        source = Path(str(module.__file__)).read_bytes() + _SHARED_SOURCE
        _digests[module_name] = hashlib.sha256(source + repr(parts).encode()).hexdigest()[:16]
    return _digests[module_name]
