"""Whether two computations of the same replications gave the same results."""

from typing import NamedTuple

import numpy as np

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.engine.replication.faults import ShapesDiffer
from simstudy.engine.replication.record import Record
from simstudy.engine.replication.schema import Schema, columns, is_plain, reconcile

# Other processors and library versions change last bits; an edit changes many more.
_RELATIVE = 1e-8
_OF_THE_LARGEST = 1e-12
FAILS = "(fails)"
OUTPUTS = "(outputs)"


class Difference(NamedTuple):
    output: str  # its name, or FAILS, or OUTPUTS if the names or labels differ
    rep: int
    text: str


def close(one: Array, other: Array) -> Array:
    """Equal but for rounding, which near zero is judged by an output's largest value."""
    largest = np.abs(one[np.isfinite(one)]).max(initial=0.0)
    return np.isclose(other, one, _RELATIVE, _OF_THE_LARGEST * largest, equal_nan=True)


def stopped_from_outside(message: str) -> bool:
    """Whether a failure is a crash or a timeout."""
    return message.removeprefix("generator: ").startswith("Aborted: ")


def differences(then: Record, now: Record) -> list[Difference]:
    """The first difference in each output, over the replications that both records hold."""
    (old, old_values) = then
    (new, new_values) = now
    found: dict[str, Difference] = {}
    reps = []
    for rep in range(max(old.start, new.start), min(old.stop, new.stop)):
        messages = [entry.failures[rep] for entry in (old, new) if rep in entry.failures]
        if not messages:
            reps.append(rep)
        elif len(messages) == 1 and not stopped_from_outside(messages[0]):
            verb = "no longer fails" if rep in old.failures else "now fails"
            found.setdefault(FAILS, Difference(FAILS, rep, f"{verb} with {messages[0]}"))
    if not reps or not (old.schema or new.schema):
        return list(found.values())
    try:
        _, order = reconcile(old.schema, new.schema)
    except ShapesDiffer:
        text = f"returns other outputs or labels: {_names(new.schema)}, stored {_names(old.schema)}"
        return [Difference(OUTPUTS, reps[0], text)]
    stored = old_values[np.subtract(reps, old.start)]
    computed = new_values[np.subtract(reps, new.start)][:, order]
    for field, where in columns(old.schema):
        name = "value" if is_plain(old.schema) else field.name
        a, b = stored[:, where], computed[:, where]
        for row, column in np.argwhere(~close(a, b))[:1]:
            text = f"gives {name} {b[row, column]:.10g}, stored {a[row, column]:.10g}"
            found[name] = Difference(name, reps[row], text)
    return list(found.values())


def _names(schema: Schema) -> str:
    return f"({listing(field.name for field in schema)})"
