"""From a file of any supported kind to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy.data.cells import is_missing, readings, tidy
from simstudy.data.dates import MONTH_NAMES, looks_like_date
from simstudy.data.limits import MAX_BYTES, MAX_CELLS, check_size
from simstudy.data.workbooks import read_sheets

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "  ": "spaces",
    " ": "spaces",
}
_SPACED_DATE = re.compile(
    rf"^(\s*)(\d{{4}}) ([QM]\d+)\b|^(\s*)(Q\d|(?:{'|'.join(MONTH_NAMES)})\.?) (\d{{4}})\b", re.I
)

Row = tuple[int, list[Any]]


@dataclass
class Sheet:
    rows: list[Row]  # each with its number in the file, from 1
    kind: str
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def load(path: Path, sheet: str | None, encoding: str | None) -> Sheet:
    try:
        require(
            path.is_file(), f"{path} is not a file" if path.exists() else f"{path} does not exist"
        )
        check_size(path.stat().st_size, MAX_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise SimstudyError(f"cannot read {path}: {error.strerror}") from None
    require(content.strip(), "the file is empty")
    excel = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    if not excel and not content.startswith(b"<stata_dta>") and path.suffix.lower() != ".dta":
        return _text(*_decoded(content, encoding))
    try:
        return _workbook(content, sheet) if excel else _stata(content)
    except SimstudyError:
        raise
    except Exception as error:  # the readers raise all kinds of errors for a damaged file
        kind = "an Excel workbook" if excel else "a Stata file"
        raise SimstudyError(
            f"it cannot be read as {kind} ({type(error).__name__}: {error})"
        ) from None


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if marked is None and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for name in [encoding or marked] if encoding or marked else ["utf-8", "cp1252"]:
        try:
            text = content.decode(str(name))
        except UnicodeError:
            continue
        except LookupError:
            raise SimstudyError(f"unknown encoding {name!r}; try utf-8, utf-16 or cp1252") from None
        require("\0" not in text, "it is not a text, Excel or Stata file")
        assumed = " assumed (set --encoding for another code page)" * (
            name == "cp1252" and not encoding
        )
        return text, f"{name}{assumed}"
    raise SimstudyError("its text cannot be decoded; name the code page with --encoding")


def _text(text: str, encoding: str) -> Sheet:
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    check_size(len(lines), MAX_CELLS, "lines")
    declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0]) if lines else None
    if declared:
        separator, lines[0] = declared[1], "\n"
    else:
        separator = _likeliest_separator(lines[:300])
    if separator != "\0":
        check_size(len(lines) + text.count(separator.strip() or "\t"), MAX_CELLS, "cells")
    try:
        rows = list(_split(lines, separator))
    except csv.Error as error:
        raise SimstudyError(f"it is not a well-formed table: {error}") from None
    return Sheet(rows, f"text in {encoding}, {_SEPARATORS.get(separator, 'one column')}", separator)


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    if separator.startswith(" "):
        lines = [
            _SPACED_DATE.sub(lambda m: "-".join(filter(None, map(m.group, (2, 3, 5, 6)))), x)
            for x in lines
        ]
        lines = [line.replace("\t", "  ").strip(" \n") for line in lines]
        if separator == "  ":  # aligned columns, whose names may hold single spaces
            lines, separator = [re.sub(" {2,}", "\t", line) for line in lines], "\t"
    if separator == "\0":
        lines, separator = [line.replace("\x1f", "") for line in lines], "\x1f"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [tidy(cell) for cell in cells]


def _likeliest_separator(lines: list[str]) -> str:
    """Among the separators that make sense of most rows, the one that gives the tidiest table."""
    fitness = {separator: _fitness(lines, separator) for separator in ["\0", *_SEPARATORS]}
    enough = 0.7 * max(found[-1] for found in fitness.values())
    return max(
        (mark for mark, found in fitness.items() if found[-1] >= enough), key=fitness.__getitem__
    )


def _fitness(lines: list[str], separator: str) -> tuple[bool, bool, bool, float]:
    """Whether the header fits, rows are even and columns several; and the count of good rows."""
    try:
        rows = [cells for _, cells in _split(lines, separator) if not all(map(is_missing, cells))]
    except csv.Error:
        rows = []
    others = [[c for c in cells if not (readings(c) or looks_like_date(c))] for cells in rows]
    body = [at for at, cells in enumerate(rows) if len(others[at]) < len(cells)]
    if not body:
        return False, False, False, 0
    widths = [len(rows[at]) for at in body]
    usual = max(set(widths), key=widths.count)
    # A cell such as "5;2" shows that the text was cut in the wrong places; a word does not.
    broken = sum(any(re.search(r"\d[;,|\s]|[;,|\s]\d", cell) for cell in others[at]) for at in body)
    first = next((at for at in body if at + 1 in body), body[0])
    header_fits = first > 0 and len(rows[first - 1]) == usual
    return header_fits, widths.count(usual) >= 0.8 * len(body), usual > 1, len(body) - broken / 2


def _workbook(content: bytes, wanted: str | None) -> Sheet:
    sheets = read_sheets(content)
    numbers = {
        name: sum(bool(readings(tidy(c))) for row in rows for c in row)
        for name, rows in sheets.items()
    }
    tables = [name for name, count in numbers.items() if count >= max(numbers.values()) / 10]
    if wanted is not None:
        check_choice("sheet", wanted, sheets)
    name = tables[0] if wanted is None else wanted
    rows = [
        (number, [tidy(cell) for cell in row]) for number, row in enumerate(sheets[name], start=1)
    ]
    others = [f"other sheets with numbers (see --sheet): {listing(tables[1:])}"] * (
        wanted is None and len(tables) > 1
    )
    return Sheet(rows, f"Excel sheet {name!r}", notes=others)


def _stata(content: bytes) -> Sheet:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_size(frame.size, MAX_CELLS, "cells")
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return Sheet(
        [(number, [tidy(cell) for cell in row]) for number, row in enumerate(rows)], "Stata"
    )
