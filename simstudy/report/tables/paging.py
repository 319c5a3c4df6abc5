"""Cut a table into parts that fit a page. Sizes are estimates; LaTeX shrinks what still exceeds."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from simstudy.report.tables.crosstab import Crosstab, CrosstabRow, Heading, Panel
from simstudy.report.tables.printed import PrintedTable
from simstudy.report.tables.text import Formula, Text, plain

_LINES = 42  # of the body
_CHARACTERS = 115
_GAP = 2  # between columns, in characters
HEAD_WIDTH = 12
STUB_WIDTH = 36

Item = TypeVar("Item", CrosstabRow, Heading)


def parts(whole: Crosstab) -> Iterator[PrintedTable]:
    """Each part repeats the heads and stubs, and has only the columns that its rows use."""
    for panels in _pages(whole):
        used = {key for panel in panels for row in panel.rows for key in row.cells}
        page = replace(whole, panels=panels, columns=[c for c in whole.columns if c.key in used])
        for columns in _blocks(page):
            yield replace(page, columns=columns).table()


def wrapped(text: Text, width: int) -> list[Text]:
    """A label on several lines, unless it has a formula."""
    if any(isinstance(piece, Formula) for piece in text) or len(plain(text)) <= width:
        return [text]
    return [(line,) for line in textwrap.wrap(plain(text), width, break_long_words=False)] or [()]


def _width(text: Text, most: int) -> int:
    return max(len(plain(line)) for line in wrapped(text, most)) + _GAP


def _pages(whole: Crosstab) -> Iterator[list[Panel]]:
    page: list[Panel] = []
    filled = 0
    for panel in whole.panels:
        heights = {row.heading.key: _height(row) for row in panel.rows}
        for rows in _cut(panel.rows, list(heights), list(heights.values()), _LINES - 1):
            height = 1 + sum(heights[row.heading.key] for row in rows)
            if page and (filled + height > _LINES or rows[0] is not panel.rows[0]):
                yield page
                page = []
                filled = 0
            page.append(Panel(panel.title, rows))
            filled += height
    yield page


def _height(row: CrosstabRow) -> int:
    stubs = max((len(wrapped(label, STUB_WIDTH)) for label in row.heading.labels), default=1)
    return stubs - 1 + sum(map(any, zip(*row.cells.values())))


def _blocks(page: Crosstab) -> list[list[Heading]]:
    rows = [row for panel in page.panels for row in panel.rows]
    stubs = zip(page.stubs, *(row.heading.labels for row in rows))
    taken = sum(max(_width(label, STUB_WIDTH) for label in labels) for labels in stubs)
    widths = []
    for key, labels in page.columns:
        numbers = (len(str(x)) for row in rows for x in row.cells.get(key, ()) if x)
        widths.append(max(max(numbers) + _GAP, _width(labels[-1], HEAD_WIDTH)))
    room = max(_CHARACTERS - taken, _CHARACTERS // 3)
    return _cut(page.columns, [column.key for column in page.columns], widths, room)


def _cut(
    items: list[Item], keys: list[tuple[int, ...]], sizes: list[int], room: int
) -> list[list[Item]]:
    """Runs of similar size that fit the room, broken between the outermost groups that allow it."""

    def groups(places: list[int], depth: int) -> Iterator[list[int]]:
        if len(places) == 1 or sum(sizes[at] for at in places) <= room:
            yield places
            return
        for _, group in groupby(places, lambda at: keys[at][depth]):
            yield from groups(list(group), depth + 1)

    even = sum(sizes) / math.ceil(sum(sizes) / room)
    runs: list[list[Item]] = []
    filled = 0
    for group in groups(list(range(len(items))), 0):
        size = sum(sizes[at] for at in group)
        if not runs or filled >= even or filled + size > room:
            runs.append([])
            filled = 0
        runs[-1] += [items[at] for at in group]
        filled += size
    return runs
