"""The names, axes and labels of a method's outputs, and how two descriptions of them agree."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from simstudy._core.errors import listing
from simstudy._core.types import Array
from simstudy.engine.replication.faults import ShapesDiffer
from simstudy.measures.contract import PLAIN


class Field(NamedTuple):
    """One named output of a method, with the labels along each of its dimensions."""

    name: str
    dims: tuple[str, ...] = ()
    labels: tuple[tuple[Any, ...], ...] = ()
    by_position: bool = False  # a truth that came as a list

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))


Schema = tuple[Field, ...]


def schema_from_json(fields: list[Any]) -> Schema:
    return tuple(
        Field(name, tuple(dims), tuple(map(tuple, labels)), *marks)
        for name, dims, labels, *marks in fields
    )


def width(schema: Schema) -> int:
    return sum(map(_size, schema))


def columns(schema: Schema) -> list[tuple[Field, slice]]:
    """Where each field lies in a flattened row."""
    edges = [0, *itertools.accumulate(map(_size, schema))]
    return [(field, slice(a, b)) for field, a, b in zip(schema, edges, edges[1:])]


def _size(field: Field) -> int:
    return math.prod(field.shape) if field.dims else 1


def is_plain(schema: Schema) -> bool:
    return len(schema) == 1 and schema[0].name in PLAIN


def widest(*names: str) -> str:
    """The kind of plain result that holds all of these, as a float holds the int of min(1, p)."""
    return min(names, key=PLAIN.index)


def reconcile(first: Schema, other: Schema) -> tuple[Schema, Array]:
    """The schema for the rows of both, and the columns that put ``other``'s into its order."""
    if is_plain(first) and is_plain(other):
        name = widest(first[0].name, other[0].name)
        first, other = (first[0]._replace(name=name),), (other[0]._replace(name=name),)
    if sorted(map(_essence, first)) != sorted(map(_essence, other)):
        raise ShapesDiffer(
            "a method must return the same names, shapes and labels in every replication of a "
            f"cell, but gave {_shown(first)} and then {_shown(other)}"
        )
    places = {field.name: (field, where) for field, where in columns(other)}
    return first, np.concatenate([_positions(field, *places[field.name]) for field in first])


def _essence(field: Field) -> tuple[str, list[tuple[str, list[str]]]]:
    """What is left of a field when every order is forgotten."""
    axes = zip(field.dims, field.labels)
    return field.name, sorted((dim, sorted(map(_text, labels))) for dim, labels in axes)


def _text(label: Any) -> str:
    return repr(float(label)) if isinstance(label, int) and abs(label) < 2**53 else repr(label)


def _positions(wanted: Field, given: Field, where: slice) -> Array:
    positions = np.arange(where.start, where.stop).reshape(given.shape)
    positions = positions.transpose([given.dims.index(dim) for dim in wanted.dims])
    for axis, (dim, labels) in enumerate(zip(wanted.dims, wanted.labels)):
        theirs = {label: i for i, label in enumerate(given.labels[given.dims.index(dim)])}
        positions = positions.take([theirs[label] for label in labels], axis)
    return positions.ravel()


def _shown(schema: Schema) -> str:
    def axis(labels: tuple[Any, ...]) -> str:
        return (
            str(len(labels)) if labels == tuple(range(len(labels))) else f"({listing(labels, 8)})"
        )

    return listing(
        f"{field.name}[{listing(map(axis, field.labels))}]" if field.dims else field.name
        for field in schema
    )
