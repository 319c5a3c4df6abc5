"""The shape of a cube: its coordinates, its variables, and where each record goes."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy._core.levels import coordinate
from simstudy.engine.replication.record import TRUTH, CellRecord, Entry
from simstudy.engine.replication.schema import Field, Schema, columns, is_plain, widest
from simstudy.engine.store.manifest import Manifest
from simstudy.measures.contract import PLAIN, ROLE_NAMES

_OWN_NAMES = ("cell", "method", "rep", "status")
_SUMMARY_NAMES = ("measure", "value", "mcse", "n_valid")
_MOST_DIMS = 32
Order = tuple[Any, ...]


class Target(NamedTuple):
    """The variable that takes some columns of a record."""

    variable: str
    positions: list[list[int]]  # of the output's labels, along each of its own dimensions
    columns: slice
    shape: tuple[int, ...]


class Layout:
    """A grid gets a dimension for each factor; any other design gets the dimension ``cell``.

    So does a grid whose variables would have more dimensions than netCDF allows.
    """

    def __init__(self, manifest: Manifest, records: Iterable[Entry | CellRecord]) -> None:
        cells, factors = manifest.cells, manifest.factors
        pairs = dict.fromkeys(  # None stands for the cell, which owns its truth and extras
            (None, r.schema, ())
            if isinstance(r, CellRecord)
            else (r.method, r.schema, r.other_order)
            for r in records
        )
        schemas = list(dict.fromkeys((method, schema) for method, schema, _ in pairs))
        own_dims = max((len(field.dims) for _, schema in schemas for field in schema), default=0)
        self.coords: dict[str, tuple[Any, ...]] = {}
        if manifest.is_grid and len(factors) + 2 + own_dims <= _MOST_DIMS:
            levels = {name: list(dict.fromkeys(cell[name] for cell in cells)) for name in factors}
            self.cell_dims = tuple(factors)
            self.sizes = {name: len(levels[name]) for name in factors}
            self.coords = {name: (name, coordinate(levels[name])) for name in factors}
        else:
            self.cell_dims = ("cell",)
            self.sizes = {"cell": len(cells)}
            self.coords = {f: ("cell", coordinate([c.get(f) for c in cells])) for f in factors}
        self._places = list(np.ndindex(*self.sizes.values()))
        self._methods = {method: i for i, method in enumerate(manifest.methods)}
        self._add_dim("method", manifest.methods)
        self._add_dim("rep", pd.RangeIndex(max(manifest.reps)))  # a range takes no memory

        self._taken = {*factors, *_OWN_NAMES}
        self.variables: dict[str, tuple[str, ...]] = {"status": (*self.cell_dims, "method", "rep")}
        self._attributes: dict[str, dict[str, Any]] = defaultdict(dict)
        fields = _as_in_cube(schemas)
        self._positions = self._add_output_dims(list(fields.values()))
        self._variables = {
            (method, given): self._add_variable(method, field)
            for (method, given), field in fields.items()
        }
        self._targets = {
            (method, schema): [
                Target(*self._variables[method, field], where, field.shape)
                for field, where in columns(schema)
            ]
            for method, schema in schemas
        }
        self._note_orders(
            [s for method, *both in pairs if method not in (None, TRUTH) for s in both]
        )

    def shape(self, name: str) -> list[int]:
        return [self.sizes[dim] for dim in self.variables[name]]

    def locate_cell(self, cell: int) -> tuple[int, ...]:
        return self._places[cell]

    def locate(self, cell: int, method: str, reps: slice) -> tuple[Any, ...]:
        """The index of a run of replications along the dimensions that all results share."""
        if method == TRUTH:
            return (*self._places[cell], reps)
        return (*self._places[cell], self._methods[method], reps)

    def targets(self, method: str | None, schema: Schema) -> list[Target]:
        """Where each of a method's outputs goes, or with None each of a cell's own values."""
        return self._targets[method, schema]

    def attributes(self, name: str) -> dict[str, Any]:
        """What measures need to know of a variable besides its numbers."""
        return {key: json.dumps(value) for key, value in self._attributes[name].items()}

    def _add_dim(self, name: str, labels: Any) -> None:
        self.coords[name] = (name, labels if isinstance(labels, pd.Index) else coordinate(labels))
        self.sizes[name] = len(labels)

    def _dim_name(self, dim: str) -> str:
        return f"{dim}_result" if dim in self._taken or dim in _SUMMARY_NAMES else dim

    def _add_output_dims(self, fields: list[Field]) -> dict[str, dict[Any, int]]:
        """Cells and methods may label a dimension differently; the cube takes the union."""
        union: dict[str, dict[Any, None]] = {}
        for field in fields:
            for dim, labels in zip(field.dims, field.labels):
                union.setdefault(dim, {}).update(dict.fromkeys(labels))
        positions = {}
        for dim, seen in union.items():
            is_text = any(isinstance(label, str) for label in seen)
            shown = {label: str(label) if is_text else label for label in seen}
            ordered = list(dict.fromkeys(shown.values())) if is_text else sorted(seen)
            places = {label: i for i, label in enumerate(ordered)}
            positions[dim] = {label: places[shown[label]] for label in seen}
            self._add_dim(self._dim_name(dim), ordered)
        return positions

    def _add_variable(self, method: str | None, field: Field) -> tuple[str, list[list[int]]]:
        without_method = {None: self.cell_dims, TRUTH: (*self.cell_dims, "rep")}
        shared = without_method.get(method, self.variables["status"])
        dims = (*shared, *map(self._dim_name, field.dims))
        name = field.name
        # A name already used for something of another shape gets a suffix; nothing is dropped.
        while name in self._taken or name in self.coords or self.variables.get(name, dims) != dims:
            name += "_result"
        self.variables[name] = dims
        if field.by_position:
            known = self._attributes[name].get("list_shapes", ())
            self._attributes[name]["list_shapes"] = sorted({*known, field.shape})
        labelled = zip(field.dims, field.labels)
        return name, [[self._positions[dim][x] for x in labels] for dim, labels in labelled]

    def _note_orders(self, schemas: list[Schema]) -> None:
        """The union forgets in which order labels came, and a truth given as a list needs that."""
        orders: dict[str, list[Order]] = defaultdict(list)
        for field in dict.fromkeys(field for schema in schemas for field in schema):
            for dim, labels in zip(field.dims, field.labels):
                orders[self._dim_name(dim)].append(labels)
        for dim, seen in orders.items():
            labels = self.coords[dim][1]
            returned = {"axis": labels.tolist(), "orders": _settled(seen)}
            self.coords[dim] = (dim, labels, {"returned": json.dumps(returned)})

        reserved = {*ROLE_NAMES, *PLAIN}
        names = [tuple(f.name for f in s if not f.dims and f.name not in reserved) for s in schemas]
        variables = {given.name: name for (_, given), (name, _) in self._variables.items()}
        for order, fixed in _settled(filter(None, names)):
            facts = self._attributes[variables[order[0]]]
            facts["returned_with"] = [*facts.get("returned_with", ()), (order, fixed)]


def _as_in_cube(schemas: list[tuple[Any, Schema]]) -> dict[tuple[Any, Field], Field]:
    """Each method's fields, renamed where they must share a variable or must not share an axis."""
    kinds: dict[str, str] = {}
    for method, schema in schemas:
        if is_plain(schema):  # a number that is an int in some blocks or cells
            kinds[method] = widest(schema[0].name, kinds.get(method, PLAIN[-1]))
    labelled = {
        dim
        for method, schema in schemas
        for field in schema
        for dim, labels in zip(field.dims, field.labels)
        if not field.by_position and labels != tuple(range(len(labels)))
    }
    fields = {}
    for method, schema in schemas:
        for given in schema:
            field = given._replace(name=kinds[method]) if is_plain(schema) else given
            if given.by_position and labelled.intersection(given.dims):  # its places are no labels
                field = field._replace(dims=tuple(f"truth_{dim}" for dim in given.dims))
            fields[method, given] = field
    return fields


def _settled(orders: Iterable[Order]) -> list[tuple[Order, bool]]:
    """Each set of labels once, and whether it always came in this order."""
    by_set: dict[Order, set[Order]] = defaultdict(set)
    for order in orders:
        by_set[tuple(sorted(order, key=str))].add(order)
    settled = [
        (min(seen), True) if len(seen) == 1 else (key, False) for key, seen in by_set.items()
    ]
    return sorted(settled, key=repr)
