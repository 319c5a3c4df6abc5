"""The look of every figure. Lines differ by dash and marker too, so that they read in grey."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cache, wraps
from typing import Any, Literal, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from simstudy._core.errors import check_choice, require
from simstudy._core.files import PathLike, atomic_write, user_path
from simstudy._core.tables import plain_number

MAX_PANELS = 150
_COLOURS = ["#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b08000", "#56a0d0", "#777777"]
_DASHES: list[Any] = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1))]
_MARKERS = "osD^vPX*<>h"
_FALLBACK_FONTS = ["Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS"]

P = ParamSpec("P")
T = TypeVar("T")
LogAxes = Literal["x", "y", "xy"] | None


class Markup(str):
    """Text for matplotlib, whose dollars are escaped already or enclose mathematics."""


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": [
            "DejaVu Serif",
            "DejaVu Sans",
            *(f for f in _FALLBACK_FONTS if f in installed),
        ],
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-4, 5),
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.2,
        "legend.frameon": False,
        "legend.handlelength": 3.2,
        "pdf.fonttype": 42,
    }


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Apply the style while a figure is built, and leave the user's own settings alone."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with mpl.rc_context(_settings()):
            return function(*args, **kwargs)

    return wrapper


def text(label: Any) -> str:
    """A label that matplotlib will not take for mathematics."""
    if isinstance(label, Markup):
        return label
    shown = plain_number(label) if isinstance(label, float) else str(label)
    return Markup(shown.replace("$", r"\$"))


def line_style(number: int, markers: bool = False) -> dict[str, Any]:
    style = {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}
    return style | ({"marker": _MARKERS[number % len(_MARKERS)]} if markers else {})


def fill_style(number: int, count: int) -> dict[str, Any]:
    shade = mpl.colormaps["cividis"](0.1 + 0.85 * number / max(count - 1, 1))
    return {
        "facecolor": shade,
        "hatch": ["", "////", "", "...."][number % 4],
        "edgecolor": "white",
        "linewidth": 0,
    }


def panels(
    count: int, columns: int | None = None, height: float = 2.1, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure of a journal's text width, or wider where many columns need it."""
    require(count, "there is nothing to draw")
    require(
        count <= MAX_PANELS, f"the figure would have {count} panels; select at most {MAX_PANELS}"
    )
    columns = columns or (count if count <= 4 else 3 if count in (5, 6, 9) else 4)
    rows = math.ceil(count / columns)
    width = 4.6 if columns == 1 else max(7, 1.7 * columns)
    figure = Figure(figsize=(width, rows * height + 0.7), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def reference_line(axes: Any, level: float) -> None:
    axes.axhline(level, color="0.55", linewidth=0.6, zorder=0)


def log_axes(axes: Any, log: LogAxes, **shown: Any) -> None:
    """Make axes logarithmic. ``shown`` has the numbers along each axis that may be so."""
    check_choice("log", log, (None, *shown, *["xy"] * (len(shown) == 2)))
    for name in log or "":
        values = np.asarray(shown[name])
        require(values.dtype.kind in "iuf", f"the {name} axis has no numbers to take logarithms of")
        # matplotlib would leave such points out without a word.
        require(
            not (values <= 0).any(),
            f"a logarithmic {name} axis cannot show {np.min(values[values <= 0], initial=0):g}; "
            "select what is positive, or keep the axis linear",
        )
        axes.set(**{f"{name}scale": "log"})


def whole_ticks(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))


def legend(figure: Figure, handles: Sequence[Any], labels: Iterable[Any]) -> None:
    shown = list(map(text, labels))
    fitting = max(1, int(figure.get_figwidth() / (0.65 + 0.07 * max(map(len, shown)))))
    rows = math.ceil(len(shown) / fitting)
    figure.set_figheight(figure.get_figheight() + 0.17 * rows)
    figure.legend(handles, shown, loc="outside upper center", ncols=math.ceil(len(shown) / rows))


def axis_labels(figure: Figure, x: str, y: str = "") -> None:
    figure.supxlabel(text(x), fontsize=8.5)
    if y:
        figure.supylabel(text(y), fontsize=8.5)


@styled
def render(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure: no dates or versions inside."""
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else {"Software": None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=160, metadata=metadata)
    figure.set_layout_engine("none")  # laid out once; the next format need not repeat it
    return buffer.getvalue()


def save_figure(figure: Figure, path: PathLike) -> bytes:
    """Write a figure as PNG and as PDF.

    Parameters
    ----------
    figure : Figure
        From a ``plot_`` function, or your own.
    path : path
        The files' name, without a suffix.

    Returns
    -------
    bytes
        The PNG.
    """
    return _save(figure, path, render(figure, "png"))


def save_light(figure: Figure, path: PathLike) -> bytes:
    """As ``save_figure``, with a PNG of 256 colours, which takes a third of the space."""
    image = Image.open(io.BytesIO(render(figure, "png"))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return _save(figure, path, buffer.getvalue())


def _save(figure: Figure, path: PathLike, png: bytes) -> bytes:
    file = user_path(path)
    stem = file.with_suffix("") if file.suffix in (".png", ".pdf") else file
    for kind, content in (("png", png), ("pdf", render(figure, "pdf"))):
        with atomic_write(stem.with_name(f"{stem.name}.{kind}")) as temporary:
            temporary.write_bytes(content)
    return png
