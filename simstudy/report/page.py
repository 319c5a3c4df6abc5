"""A report: one self-contained HTML page, with each figure and table also as a file."""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy._core.errors import require
from simstudy._core.files import PathLike, remove, user_path, write_text
from simstudy._core.tables import write_csv
from simstudy.report import style
from simstudy.report.tables import web
from simstudy.report.tables.plain import as_frame, as_table, flat, latex_table

_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]*"
_LISTED = re.compile(
    rf'<meta name="file" content="((?:figures|tables)/{_NAME}\.(?:png|pdf|tex|csv))">'
)
_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no files, to Windows
_MOST_ROWS = 500


class Page:
    """One self-contained HTML page of text, tables and figures.

    A name that differs from an earlier one only in case, or that Windows reserves, gets ``_``
    appended, so that the folder can be copied to any system.

    Parameters
    ----------
    title : str
        The page's heading.
    out : path
        The folder in which ``write`` leaves ``report.html``.
    stamp : str
        Printed on the page and on every figure, to mark simulated data or an unfinished run.
    """

    def __init__(self, title: str, out: PathLike, *, stamp: str = "") -> None:
        self._title = title
        self._out = user_path(out)
        self._stamp = stamp
        self._blocks: list[dict[str, Any]] = []
        self._files: list[str] = []
        self._owners: dict[tuple[str, str], str] = {}

    def heading(self, text: str) -> None:
        """Begin a section.

        Parameters
        ----------
        text : str
            Its title.
        """
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        """Add a paragraph.

        Parameters
        ----------
        text : str
            Plain text; markup is shown as typed.
        """
        self._blocks.append({"kind": "text", "text": text})

    def contents(self) -> None:
        """Links to the headings that follow."""
        self._blocks.append({"kind": "contents"})

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """What is added inside the ``with`` block stays hidden until the reader opens it.

        Parameters
        ----------
        summary : str
            The line that stands for it.

        Returns
        -------
        context manager
            For the ``with`` block.
        """
        self._blocks.append({"kind": "fold", "text": summary})
        try:
            yield
        finally:
            self._blocks.append({"kind": "end of fold"})

    def table(
        self,
        name: str | None,
        table: pd.DataFrame | xr.Dataset | xr.DataArray,
        caption: str = "",
        *,
        digits: int = 3,
        data: pd.DataFrame | None = None,
    ) -> None:
        """Add a table.

        Parameters
        ----------
        name : str or None
            With one, the table is also written to ``tables/`` as LaTeX and CSV.
        table : DataFrame, Dataset or DataArray
            A table, a labelled array or a measure.
        caption : str
            Shown with it.
        digits : int
            Decimals, or significant digits in a column of very small or large numbers.
        data : DataFrame, optional
            What the CSV file holds instead, if the table is a worded form of that.
        """
        table = as_frame(table, digits)
        if name is not None:
            stem = self._claim("tables", name, "tex", "csv")
            full_caption = " ".join(filter(None, [caption, self._stamp and f"({self._stamp})"]))
            write_text(
                stem.with_suffix(".tex"),
                latex_table(table, caption=full_caption or None, digits=digits),
            )
            write_csv(flat(table if data is None else data), stem.with_suffix(".csv"))
        shown = as_table(table.head(_MOST_ROWS), digits, worded=data is not None)
        cut = f" The first {_MOST_ROWS} of {len(table):,} rows." if len(table) > _MOST_ROWS else ""
        html = "\n".join(web.elements(shown))
        self._blocks.append({"kind": "table", "text": caption + cut, "html": html})

    @style.styled
    def figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """Add a figure, and write it to ``figures/`` as PNG and PDF.

        Parameters
        ----------
        name : str
            Names the files: letters, digits, - and _.
        figure : Figure
            From a ``plot_`` function, or your own.
        caption : str
            Shown with it.
        """
        if self._stamp:
            figure.set_figheight(figure.get_figheight() + 0.2)
            figure.set_layout_engine(
                "constrained",
                rect=(0, 0.2 / figure.get_figheight(), 1, 1 - 0.2 / figure.get_figheight()),
            )
            figure.text(
                0.005, 0.005, style.text(self._stamp), color="#8c2d04", size=7.5, va="bottom"
            )
            for label in figure.texts[
                :-1
            ]:  # the layout leaves a figure's x label at the very bottom
                if label.get_position()[1] < 0.1:
                    label.set_y(0.22 / figure.get_figheight())
        image = style.save_light(figure, self._claim("figures", name, "png", "pdf"))
        self._blocks.append(
            {
                "kind": "figure",
                "text": caption,
                "image": base64.b64encode(image).decode(),
                "inches": round(float(figure.get_figwidth()), 2),
            }
        )

    def write(self) -> Path:
        """Write the page, and remove the figures and tables that only the page it replaces had.

        Returns
        -------
        Path
            That of ``report.html``.
        """
        path = self._out / "report.html"
        before = _LISTED.findall(path.read_text("utf-8", errors="replace")) if path.exists() else []
        source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        write_text(
            path,
            template.render(
                title=self._title, stamp=self._stamp, blocks=self._blocks, files=self._files
            ),
        )
        written = {name.lower(): self._out / name for name in self._files}
        for stale in set(before) - set(self._files):
            # Where case is ignored, the old name may be a file that was just written.
            file = self._out / stale
            twin = written.get(stale.lower())
            if not (twin and file.exists() and file.samefile(twin)):
                remove(file)
        return path

    def _claim(self, folder: str, name: str, *suffixes: str) -> Path:
        require(
            re.fullmatch(_NAME, name), f"{name!r} cannot name a file; use letters, digits, - and _"
        )
        stem = f"{name}_" if _DEVICE.fullmatch(name) else name
        while self._owners.setdefault((folder, stem.lower()), name) != name:
            stem += "_"
        self._files += [f"{folder}/{stem}.{suffix}" for suffix in suffixes]
        return self._out / folder / stem
