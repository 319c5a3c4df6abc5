"""Tables as HTML and as Markdown."""

import re
from collections.abc import Iterator
from html import escape

from simstudy.report.tables.printed import Number, PrintedCell, PrintedTable, shown
from simstudy.report.tables.text import Text, joined, write

_PROSE = 36  # characters in a cell
_STYLE = """<style>
.journal-table {overflow-x: auto; max-width: 100%}
.journal-table table {border-collapse: collapse; font-variant-numeric: tabular-nums}
.journal-table caption {caption-side: top; padding: .4em}
.journal-table :is(th, td) {padding: .1em .7em; font-weight: normal; text-align: right}
.journal-table thead {border-top: 2px solid; vertical-align: bottom}
.journal-table tbody {border-top: 1px solid}
.journal-table tbody td {white-space: nowrap}
.journal-table tbody td span {display: inline-block; width: 0}
.journal-table .stub {text-align: left}
.journal-table .panel {text-align: left; font-style: italic}
.journal-table .span div {text-align: center; border-bottom: 1px solid}
.journal-table .opens > * {padding-top: .6em}
.journal-table tfoot td {border-top: 2px solid; text-align: left; font-size: 85%; max-width: 0}
</style>"""
_MARKUP = re.compile(r"[\\`*_\[\]<>|$~&#!@^]|:(?=\S)|(?<=www)\.")


def html(table: PrintedTable) -> str:
    # The last two classes keep a notebook from reading dollar signs as mathematics.
    start = '<div class="journal-table tex2jax_ignore mathjax_ignore"><table>'
    caption = [f"<caption>{_html(table.caption)}</caption>"] if table.caption else []
    notes = f'<tfoot><tr><td colspan="{len(table.heads)}">{_html(table.notes)}</td></tr></tfoot>'
    return "\n".join([_STYLE, start, *caption, *elements(table), notes, "</table></div>"]) + "\n"


def page(table: PrintedTable) -> str:
    title = _html(table.caption) or "Table"
    return f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{title}</title>\n{html(table)}'


def elements(table: PrintedTable) -> Iterator[str]:
    """The lines of the head and the body, with all text escaped."""
    yield "<thead>"
    for heads in table.spans:
        cells = (f'<th class="span" colspan="{n}"><div>{_html(x)}</div></th>' for x, n in heads)
        yield f"<tr>{'<td></td>' * table.stubs}{''.join(cells)}</tr>"
    yield f"<tr>{''.join(map(_head, table.heads, table.numeric))}</tr></thead>"
    for title, lines in table.sections:
        yield "<tbody>"
        if title:
            yield f'<tr><th class="panel" colspan="{len(table.heads)}">{_html(title)}</th></tr>'
        for line in lines:
            start = '<tr class="opens">' if line.opens else "<tr>"
            yield f"{start}{''.join(map(_cell, line.cells, table.numeric))}</tr>"
        yield "</tbody>"


def _head(text: Text | str, right: bool) -> str:
    start = '<th scope="col">' if right else '<th class="stub" scope="col">'
    return f"{start}{_html(text)}</th>"


def _cell(cell: PrintedCell, right: bool) -> str:
    if isinstance(cell, Number) and len(cell.after) == 1:  # it hangs, so that the digits line up
        return f"<td>{str(cell)[:-1]}<span>{cell.after}</span></td>"
    if right:
        return f"<td>{_html(cell)}</td>"
    if isinstance(cell, str):
        return f'<td class="{"prose" if len(cell) > _PROSE else "stub"}">{_html(cell)}</td>'
    return f'<th class="stub" scope="row">{_html(cell)}</th>'


def _html(cell: PrintedCell) -> str:
    return escape(shown(cell))


def markdown(table: PrintedTable) -> str:
    """Markdown has one row of heads and no spans, so each column names all its levels."""
    above = [[()] * table.stubs + [x for x, n in row for _ in range(n)] for row in table.spans]
    heads = [joined(map(_pieces, labels), ", ") for labels in zip(*above, table.heads)]
    # A panel's title needs a column that holds no numbers.
    margin = [""] if not table.stubs and table.sections[0].title else []
    rows = [[*margin, *map(_markdown, heads)]]
    for title, body in table.sections:
        if title:
            rows.append([f"**{_markdown(title).strip()}**"] + [""] * (len(rows[0]) - 1))
        rows += ([*margin, *map(_markdown, line.cells)] for line in body)
    left = table.stubs + len(margin)
    widths = [max(3, *map(len, column)) for column in zip(*rows)]
    rule = [":".ljust(n, "-") if at < left else ":".rjust(n, "-") for at, n in enumerate(widths)]
    lines = []
    for row in rows[0], rule, *rows[1:]:
        cells = (
            x.ljust(n) if at < left else x.rjust(n) for at, (x, n) in enumerate(zip(row, widths))
        )
        lines.append(f"| {' | '.join(cells)} |")
    caption = f"**{_markdown(table.caption).strip()}**" if table.caption else ""
    return "\n\n".join(filter(None, [caption, "\n".join(lines), _markdown(table.notes)])) + "\n"


def _markdown(cell: PrintedCell) -> str:
    if cell is None or isinstance(cell, Number):
        return shown(cell).replace("*", r"\*")
    return write(_pieces(cell), lambda words: _MARKUP.sub(r"\\\g<0>", words), _formula)


def _pieces(text: Text | str) -> Text:
    return (text,) if isinstance(text, str) else text


def _formula(formula: str) -> str:
    """A bar would end the cell."""
    return "$" + " ".join(formula.replace(r"\|", r"\Vert ").replace("|", r"\vert ").split()) + "$"
