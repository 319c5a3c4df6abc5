"""The command that replays a replication, written so that any name survives the shell."""

import base64
import json
import math
import re
import shlex
import sys
from collections import Counter
from typing import Any

from simstudy._core.errors import SimstudyError
from simstudy._core.types import Label

_BARE = re.compile(r"[\w=./:+-]+", re.ASCII)
# No quoting hides these from both cmd and PowerShell, and their code pages differ.
_UNQUOTABLE_ON_WINDOWS = re.compile(r'["%$`!&|<>^]|[^ -~]|\\$')


class ReplayCommands:
    """Names stand as they are where that is exact, and otherwise in the code of ``--exact``."""

    def __init__(self, source: str | None, seed: int, cells: list[dict[str, Label]]) -> None:
        self._source = source
        self._seed = seed
        levels = {item for cell in cells for item in cell.items()}
        self._spellings = Counter(f"{name}={label}" for name, label in levels)

    def replay(self, labels: dict[str, Label], method: str, rep: int) -> str:
        seed = self._seed
        if self._source is None:
            cell = {name: _literal(label) for name, label in labels.items()}
            return f"study.replay({cell!r}, rep={rep}, seed={seed}).run({method!r})"
        source, *flags = shlex.split(self._source)
        exact: dict[str, Any] = {}
        if source.startswith("-"):
            source = f"./{source}"
        if not _is_plain(source):
            exact["source"] = source
            source = "-"
        if not all(map(_is_plain, flags[1::2])):
            exact["changes"] = flags[1::2]
            flags = []
        flags += ["--seed", str(seed), "--rep", str(rep)]
        if _is_plain(method):
            flags += ["--method", method]
        else:
            exact["method"] = method
        levels = [f"{name}={label}" for name, label in labels.items()]
        if all(_is_plain(level) and self._spellings[level] <= 1 for level in levels):
            flags += [word for level in levels for word in ("--where", level)]
        else:
            exact["cell"] = labels
        if exact:
            flags += ["--exact", _encode(exact)]
        return " ".join(map(_quote, ["simstudy", "replay", source, *flags]))


def decode(code: str) -> dict[str, Any]:
    """The parts of a command that ``--exact`` holds."""
    kinds = {"source": str, "changes": list, "method": str, "cell": dict}
    try:
        parts = json.loads(base64.urlsafe_b64decode(code + "=="))
        if all(isinstance(part, kinds[name]) for name, part in parts.items()):
            return dict(parts)
    except (ValueError, KeyError, AttributeError):
        pass
    raise SimstudyError("the code after --exact is damaged; copy it again from failures.csv")


def _encode(parts: dict[str, Any]) -> str:
    return base64.urlsafe_b64encode(json.dumps(parts).encode()).decode().rstrip("=")


def _literal(label: Label) -> Label:
    """Python has no literal for infinity, but a level may be named by its text."""
    return str(label) if isinstance(label, float) and math.isinf(label) else label


def _is_plain(word: str) -> bool:
    if sys.platform == "win32" and _UNQUOTABLE_ON_WINDOWS.search(word):
        return False
    return word != "" and word.isprintable() and not word.startswith("-")


def _quote(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if _BARE.fullmatch(word) else f'"{word}"'
