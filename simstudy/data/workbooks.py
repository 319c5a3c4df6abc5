"""The cells of an Excel workbook, as its user sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from simstudy._core.errors import require
from simstudy.data.limits import MAX_BYTES, MAX_CELLS, check_size

# In a number format: quoted text, a bracketed condition, and an escaped, padding or fill character.
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')

_NamedRows = Iterator[tuple[str, list[Any]]]


def read_sheets(content: bytes) -> dict[str, list[list[Any]]]:
    """The rows of each sheet that has any, by its name."""
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    for name, row in (_xlsx_rows if content.startswith(b"PK") else _xls_rows)(content):
        check_size(cells := cells + len(row) + 1, MAX_CELLS, "cells or more")
        sheets.setdefault(name, []).append(row)
    require(sheets, "the workbook is empty")
    return sheets


def _xlsx_rows(content: bytes) -> _NamedRows:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(item.file_size for item in archive.infolist())
        check_size(unpacked, 4 * MAX_BYTES, "bytes unpacked")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Workbook contains no default style")  # usual in exports
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stored ones are often wrong
        for row in sheet.iter_rows():
            yield sheet.title, [_as_shown(cell.value, cell.number_format) for cell in row]


def _xls_rows(content: bytes) -> _NamedRows:
    import xlrd

    # xlrd prints its remarks, which would spoil the output of --json.
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def shown(cell: Any) -> Any:
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                with suppress(OverflowError):  # a number too large for a date stays a number
                    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                    return moment.time() if 0 <= cell.value < 1 else moment
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_NUMBER:
                style = book.format_map[book.xf_list[cell.xf_index].format_key]
                value = int(cell.value) if cell.value.is_integer() else cell.value
                return _as_shown(value, style.format_str)
        return cell.value

    for sheet in book.sheets():
        for row in sheet.get_rows():
            yield sheet.name, [shown(cell) for cell in row]


def _as_shown(value: Any, number_format: str | None) -> Any:
    """5.2% is 5.2, as in a text file, though Excel stores 0.052."""
    if type(value) in (int, float) and _is_percent(number_format):
        return f"{value * 100:.15e}%"
    return value


@lru_cache
def _is_percent(number_format: str | None) -> bool:
    return "%" in _LITERALS.sub("", number_format or "")
