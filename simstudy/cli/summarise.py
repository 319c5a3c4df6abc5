"""``simstudy summarise``: the measures and report of results that were made elsewhere."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import xarray as xr
from typer import Argument, Option

from simstudy import failures, provenance
from simstudy._core.errors import SimstudyError, require
from simstudy.analyses.imported import cube_from_records, save
from simstudy.cli.options import Words, names, with_groups
from simstudy.cli.runs import report as write_report
from simstudy.tabular.roles import assign_roles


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
        return cube_from_records(
            records, file, roles, number, self.level, self.decimal, self.missing or ()
        )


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
    save(cube, out, file, replace)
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
