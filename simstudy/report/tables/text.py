"""Labels, which are plain text except where the user asked for mathematics."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from simstudy._core.errors import require
from simstudy._core.tables import plain_number, without_rounding_noise
from simstudy.report.tables.symbols import readable

_DOLLAR = re.compile(r"(?<!\\)\$")
_CONTROL = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029\ufffe\uffff]")


class Formula(str):
    """LaTeX for math mode."""


Text = tuple[str, ...]  # pieces, of which some may be formulas


def write(text: Text, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    return "".join(
        formula(piece) if isinstance(piece, Formula) else words(_CONTROL.sub(" ", piece))
        for piece in text
    )


def plain(text: Text) -> str:
    return write(text, str, lambda formula: readable(_CONTROL.sub(" ", formula)))


def joined(texts: Iterable[Text], separator: str) -> Text:
    return tuple(piece for text in texts if any(text) for piece in (separator, *text))[1:]


@dataclass(frozen=True)
class Labeller:
    """The user's words for factors and levels. Names that come from data are never formulas."""

    labels: Mapping[Any, str]
    math: bool

    def parse(self, words: str) -> Text:
        require(isinstance(words, str), f"a label, caption or note must be text, not {words!r}")
        if not self.math:
            return (words,)
        pieces = _DOLLAR.split(words)
        require(len(pieces) % 2, rf"{words!r} has a $ without a partner; write \$ for a dollar")
        return tuple(
            Formula(piece) if at % 2 else piece.replace(r"\$", "$")
            for at, piece in enumerate(pieces)
            if piece
        )

    def factor(self, name: str) -> Text:
        return self.parse(self.labels[name]) if name in self.labels else (str(name),)

    def level(self, name: str, level: Any, *, alone: bool = False) -> Text:
        """A number that stands ``alone``, with no head above it, is given its factor's name."""
        if isinstance(level, float):
            level = without_rounding_noise(level)
        if (name, level) in self.labels:
            return self.parse(self.labels[name, level])
        if isinstance(level, str):
            return self.factor(level)
        shown = plain_number(level) if isinstance(level, float) else str(level)
        shown = re.sub("^-", "−", shown)
        factor = self.factor(name)
        return (*factor, " = ", shown) if alone and any(factor) else (shown,)
