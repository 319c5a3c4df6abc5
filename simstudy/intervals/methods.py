"""Names of interval methods: a rule, then any options, joined by colons, as in ``hall:wild``."""

from typing import NamedTuple

from simstudy._core.errors import SimstudyError, listing
from simstudy.intervals.rules import RULES
from simstudy.intervals.rules.limits import Rule

SOURCES = ("residual", "wild", "block", "monte_carlo")


class Source(NamedTuple):
    name: str
    fix_beta: bool


def parse_source(text: str) -> Source:
    words = [word for word in text.split(":") if word]
    names = [word for word in words if word != "fixed_beta"]
    if len(names) > 1 or not set(names) <= set(SOURCES):
        raise SimstudyError(
            f"unknown draws {text!r}; choose one of {listing(SOURCES)}, and add "
            ":fixed_beta to keep β"
        )
    name = names[0] if names else "residual"
    return Source(name, "fixed_beta" in words or name == "monte_carlo")


def parse_method(text: str) -> tuple[Rule, Source]:
    name, _, options = text.partition(":")
    if name not in RULES:
        raise SimstudyError(
            f"unknown interval {name!r}; choose from {listing(RULES)}, each optionally followed by "
            f"{listing(f':{source}' for source in SOURCES[1:])} or :fixed_beta"
        )
    return RULES[name], parse_source(options)
