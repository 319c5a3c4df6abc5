"""Store the cube of a long table in a folder like that of a run."""

from contextlib import suppress
from pathlib import Path

import xarray as xr

from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.files import atomic_write
from simstudy._core.tables import write_csv
from simstudy.engine.cube.reading import failures, open_cube
from simstudy.engine.store.folder import Folder
from simstudy.measures import summarise, to_table


def save(cube: xr.Dataset, out: Path, source: Path, replace: bool) -> None:
    """Only the same results are written over unasked, and a run or the source never."""
    folder = Folder(out)
    summary = to_table(summarise(cube))
    with folder.locked():
        require(
            not (folder.manifest_file.exists() or folder.blocks.exists()),
            f"{out} holds a simulated run; choose another folder",
        )
        found = folder.outputs()
        require(
            not any(source.samefile(out / name) for name in found),
            f"the results would replace {source} itself; choose another folder",
        )
        require(
            replace or not found or _holds(folder, cube),
            f"{out} holds other results ({listing(found)}); --replace deletes them, or choose "
            "another folder",
        )
        folder.clear()
        with atomic_write(folder.cube_file) as temporary:
            try:
                cube.to_netcdf(temporary, engine="netcdf4")
            except RuntimeError as error:  # netCDF's way to report a full disk
                raise OSError(f"{error}; is the disk full?") from error
        write_csv(summary, out / "summary.csv")
        if len(failed := failures(cube)):
            write_csv(failed, out / "failures.csv")


def _holds(folder: Folder, cube: xr.Dataset) -> bool:
    with suppress(SimstudyError), open_cube(folder.cube_file) as stored:
        return stored.equals(cube) and stored.attrs["settings"] == cube.attrs["settings"]
    return False
