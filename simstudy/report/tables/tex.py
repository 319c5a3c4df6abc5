"""Tables as LaTeX, for booktabs."""

from collections.abc import Iterable, Iterator, Sequence

from simstudy.report.tables.paging import HEAD_WIDTH, STUB_WIDTH, wrapped
from simstudy.report.tables.printed import Number, PrintedCell, PrintedTable
from simstudy.report.tables.symbols import escape, requirements
from simstudy.report.tables.text import Text, write

_PROSE = 60  # characters in a cell
_QUEUE = 10  # floats between page breaks; LaTeX can hold only so many
# Box 0 is the table, box 4 the caption and box 6 the notes. Only TeX knows their true sizes.
_SHRINK = [
    r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi",
    r"\dimen4=\dimexpr\textheight-\ht4-\dp4-\ht6-\dp6-3\baselineskip\relax",
    r"\ifdim\dimexpr\ht0+\dp0>\dimen4\sbox0{\resizebox*{!}{\dimen4}{\usebox0}}\fi",
]


def simple(table: PrintedTable, caption: str | None) -> str:
    """The tabular as it is, in a float only if it has a caption."""
    lines = list(_tabular(table))
    if caption is not None:
        start = [r"\begin{table}", r"\centering", rf"\caption{{{escape(caption)}}}"]
        lines = [*start, *lines, r"\end{table}"]
    return _source(lines)


def floats(parts: Iterable[PrintedTable], label: str | None) -> str:
    """A float for each part of a table, with its notes, shrunk to the page if need be."""
    lines = []
    for number, part in enumerate(parts):
        if number and number % _QUEUE == 0:
            lines.append(r"\clearpage")
        lines += [
            r"\begin{table}[htbp]",
            rf"\setbox4=\vbox{{{_caption(part.caption, label, continued=number > 0)}}}",
            r"\begin{lrbox}{0}\small\setlength{\tabcolsep}{5pt}%",
            *_tabular(part),
            r"\end{lrbox}",
            rf"\sbox6{{\parbox{{\linewidth}}{{\footnotesize\sloppy {_text(part.notes)}}}}}",
            *_SHRINK,
            r"\unvbox4\smallskip\centering\usebox0\par\smallskip\usebox6",
            r"\end{table}",
        ]
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + _source(lines)


def _source(lines: list[str]) -> str:
    return "\n".join([*requirements("".join(lines)), *lines]) + "\n"


def _caption(caption: Text, label: str | None, continued: bool) -> str:
    if continued:
        name = r"\tablename~\thetable\ " if caption else ""
        return rf"\centerline{{{name}(continued)}}"
    reference = rf"\label{{{label}}}" if label else ""
    return rf"\caption{{{_text(caption)}}}{reference}" if caption else ""


def _tabular(table: PrintedTable) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{{_alignment(table)}}}"
    yield r"\toprule"
    for heads in table.spans:
        yield _row([""] * table.stubs + [_head(*head) for head in heads])
        start = table.stubs + 1
        rules = []
        for text, span in heads:
            rules += [rf"\cmidrule(lr){{{start}-{start + span - 1}}}"] if any(text) else []
            start += span
        yield "".join(rules) + "%"
    yield _line(table.heads, table.numeric, "b")
    for title, lines in table.sections:
        yield r"\midrule"
        if title:
            yield _row([rf"\multicolumn{{{len(table.heads)}}}{{l}}{{\itshape {_text(title)}}}"])
        for line in lines:
            if line.opens:
                yield r"\addlinespace"
            yield _line(line.cells, table.numeric, "t")
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _alignment(table: PrintedTable) -> str:
    """Numbers go right and labels left. Columns of prose share the line and wrap."""
    cells = (x for _, lines in table.sections for line in lines for x in enumerate(line.cells))
    prose = {at for at, cell in cells if isinstance(cell, str) and len(cell) > _PROSE}
    paragraph = rf"p{{{0.65 / max(len(prose), 1):.2f}\linewidth}}"
    return "".join(
        "r" if right else paragraph if at in prose else "l"
        for at, right in enumerate(table.numeric)
    )


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _line(cells: Sequence[PrintedCell], numeric: list[bool], anchor: str) -> str:
    """A wrapped head is anchored at its bottom, and a wrapped label in the body at its top."""
    row = _row([_cell(cell, right, anchor) for cell, right in zip(cells, numeric)])
    # After a \cmidrule, booktabs would read an opening parenthesis as the rule's own argument.
    return "{}" + row if row.startswith("(") and not isinstance(cells[0], str) else row


def _cell(cell: PrintedCell, right: bool, anchor: str) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Number):
        return _number(cell)
    if isinstance(cell, str):
        negative = right and anchor == "t" and cell.startswith("-")
        return "$-$" + cell[1:] if negative else escape(cell)
    return _stacked(cell, HEAD_WIDTH if right else STUB_WIDTH, anchor, "r" if right else "l")


def _head(text: Text, span: int) -> str:
    return rf"\multicolumn{{{span}}}{{c}}{{{_stacked(text, span * HEAD_WIDTH, 'b', 'c')}}}"


def _stacked(text: Text, width: int, anchor: str, align: str) -> str:
    lines = list(map(_text, wrapped(text, width)))
    if len(lines) == 1:
        return lines[0]
    body = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _number(number: Number) -> str:
    """Marks and closing brackets hang to the right, so that the digits line up."""
    if number.after not in ("*", ")", "]"):
        return escape(str(number))
    hanging = "$^*$" if number.after == "*" else number.after
    return escape(str(number).removesuffix(number.after)) + rf"\rlap{{{hanging}}}"


def _text(text: Text) -> str:
    return write(text, escape, "${}$".format)
