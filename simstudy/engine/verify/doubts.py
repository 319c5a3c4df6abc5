"""What to say of a study that runs, but probably not as its author means it."""

from collections.abc import Collection, Iterable

from simstudy._core.errors import listing, warn
from simstudy.engine.design import Design, describe, labels_of
from simstudy.engine.replication.program import GENERATOR_NAME, method_name
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.verify.choose import is_import_error
from simstudy.engine.verify.compare import Difference


class StudyWarning(UserWarning):
    """A factor has no effect, or a function's random numbers are not those of the study."""


def warn_of_idle_factors(design: Design, taken: Collection[str]) -> None:
    """A factor that only names the levels of others is a label, and is left in peace."""
    untaken = [name for name in design.factors if name not in taken]
    first_alike: dict[frozenset[object], dict[str, object]] = {}
    idle = set()
    for labels in map(labels_of, design if untaken else ()):
        seen = frozenset(item for item in labels.items() if item[0] in taken)
        first = first_alike.setdefault(seen, dict(labels))
        idle |= {name for name in untaken if labels.get(name) != first.get(name)}
    if idle:
        warn(
            f"no function takes the factor {listing(map(repr, sorted(idle)))}, so its levels are "
            "the same experiment; name it in the signature of the generator or of a method",
            StudyWarning,
        )


def described(difference: Difference, manifest: Manifest) -> str:
    cell = describe(manifest.cells[manifest.numbers[difference.cell]])
    rep = "" if difference.method is None else f", replication {difference.rep},"
    cause = " (the generator gives other data)" if difference.other_data else ""
    return f"{method_name(difference.method)} in {cell}{rep} {difference.text}{cause}"


def worker_differs(difference: Difference, manifest: Manifest) -> str:
    if is_import_error(difference.text):
        return f"a worker lacks a module that this process has (here it {difference.text})"
    cell = describe(manifest.cells[manifest.numbers[difference.cell]])
    return (
        f"a worker does not reproduce this process's result for {method_name(difference.method)} "
        f"in {cell} (here it {difference.text}; a compiled or cached function may hold a value "
        "that has since changed, or a call may change what the next one reads)"
    )


def warn_of_differences(found: Iterable[Difference], manifest: Manifest) -> None:
    found = list(found)
    if not found:
        return
    culprits = dict.fromkeys(method_name(difference.method) for difference in found)
    if any(difference.other_data for difference in found):
        culprits = {GENERATOR_NAME: None}
    warn(
        f"{listing(culprits)} gave two results for one replication, so the seed does not repeat "
        f"this run: {described(found[0], manifest)}. Take an argument rng and draw from it, not "
        "from a generator that is unseeded, such as default_rng(), or kept between calls; and "
        "change nothing that a later call reads. If that output is a time, the others are sound, "
        "and timings(cube) can replace it",
        StudyWarning,
    )


def warn_of_kept_draws(functions: Iterable[str]) -> None:
    if functions := list(functions):
        warn(
            f"{listing(functions)} drew from a global random stream once, and not when called "
            "again. Draws that are kept, as in a cache, depend on which replication came first, so "
            "the seed does not repeat this run; make them with a generator of their own, such as "
            "default_rng(1)",
            StudyWarning,
        )
