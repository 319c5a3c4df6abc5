"""``simstudy summarise``: the measures and report of results that were made elsewhere."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import xarray as xr
from typer import Argument, Option

from simstudy import measures
from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.files import atomic_write
from simstudy._core.tables import write_csv
from simstudy.cli.options import Words, names, with_groups
from simstudy.cli.runs import report as write_report
from simstudy.engine.cube.reading import failures, open_cube, provenance
from simstudy.engine.store.folder import Folder
from simstudy.tabular.importing import cube_of
from simstudy.tabular.roles import FAILURE, assign_roles


@dataclass
class ColumnFlags:
    method: Annotated[str | None, Option(help="The column of methods.")] = None
    rep: Annotated[str | None, Option(help="The column of replication numbers.")] = None
    estimate: Annotated[str | None, Option(help="The column of estimates.")] = None
    se: Annotated[str | None, Option(help="The column of standard errors.")] = None
    lower: Annotated[str | None, Option(help="The column of lower limits.")] = None
    upper: Annotated[str | None, Option(help="The column of upper limits.")] = None
    pvalue: Annotated[str | None, Option(help="The column of p-values.")] = None
    df: Annotated[str | None, Option(help="The column of degrees of freedom.")] = None


@dataclass
class TableFlags:
    truth: Annotated[
        str | None, Option(metavar="VALUE", help="The true value, or the column that holds it.")
    ] = None
    factor: Annotated[
        Words, Option(help="A factor; repeats. By default all columns without a role.")
    ] = None
    drop: Annotated[Words, Option(help="A column to leave out; repeats.")] = None
    output: Annotated[Words, Option(help="A further column of results; repeats.")] = None
    label: Annotated[
        Words, Option(help="A column that labels several results of one replication; repeats.")
    ] = None
    level: Annotated[float | None, Option(help="The level of the intervals; 0.95.")] = None
    sheet: Annotated[str | None, Option(help="The Excel sheet, or the MATLAB arrays.")] = None
    encoding: Annotated[str | None, Option(help="The code page of a text file, as cp1251.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    missing: Annotated[Words, Option(help="A further code for a missing value; repeats.")] = None

    def read(self, file: Path, columns: ColumnFlags) -> xr.Dataset:
        from simstudy.data.record_values import values_of
        from simstudy.data.records import read_records

        records = read_records(file, self.sheet, self.encoding)
        header = list(records.cells)
        number = None if self.truth in header else _number(self.truth)
        roles = assign_roles(
            header,
            asdict(columns) | {"truth": self.truth if number is None else None},
            names(self.factor, header) or None,
            *(names(words, header) for words in (self.drop, self.output, self.label)),
        )
        numbers = [*roles.results.values(), *roles.column("truth")]
        labels = [*roles.named.values(), *roles.factors, *roles.labels, *roles.row_names]
        labels = [name for name in labels if name not in (*numbers, *roles.column(FAILURE))]
        frame = values_of(records, numbers, labels, self.decimal, self.missing or ())
        cube = cube_of(frame, roles, number, self.level, {})
        read = f"{file.name} ({records.kind}): {len(frame):,} rows"
        reading = [read, *records.notes, *provenance(cube)["reading"]]
        return cube.assign_attrs(study=file.name, reading=json.dumps(reading))


@with_groups
def summarise(
    file: Annotated[Path, Argument(help="A table with a row for each replication and method.")],
    columns: ColumnFlags,
    table: TableFlags,
    out: Annotated[Path | None, Option(help="The folder of results. Default: runs/NAME.")] = None,
    replace: Annotated[
        bool, Option("--replace", help="Delete other results in the folder.")
    ] = False,
    report: Annotated[bool, Option(help="Draw the figures and the page afterwards.")] = True,
) -> None:
    """Summarise a simulation that was run elsewhere, as in R, Stata or MATLAB."""
    try:
        cube = table.read(file, columns)
    except SimstudyError as error:
        raise SimstudyError(str(error) if str(file) in str(error) else f"{file}: {error}") from None
    print("\n  ".join(provenance(cube)["reading"]))
    failed = failures(cube)
    print(f"{int((cube['status'] >= 0).sum()):,} replications, {len(failed):,} failed")
    for (method, message), count in failed.value_counts(["method", "message"])[:10].items():
        print(f"  {count:,} x {method}: {message}")
    out = out or Path("runs", file.stem)
    _save(cube, out, file, replace)
    print(f"summary: {out / 'summary.csv'}")
    if report:
        write_report(out)


def _number(word: str | None) -> float | None:
    """None for the name of a column."""
    try:
        number = float((word or "").replace(",", "."))
    except ValueError:
        return None
    require("," not in (word or ""), f"write the truth {word} with a decimal point and no comma")
    return number


def _save(cube: xr.Dataset, out: Path, source: Path, replace: bool) -> None:
    """Only the same results are written over unasked, and a run or the source never."""
    folder = Folder(out)
    summary = measures.to_table(measures.summarise(cube))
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
