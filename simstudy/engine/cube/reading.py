"""Open a stored cube, and read its provenance and failures."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy._core.errors import SimstudyError, require
from simstudy._core.files import PathLike, user_path
from simstudy.engine.store.handles import open_pinned
from simstudy.engine.store.manifest import check_format

_LOAD_BYTES = 32 * 2**20
_TEXT = ("study", "seed")


def open_cube(path: PathLike) -> xr.Dataset:
    """Open a cube from its file or its run's folder. A large one is read as it is used."""
    path = user_path(path)
    file = path / "cube.nc" if path.is_dir() else path
    require(file.is_file(), f"{file} does not exist")
    try:
        cube = open_pinned(file)
    except SimstudyError:
        raise
    except (OSError, ValueError) as error:
        raise SimstudyError(f"{file} is damaged ({error}); repeat the run to rebuild it") from None
    try:
        require("format_version" in cube.attrs, f"{file} was not written by simstudy")
        check_format(cube.attrs["format_version"], file)
    except SimstudyError:
        cube.close()
        raise
    return loaded_if_small(cube)


def loaded_if_small(cube: xr.Dataset) -> xr.Dataset:
    if cube.nbytes <= _LOAD_BYTES:
        with cube:
            cube.load()
    return cube


def provenance(cube: xr.Dataset) -> dict[str, Any]:
    """The seed, settings, versions and other facts of a run.

    Parameters
    ----------
    cube : Dataset
        The result of a study.

    Returns
    -------
    dict
        The facts by name, as Python values.
    """
    facts = {
        name: json.loads(value) if isinstance(value, str) and name not in _TEXT else value
        for name, value in cube.attrs.items()
    }
    return facts | {
        "seed": int(facts["seed"]) if "seed" in facts else None,  # of results made elsewhere
        "finished": bool(facts["finished"]),
        "format_version": int(facts["format_version"]),
    }


def failures(cube: xr.Dataset) -> pd.DataFrame:
    """The replications that failed.

    Parameters
    ----------
    cube : Dataset
        The result of a study.

    Returns
    -------
    DataFrame
        A row for each: its factors, method, number and message.

    Examples
    --------
    >>> import simstudy as ss
    >>> def count(rng):
    ...     return int(rng.poisson(3))
    >>> cube = ss.Study([{}], count, {"inverse": lambda k: 1 / k}).run(60)
    >>> print(ss.failures(cube))
        method  rep                              message
    0  inverse   16  ZeroDivisionError: division by zero
    1  inverse   18  ZeroDivisionError: division by zero
    2  inverse   23  ZeroDivisionError: division by zero
    3  inverse   31  ZeroDivisionError: division by zero
    """
    status = cube["status"]
    messages = np.array(["", *json.loads(status.attrs["messages"])], dtype=object)
    names = [*json.loads(cube.attrs["factors"]), "method", "rep"]
    if len(messages) == 1:
        return pd.DataFrame(columns=[*names, "message"])
    codes = status.to_numpy()
    where = dict(zip(status.dims, np.nonzero(codes > 0)))
    table = {
        name: cube[name].to_numpy()[where[cube[name].dims[0]]]
        if cube[name].dims
        else cube[name].item()
        for name in names
    }
    return pd.DataFrame({**table, "message": messages[codes[codes > 0]]})
