"""The built-in methods by name: a method, then any options, joined by colons, as ``hall:wild``."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from simstudy._core.errors import SimstudyError, listing, require
from simstudy.intervals.method import FromRule, Method, Rule
from simstudy.intervals.rules.anderson_rubin import AndersonRubin
from simstudy.intervals.rules.asymptotic import Asymptotic
from simstudy.intervals.rules.corrected_var import AugmentedVar, BiasCorrected
from simstudy.intervals.rules.inverted import Inverted
from simstudy.intervals.rules.joint import bonferroni, sup_t
from simstudy.intervals.rules.kilian import Kilian
from simstudy.intervals.rules.local_projection import LocalProjection
from simstudy.intervals.rules.percentile import hall, mean_sd, standard
from simstudy.intervals.rules.robust.band import Robust
from simstudy.intervals.rules.studentized import StudentizedHall

METHODS: dict[str, Method] = {
    "standard": FromRule(standard),
    "hall": FromRule(hall),
    "studentized_hall": StudentizedHall(),
    "mean_sd": FromRule(mean_sd),
    "asymptotic": Asymptotic(),
    "kilian": Kilian(),
    "robust": Robust(),
    "local_projection": LocalProjection(),
    "projection": LocalProjection(augmented=False, bootstrap=False),
    "augmented_projection": LocalProjection(bootstrap=False),
    "bonferroni": FromRule(bonferroni),
    "sup_t": FromRule(sup_t),
    "asymptotic_white": Asymptotic("white"),
    "bias_corrected": BiasCorrected(),
    "augmented_var": AugmentedVar(),
    "inverted": Inverted(),
    "anderson_rubin": AndersonRubin(),
}
CHECKED_BY_DEFAULT = ("standard", "hall", "asymptotic", "standard:monte_carlo", "kilian", "robust")
CHECKED_IN_LEVELS = ("local_projection",)
BOOTSTRAPS = ("residual", "wild", "block", "signs")
SOURCES = (*BOOTSTRAPS, "monte_carlo")
# Sources that are offered only as a baseline. They warn, and are listed with one rule alone.
KNOWN_BAD = {
    "signs": "random signs are a known-bad baseline: they leave out the uncertainty of the first "
    "stage, so their bands are too narrow (Jentsch and Lunsford 2019)"
}

Choice = str | Method | Rule | tuple[Method | Rule, str]
Choices = Sequence[str] | Mapping[str, Choice]


class DrawSource(NamedTuple):
    name: str
    fix_beta: bool


def all_names() -> list[str]:
    """Each distinct built-in method once."""
    names = []
    for name, method in METHODS.items():
        sources = {"fit": SOURCES[:1], "samples": BOOTSTRAPS, "draws": SOURCES}[method.needs]
        for source in (source for source in sources if source not in KNOWN_BAD):
            names.append(name if source == "residual" else f"{name}:{source}")
            if source in BOOTSTRAPS and method.varies_beta:
                names.append(f"{names[-1]}:fixed_beta")
    return [*names, *(f"standard:{source}" for source in KNOWN_BAD)]


def by_name(methods: Choices) -> dict[str, Choice]:
    """The methods as a dict, each checked."""
    listed = [methods] if isinstance(methods, str) else methods
    named: dict[str, Choice] = (
        dict(listed) if isinstance(listed, Mapping) else dict(zip(listed, listed))
    )
    usable = named and all(isinstance(name, str) for name in named)
    require(usable, "methods are a list of names, or a dict from names to names, methods or rules")
    for method in named.values():
        parse_method(method)
    return named


def parse_method(choice: Choice) -> tuple[Method, DrawSource]:
    if isinstance(choice, str):
        name, _, options = choice.partition(":")
        if name not in METHODS:
            raise SimstudyError(
                f"unknown interval {name!r}; choose from {listing(METHODS)}, each optionally "
                f"followed by {listing(f':{source}' for source in SOURCES[1:])} or :fixed_beta"
            )
        return METHODS[name], parse_source(options)
    method, source = choice if isinstance(choice, tuple) else (choice, "")
    if isinstance(method, Method):
        return method, parse_source(source)
    require(not isinstance(method, type), f"pass an instance of the method, not the class {method}")
    require(callable(method), f"a method is a name, a rule or (rule, draws), not {choice!r}")
    return FromRule(method), parse_source(source)


@lru_cache(maxsize=64)
def parse_source(text: str) -> DrawSource:
    words = [word for word in text.split(":") if word]
    names = [word for word in words if word != "fixed_beta"]
    if len(names) > 1 or not set(names) <= set(SOURCES):
        raise SimstudyError(
            f"unknown draws {text!r}; choose one of {listing(SOURCES)}, and add "
            ":fixed_beta to keep β"
        )
    name = names[0] if names else "residual"
    return DrawSource(name, "fixed_beta" in words or name == "monte_carlo")
