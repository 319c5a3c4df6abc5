"""Find the table in a sheet: its header, its rows, and what surrounds them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.data.cells import is_missing, readings
from simstudy.data.dates import looks_like_date
from simstudy.data.sources import Row, Sheet


@dataclass
class Table:
    names: list[str]
    columns: list[list[Any]]
    rows: list[int]  # their numbers in the file
    is_text: list[bool]
    notes: list[str]


def _is_value(cell: Any) -> bool:
    return bool(readings(cell)) or looks_like_date(cell)


def find_table(sheet: Sheet, wanted: Sequence[str]) -> Table:
    filled = [(number, cells) for number, cells in sheet.rows if any(cell != "" for cell in cells)]
    width = max((len(cells) for _, cells in filled), default=0)
    padded = [(number, [*cells, *[""] * (width - len(cells))]) for number, cells in filled]
    numeric = _value_columns(padded, width)
    require(numeric, "it holds no column of numbers")

    start = _first_data_row(padded, numeric)
    for number, cells in padded[: start + 1]:
        across = sum(map(looks_like_date, cells)) > max(3, width / 2)
        require(
            not across,
            f"row {number}: the dates run across; transpose the table so that they run down",
        )
    stop = len(padded)
    dated = any(looks_like_date(cells[numeric[0]]) for _, cells in padded[start : start + 3])
    while _is_footnote(padded[stop - 1][1], numeric, dated):
        stop -= 1
    header = _header(padded[:start], numeric, wanted)
    if header is not None:
        # Below the header a damaged row with a number is data, as is one of only missing values.
        for at in range(start - 1, header, -1):
            cells = [padded[at][1][c] for c in numeric]
            if any(map(readings, cells)) or (not dated and all(map(is_missing, cells))):
                start = at
    for (_, above), (number, cells) in pairwise(padded[max(start, stop - 6) : stop]):
        label = next((c for c in range(numeric[0]) if cells[c] != "" and above[c] == ""), None)
        if not dated and label is not None:
            raise SimstudyError(
                f"row {number}: {cells[label]!r} looks like a summary and not an "
                "observation; remove it"
            )
    body = padded[start:stop]
    require(body, "it holds no rows of numbers")

    titles = [str(cell) for cell in padded[header][1]] if header is not None else [""] * width
    if header is not None and numeric[-1] == len(filled[header][1]) and sheet.separator:
        titles = _shifted(titles, body)
    used = [c for c in range(width) if any(cells[c] != "" for _, cells in body)]
    _check_widths(sheet, filled[start:stop], titles, header is not None, used)

    notes = []
    if skipped := [
        number for at, (number, _) in enumerate(padded) if at != header and not start <= at < stop
    ]:
        notes.append(f"rows skipped as titles or footnotes: {listing(skipped, 12)}")
    blank = [
        (n, cells)
        for n, cells in sheet.rows
        if body[0][0] < n < body[-1][0] and not any(c != "" for c in cells)
    ]
    for number, cells in blank:
        # In a lone column, only a line with nothing at all on it is not a missing value.
        require(
            len(used) > 1 or not cells or not sheet.separator,
            f"row {number}: a value is missing inside the sample",
        )
    if blank:
        notes.append(f"empty rows skipped: {listing((number for number, _ in blank), 12)}")
    if header is None:
        notes.append("no header was found, so the columns are numbered")
    kept = [c for c in range(width) if c in used or titles[c]]
    return Table(
        names=[titles[c] for c in kept],
        columns=[[cells[c] for _, cells in body] for c in kept],
        rows=[number for number, _ in body],
        is_text=[c not in numeric for c in kept],
        notes=notes,
    )


def _value_columns(rows: list[Row], width: int) -> list[int]:
    sample = rows[:: max(1, len(rows) // 2000)]
    found = []
    for column in range(width):
        cells = [row[column] for _, row in sample if not is_missing(row[column])]
        count = sum(map(_is_value, cells))
        # A stray number in a title or footnote does not make a column.
        if count and (3 * count >= len(cells) or count > 5) and (count > 1 or len(rows) < 4):
            found.append(column)
    return found


def _first_data_row(rows: list[Row], numeric: list[int]) -> int:
    def is_data(cells: list[Any]) -> bool:
        values = [_is_value(cells[c]) for c in numeric]
        return values[0] or 2 * sum(values) > len(values)

    data = [at for at, (_, cells) in enumerate(rows[:200]) if is_data(cells)]
    require(data, "it has no row of numbers among its first 200")
    start = data[0]
    # A title may look like data, as a lone year does; the header below it shows that it is not.
    for at in range(start + 1, min(start + 12, len(rows) - 1)):
        if all(_is_value(rows[at - 1][1][c]) for c in numeric):
            break
        if not any(_is_value(rows[at][1][c]) or is_missing(rows[at][1][c]) for c in numeric):
            start = next((later for later in data if later > at), start)
            break
    # Names may be numbers, above a column of dates that the word "date" is not.
    cells, below = rows[start][1], rows[min(start + 1, len(rows) - 1)][1]
    lead = cells[numeric[0]]
    named = not start and isinstance(lead, str) and not lead[:1].isdigit() and not _is_value(lead)
    return start + (named and looks_like_date(below[numeric[0]]))


def _is_footnote(cells: list[Any], numeric: list[int], dated: bool) -> bool:
    lead = cells[numeric[0]]
    if _is_value(lead):
        return False
    if not any(readings(cells[c]) for c in numeric):
        return True
    words = isinstance(lead, str) and not lead[:1].isdigit() and not is_missing(lead)
    return words and (dated or ":" in lead)


def _header(above: list[Row], numeric: list[int], wanted: Sequence[str]) -> int | None:
    """Of the rows above the data: one with the wanted names, or else the last of the fullest."""
    asked = {name.casefold() for name in wanted}

    def merit(at: int) -> tuple[int, int, int]:
        cells = [str(cell).casefold() for cell in above[at][1]]
        # A row of units repeats itself, and a damaged row of data has numbers.
        distinct = {cells[c] for c in numeric if not (is_missing(cells[c]) or readings(cells[c]))}
        return len(asked & set(cells)), len(distinct), at

    best = max(range(len(above)), key=merit, default=None)
    named = best is not None and 2 * sum(above[best][1][c] != "" for c in numeric) >= len(numeric)
    return best if named else None


def _shifted(titles: list[str], body: list[Row]) -> list[str]:
    """R writes no name above its row labels."""
    labels = [cells[0] for _, cells in body]
    counting = labels == [str(i + 1) for i in range(len(labels))]
    dates = all(map(looks_like_date, labels[:3])) and not any(
        w in titles[0].casefold() for w in ("date", "time", "period")
    )
    return ["", *titles[:-1]] if counting or dates else titles


def _check_widths(
    sheet: Sheet, body: list[Row], titles: list[str], has_header: bool, used: list[int]
) -> None:
    """A row with more or fewer cells than the others would put numbers in the wrong columns."""
    if sheet.separator is None:
        return
    lengths = [len(cells) for _, cells in body]
    usual = max(set(lengths), key=lengths.count)
    named = (
        max((c + 1 for c, title in enumerate(titles) if title), default=0) if has_header else usual
    )
    for number, cells in body:
        short = sheet.separator.startswith(" ") and len(cells) < max(used) + 1
        if short or any(cell != "" for cell in cells[named:]):
            raise SimstudyError(
                f"row {number} has {len(cells)} cells and the table "
                f"{named if not short else max(used) + 1} columns; write missing values as NA, and "
                "quote values that hold the separator"
            )
