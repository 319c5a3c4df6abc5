"""A table line by line, as it is printed. Every writer takes this, and nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

from simstudy.report.tables.text import Text, plain


class Number(NamedTuple):
    """A number as it is printed. None stands for a cell without a valid replication."""

    value: float | None
    digits: int = 0
    before: str = ""
    after: str = ""
    notation: str = "f"

    def __str__(self) -> str:
        if self.value is None:
            return "–"
        shown = f"{self.value:z.{self.digits}{self.notation}}".replace("-", "−")
        return self.before + shown.replace("inf", "∞").replace("nan", "undefined") + self.after


# A label may be wrapped and hold formulas, while a string is printed as it stands.
PrintedCell = Text | Number | str | None


def shown(cell: PrintedCell) -> str:
    """A cell's text without markup."""
    return str(cell) if isinstance(cell, Number | str) else plain(cell or ())


class Line(NamedTuple):
    """One printed line. It ``opens`` a group if an outer level of the rows changes there."""

    cells: Sequence[PrintedCell]
    opens: bool = False


class Section(NamedTuple):
    title: Text
    lines: list[Line]


class PrintedTable(NamedTuple):
    """``spans`` are rows above the ``heads`` of the numeric columns: each label, and its width."""

    heads: Sequence[Text | str]
    numeric: list[bool]
    sections: list[Section]
    spans: Sequence[list[tuple[Text, int]]] = ()
    caption: Text = ()
    notes: Text = ()

    @property
    def stubs(self) -> int:
        return self.numeric.count(False)
