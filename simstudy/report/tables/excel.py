"""A table as a workbook. Brackets and marks are number formats, so numbers stay numbers."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simstudy._core.errors import require
from simstudy._core.files import atomic_write
from simstudy.report.tables.printed import Number, PrintedCell, PrintedTable, shown
from simstudy.report.tables.text import Text

_MOST_COLUMNS = 16_384
_WIDEST = 40  # characters


def write_workbook(table: PrintedTable, path: Path) -> None:
    from openpyxl import Workbook

    width = len(table.heads)
    require(width <= _MOST_COLUMNS, f"the table has {width:,} columns, more than Excel allows")
    book = Workbook()
    sheet = _Sheet(book.active, width)
    if table.caption:
        sheet.paragraph(table.caption, bold=True)
    sheet.rule()
    for heads in table.spans:
        column = table.stubs + 1
        for text, span in heads:
            sheet.text(column, text, span, "center")
            column += span
        sheet.row += 1
    sheet.line(table.heads, table.numeric)
    for title, lines in table.sections:
        sheet.rule()
        if title:
            sheet.paragraph(title, italic=True)
        for line in lines:
            sheet.line(line.cells, table.numeric)
    sheet.rule()
    sheet.paragraph(table.notes, size=9)
    sheet.fit()
    with atomic_write(path) as temporary:
        book.save(temporary)


class _Sheet:
    """A worksheet that is filled from the top."""

    def __init__(self, sheet: Any, width: int) -> None:
        self.row = 1
        self._sheet = sheet
        self._widths = [8] * width
        self._paragraphs: dict[int, int] = {}

    def line(self, cells: Sequence[PrintedCell], numeric: list[bool]) -> None:
        for column, (cell, right) in enumerate(zip(cells, numeric), 1):
            if isinstance(cell, Number) and cell.value is not None and math.isfinite(cell.value):
                self._number(column, cell)
            elif cell is not None:
                self.text(column, cell, align="right" if right else "left")
        self.row += 1

    def text(self, column: int, text: PrintedCell, span: int = 1, align: str = "left") -> Any:
        from openpyxl.styles import Alignment

        cell = self._sheet.cell(self.row, column, shown(text) or None)
        if cell.value:
            cell.data_type = "s"  # or openpyxl would store =… as a formula, and #N/A as an error
            cell.quotePrefix = True  # and this keeps it text when it is edited
        cell.alignment = Alignment(horizontal=align, vertical="top", wrap_text=True)
        if span > 1:
            self._sheet.merge_cells(None, self.row, column, self.row, column + span - 1)
        else:
            self._widen(column, shown(text))
        return cell

    def paragraph(self, text: Text, **font: Any) -> None:
        from openpyxl.styles import Font

        self.text(1, text, len(self._widths)).font = Font(**{"name": "Calibri", "size": 11} | font)
        self._paragraphs[self.row] = len(shown(text))
        self.row += 1

    def _number(self, column: int, number: Number) -> None:
        before, after = (f'"{x}"' if x else "" for x in (number.before, number.after))
        cell = self._sheet.cell(self.row, column, number.value)
        cell.number_format = f"{before}{0:.{number.digits}{number.notation}}{after}".upper()
        self._widen(column, str(number))

    def rule(self) -> None:
        from openpyxl.styles import Border, Side

        for column in range(len(self._widths)):
            self._sheet.cell(self.row, column + 1).border = Border(top=Side("thin"))

    def fit(self) -> None:
        """Excel sizes neither columns nor merged rows by itself."""
        from openpyxl.utils import get_column_letter

        for column, width in enumerate(self._widths, 1):
            self._sheet.column_dimensions[get_column_letter(column)].width = width
        for row, length in self._paragraphs.items():
            self._sheet.row_dimensions[row].height = 15 * (1 + length // sum(self._widths))
        self._sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self._sheet.page_setup.fitToHeight = 0

    def _widen(self, column: int, text: str) -> None:
        self._widths[column - 1] = max(self._widths[column - 1], min(len(text) + 2, _WIDEST))
