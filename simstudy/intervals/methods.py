"""Names of interval methods: a rule, then any options, joined by colons, as in ``hall:wild``."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.intervals.rules import RULES
from simstudy.intervals.rules.limits import Rule

Method = str | Rule | tuple[Rule, str]
Methods = Sequence[str] | Mapping[str, Method]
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


def by_name(methods: Methods) -> dict[str, Method]:
    """The methods as a dict, each checked."""
    listed = [methods] if isinstance(methods, str) else methods
    named: dict[str, Method] = (
        dict(listed) if isinstance(listed, Mapping) else dict(zip(listed, listed))
    )
    usable = named and all(isinstance(name, str) for name in named)
    require(usable, "methods are a list of names, or a dict from names to names or rules")
    for method in named.values():
        parse_method(method)
    return named


def parse_method(method: Method) -> tuple[Rule, Source]:
    if not isinstance(method, str):
        rule, source = method if isinstance(method, tuple) else (method, "")
        require(callable(rule), f"a method is a name, a rule or (rule, draws), not {method!r}")
        return rule, parse_source(source)
    name, _, options = method.partition(":")
    if name not in RULES:
        raise SimstudyError(
            f"unknown interval {name!r}; choose from {listing(RULES)}, each optionally followed by "
            f"{listing(f':{source}' for source in SOURCES[1:])} or :fixed_beta"
        )
    return RULES[name], parse_source(options)
