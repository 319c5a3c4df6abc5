"""What each entry shows: its value, mark, error and count, and the notes that explain them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.errors import check_choice, check_count, require
from simstudy.report.tables.entries import Entries
from simstudy.report.tables.printed import Number
from simstudy.report.tables.text import Labeller, Text

_CRITICAL = 1.96
_SIGNIFICANT = 5


Stack = tuple[Number | None, ...]  # value, error, count and unbounded share, each on its own line


@dataclass(frozen=True)
class Format:
    """How one measure is shown."""

    scale: int
    digits: int
    nominal: float | None
    fixed: bool  # whether the user chose the digits

    def number(self, value: float, before: str = "", after: str = "") -> Number:
        """Unless the digits are fixed, a large number gives up decimals that mean nothing."""
        number = self.scale * value
        if self.fixed or not math.isfinite(number):
            return Number(number, self.digits, before, after)
        spare = _SIGNIFICANT - len(f"{abs(number):.0f}")
        if spare < 0:
            return Number(number, 2, before, after, "e")
        return Number(number, min(self.digits, spare), before, after)


def formats(entries: Entries, percent: Any, digits: Any, nominal: Any) -> dict[Any, Format]:
    names = list(dict.fromkeys(entries.measures()))
    require(
        nominal is None or isinstance(nominal, Mapping) or len(names) == 1,
        "with several measures, say whose level is nominal, as in nominal={'coverage': 0.95}",
    )
    options = zip(names, *(_by_measure(option, names) for option in (percent, digits, nominal)))
    return {name: _format(*chosen) for name, *chosen in options}


def _by_measure(option: Any, names: list[Any]) -> list[Any]:
    if not isinstance(option, Mapping):
        return [option] * len(names)
    require(names != [None], "options by measure need a dict of measures; give one value")
    for name in option:
        check_choice("measure", name, names)
    return [option.get(name) for name in names]


def _format(percent: Any, digits: Any, nominal: Any) -> Format:
    require(percent in (None, True, False), f"percent must be True or False, not {percent!r}")
    require(
        nominal is None or (isinstance(nominal, Real) and 0 <= float(nominal) <= 1),
        f"nominal must lie between 0 and 1, as 0.05 or 0.95 do, not {nominal!r}",
    )
    scale, usual = (100, 1) if percent else (1, 3)
    if digits is None:
        return Format(scale, usual, nominal, fixed=False)
    return Format(scale, check_count("digits", digits, 0, 15), nominal, fixed=True)


def differs(value: float, error: float, count: float, nominal: float) -> bool:
    """A rate is judged by its error at the nominal level, since its own vanishes at 0 and 1."""
    if 0 < nominal < 1 and 0 <= value <= 1 and count > 0:
        binomial = math.sqrt(value * (1 - value) / count)
        # The tolerance admits a divisor of n − 1, and errors that were rounded in a file.
        if math.isnan(error) or math.isclose(error, binomial, rel_tol=1 / count + 1e-3):
            error = math.sqrt(nominal * (1 - nominal) / count)
    return abs(value - nominal) > _CRITICAL * error


def stacks(entries: Entries, chosen: Mapping[Any, Format], brackets: bool) -> Iterator[Stack]:
    most = entries.numbers["n_valid"].max()
    for name, numbers in zip(entries.measures(), entries.numbers.to_numpy().tolist()):
        value, error, count, unbounded = numbers
        form = chosen[name]
        if count == 0:
            yield Number(None), None, None, None
            continue
        marked = form.nominal is not None and differs(value, error, count, form.nominal)
        has_error = brackets and not math.isnan(error)
        yield (
            form.number(value, after=("*" if marked else "")),
            form.number(error, "(", ")") if has_error else None,
            Number(count, 0, "[", "]") if count < most else None,
            _share(unbounded) if unbounded > 0 else None,
        )


def _share(share: float) -> Number:
    """With enough decimals that some is never shown as none or as all."""
    gap = 100 * min(share, 1 - share)
    return Number(100 * share, max(0, 1 - math.floor(math.log10(gap))) if gap > 0 else 0, "{", "%}")


def explain(
    entries: Entries, chosen: Mapping[Any, Format], errors: str | None, labeller: Labeller
) -> Iterator[Text]:
    """A sentence for each convention that the table uses."""
    numbers = entries.numbers
    counts = numbers["n_valid"][numbers["n_valid"] > 0]
    if counts.nunique() == 1:
        yield (f"{counts.max():,.0f} valid replications in each cell.",)
    elif len(counts):
        yield (
            f"{counts.max():,.0f} valid replications in each cell, or the number in square "
            "brackets where some failed or fewer were run.",
        )
    if errors == "brackets" and numbers["mcse"].notna().any():
        yield ("Monte Carlo standard errors in parentheses.",)
    if (numbers["unbounded"] > 0).any():
        yield ("In braces, the share of confidence sets that are unbounded.",)
    names = entries.measures()
    for name, form in chosen.items():
        own = numbers[np.array([other == name for other in names])]
        if facts := "; ".join(_facts(own, form, errors)):
            start = (*labeller.level("measure", name), ": ") if name is not None else ()
            yield (*start, (facts if start else facts[0].upper() + facts[1:]) + ".")


def _facts(numbers: pd.DataFrame, form: Format, errors: str | None) -> Iterator[str]:
    if form.scale == 100:
        yield "in percent"
    largest = form.scale * numbers["mcse"].max()
    if errors == "note" and not math.isnan(largest):
        bound = np.ceil(round(largest * 10**form.digits, 9)) / 10**form.digits
        known = (
            ", where known," if (numbers["mcse"].isna() & (numbers["n_valid"] != 0)).any() else ""
        )
        yield f"Monte Carlo standard errors{known} are at most {Number(bound, form.digits)}"
    if form.nominal is not None:
        require(
            numbers["mcse"].notna().any() or (0 < form.nominal < 1 and numbers["n_valid"].any()),
            "marks need Monte Carlo errors: give a column 'mcse' or, for a rate, 'n_valid'",
        )
        yield (
            f"* marks a difference from {form.scale * form.nominal:g} of more than {_CRITICAL} "
            "Monte Carlo standard errors"
        )
