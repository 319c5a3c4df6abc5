"""Entries arranged in panels, rows and columns, which can still be cut into pages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from simstudy._core.errors import require
from simstudy.report.tables.entries import Entries
from simstudy.report.tables.printed import Line, Number, PrintedTable, Section
from simstudy.report.tables.stacks import Stack
from simstudy.report.tables.text import Labeller, Text, joined

Codes = tuple[int, ...]
_MOST_CELLS = 1_000_000
_DASH = ("A dash: no valid replication, as all failed or none applied.",)
_NO_VALUE: Stack = (Number(None), None, None, None)


class Heading(NamedTuple):
    """The nested levels of a row or a column. Only the key tells whether two levels are one."""

    key: Codes
    labels: tuple[Text, ...]


class CrosstabRow(NamedTuple):
    heading: Heading
    cells: dict[Codes, Stack]


class Panel(NamedTuple):
    title: Text
    rows: list[CrosstabRow]


@dataclass(frozen=True)
class Crosstab:
    caption: Text
    stubs: list[Text]
    columns: list[Heading]
    panels: list[Panel]
    remarks: list[Text]

    def table(self) -> PrintedTable:
        """The remarks become one paragraph. A dash is explained only where there is one."""
        sections = [Section(panel.title, list(self._lines(panel))) for panel in self.panels]
        has_dash = any(Number(None) in line.cells for _, lines in sections for line in lines)
        sentences = joined([*self.remarks, _DASH if has_dash else ()], " ")
        *spans, innermost = self._heads()
        return PrintedTable(
            heads=[*self.stubs, *(label for label, _ in innermost)],
            numeric=[False] * len(self.stubs) + [True] * len(self.columns),
            sections=sections,
            spans=spans,
            caption=self.caption,
            notes=("Notes: ", *sentences) if sentences else (),
        )

    def _heads(self) -> list[list[tuple[Text, int]]]:
        """From the outermost factor in, each head and the number of columns that it spans."""
        heads = []
        for depth in range(len(self.columns[0].labels)):
            keys = [(column.key[: depth + 1], column.labels[depth]) for column in self.columns]
            heads.append([(label, len(list(run))) for (_, label), run in groupby(keys)])
        return heads

    def _lines(self, panel: Panel) -> Iterator[Line]:
        """A level is printed where it changes. Errors and counts go beneath their values."""
        previous: Codes = ()
        for (key, labels), cells in panel.rows:
            same = next((at for at, (a, b) in enumerate(zip(key, previous)) if a != b), 0)
            values, *beneath = zip(*(cells.get(column.key, _NO_VALUE) for column in self.columns))
            stubs = [() if at < same else label for at, label in enumerate(labels)]
            yield Line([*stubs, *values], bool(previous) and same < len(key) - 1)
            yield from (Line(((),) * len(key) + x) for x in beneath if any(x))
            previous = key


def arrange(
    entries: Entries, stacks: Iterable[Stack], places: Sequence[list[str]], labeller: Labeller
) -> tuple[list[Heading], list[Panel]]:
    """Columns and panels, from the factors of rows, columns and panels in ``places``."""
    down, across, apart = places

    def heading(names: list[str], key: Codes, alone: bool) -> Heading:
        levels = ((name, entries.levels[name][code]) for name, code in zip(names, key))
        return Heading(key, tuple(labeller.level(*level, alone=alone) for level in levels))

    keys = [list(map(tuple, entries.codes[names].to_numpy().tolist())) for names in places]
    size = len(set(zip(keys[0], keys[2]))) * len(set(keys[1]))
    require(size <= _MOST_CELLS, f"the table would have {size:,} cells; select fewer levels")
    cells: dict[Codes, dict[Codes, dict[Codes, Stack]]] = {}
    for row, column, panel, stack in zip(*keys, stacks):
        cells.setdefault(panel, {}).setdefault(row, {})[column] = stack

    panels = []
    for number, key in enumerate(sorted(cells)):
        letter = chr(ord("A") + number) if len(cells) <= 26 else number + 1
        title = (f"Panel {letter}. ", *joined(heading(apart, key, True).labels, ", "))
        rows = [
            CrosstabRow(heading(down, row, False), cells[key][row]) for row in sorted(cells[key])
        ]
        panels.append(Panel(title if apart else (), rows))
    columns = [heading(across, key, True) for key in sorted(set(keys[1]))]
    return columns if across else [Heading((), (labeller.factor("value"),))], panels
