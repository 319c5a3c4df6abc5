"""The user's words for factors and levels, as a figure shows them."""

from collections.abc import Mapping
from typing import Any

from matplotlib.mathtext import MathTextParser

from simstudy._core.errors import require
from simstudy._core.tables import without_rounding_noise
from simstudy.report import style
from simstudy.report.tables.symbols import readable
from simstudy.report.tables.text import Labeller, Text, write


class FigureLabels:
    """Reads ``labels`` and ``math`` as a table does, and gives text that is ready to draw."""

    def __init__(self, labels: Mapping[Any, str] | None = None, math: bool = False) -> None:
        require(labels is None or isinstance(labels, Mapping), "labels must be a dict")
        self._labeller = Labeller(labels or {}, math)

    def parse(self, words: str) -> str:
        return _markup(self._labeller.parse(words)) if self._labeller.math else style.text(words)

    def factor(self, name: str) -> str:
        return _markup(self._labeller.factor(name))

    def level(self, name: str, level: Any) -> str:
        if self._has_words(name, level):
            return _markup(self._labeller.level(name, level))
        return style.text(level)

    def title(self, levels: Mapping[str, Any]) -> str:
        """Words speak for themselves; numbers need their factor's name."""
        return style.Markup(
            ", ".join(
                self.level(name, level)
                if isinstance(level, str) or self._has_words(name, level)
                else f"{self.factor(name)} = {style.text(level)}"
                for name, level in levels.items()
                if level == level and level != ""
            )
        )

    def _has_words(self, name: str, level: Any) -> bool:
        labels = self._labeller.labels
        key = without_rounding_noise(level) if isinstance(level, float) else level
        return (name, key) in labels or (isinstance(level, str) and level in labels)


def _markup(text: Text) -> str:
    return style.Markup(write(text, style.text, _formula))


def _formula(formula: str) -> str:
    """matplotlib knows only part of LaTeX, and would fail as late as the figure is saved."""
    try:
        MathTextParser("path").parse(f"${formula}$")
    except ValueError:
        return style.text(readable(formula))
    return f"${formula}$"
