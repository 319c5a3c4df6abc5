"""Open a cube's file so that, however often it is closed and reopened, it is the same file."""

import inspect
import sys
import weakref
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from simstudy._core.errors import SimstudyError

Stamp = tuple[int, ...]
# netCDF is not thread-safe, so files are opened under the lock under which xarray reads them.
_LOCK = inspect.signature(NetCDF4DataStore).parameters["lock"].default
_CACHE_BYTES = 2**21  # for each variable; by default netCDF keeps much of what it has read
_managers: "weakref.WeakKeyDictionary[Any, Path]" = weakref.WeakKeyDictionary()


def stamp_of(file: Path) -> Stamp:
    """What tells a file from one that took its place; empty if it is gone."""
    try:
        facts = file.stat()
    except FileNotFoundError:
        return ()
    return facts.st_ino, facts.st_size, facts.st_mtime_ns


def require_unchanged(file: Path, stamp: Stamp) -> None:
    if stamp_of(file) != stamp:
        raise SimstudyError(
            f"this cube is read from {file} as it is used, and that file has since been replaced "
            "or deleted; open the run again. A cube keeps its numbers for good after cube.load()"
        )


def open_pinned(file: Path) -> xr.Dataset:
    """xarray reopens a closed or unpickled dataset by name, whatever now has that name."""
    file = file.resolve()
    manager = CachingFileManager(_open, file, stamp_of(file), mode="r", lock=_LOCK)
    _managers[manager] = file
    try:
        cube = xr.open_dataset(NetCDF4DataStore(manager, mode="r"), engine="store", cache=False)
    except BaseException:
        manager.close()
        raise
    cube.encoding["source"] = str(file)
    return cube


def let_go(file: Path) -> None:
    """Close this process's cubes on a file, which Windows cannot otherwise replace or delete."""
    if sys.platform == "win32":
        for manager, held in list(_managers.items()):
            if held == file.resolve():
                manager.close()


def _open(file: Path, stamp: Stamp, mode: Any) -> Any:
    import netCDF4

    require_unchanged(file, stamp)
    opened = netCDF4.Dataset(str(file), mode)
    try:
        require_unchanged(file, stamp)  # another process may have replaced it just now
    except SimstudyError:
        opened.close()
        raise
    for variable in opened.variables.values():
        if opened.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=_CACHE_BYTES)
    return opened
