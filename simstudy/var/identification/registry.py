"""The built-in schemes by name, for ``identify`` and for the command line's ``--identify``."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

from simstudy._core.errors import SimstudyError, listing
from simstudy.var.identification import ab, from_residuals, named, restrictions
from simstudy.var.identification.instrument.scheme import instrument
from simstudy.var.identification.scheme import Scheme


class SchemeEntry(NamedTuple):
    """A scheme is ``function`` of the ``fixed`` arguments and then of the values of its ``flags``.

    ``flags`` is None if the command line cannot state the arguments.
    """

    function: Callable[..., Scheme]
    flags: tuple[str, ...] | None = ()
    fixed: tuple[Any, ...] = ()


SCHEMES = {
    "cholesky": SchemeEntry(named.cholesky),
    "long-run": SchemeEntry(named.blanchard_quah),
    "common-trends": SchemeEntry(named.common_trends),
    "forecast-error": SchemeEntry(named.forecast_error),
    "block-recursive": SchemeEntry(named.block_recursive, ("policy",)),
    "one-permanent": SchemeEntry(named.one_permanent_shock, ("policy", "neutral")),
    "restrictions": SchemeEntry(restrictions.Restrictions, ("zero",)),
    "instrument": SchemeEntry(instrument, ("instrument", "policy")),
    **{name.lower(): SchemeEntry(named.jang, fixed=(name,)) for name in get_args(named.JangScheme)},
    "sims-bernanke": SchemeEntry(ab.sims_bernanke, None),
    "ab-model": SchemeEntry(ab.ab_model, None),
    "from-residuals": SchemeEntry(from_residuals.from_residuals, None),
}


def listed_name(name: str) -> str:
    """The key in ``SCHEMES`` of a name, which may also be that of the scheme's function."""
    name = name.replace("_", "-")
    for key, entry in SCHEMES.items():
        if name == entry.function.__name__.replace("_", "-") and not entry.fixed:
            return key
    return name


def scheme_named(name: str) -> Scheme:
    """The scheme that a name alone determines."""
    key = listed_name(str(name))
    complete = [key for key, entry in SCHEMES.items() if entry.flags == ()]
    if key in complete:
        return SCHEMES[key].function(*SCHEMES[key].fixed)
    for listed, (function, *_) in SCHEMES.items():
        if key in (listed, function.__name__):
            raise SimstudyError(
                f"the scheme {name!r} needs arguments; pass "
                f"simstudy.var.{function.__name__}({_main_arguments(function)})"
            )
    raise SimstudyError(f"unknown scheme {name!r}; choose from {listing(complete)}")


def _main_arguments(function: Callable[..., Scheme]) -> str:
    """The names of those that are required, or else of all that are positional."""
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind != p.KEYWORD_ONLY]
    required = [p for p in positional if p.default is p.empty]
    return ", ".join(p.name for p in required or positional)
