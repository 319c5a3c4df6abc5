"""What a run is: the request, and the identity that stored blocks must share."""

import dataclasses
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simstudy._core.errors import SimstudyError, listing
from simstudy._core.version import FORMAT_VERSION
from simstudy.engine.design import Label, cell_key
from simstudy.engine.replication.record import TRUTH
from simstudy.engine.store.migrations import current_manifest
from simstudy.engine.user_code import changed_values, same_code


def level_name(factor: str, label: Label) -> str:
    return f"level {label!r} of {factor}"


def check_format(version: Any, where: Any) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise SimstudyError(
            f"{where} is in format {version}, and this simstudy reads formats up to "
            f"{FORMAT_VERSION}; upgrade simstudy to open it"
        )


def _text(settings: dict[str, Any], name: str) -> str:
    """Settings are compared as text, in which NaN equals itself."""
    return json.dumps(settings[name], sort_keys=True) if name in settings else ""


@dataclass
class Manifest:
    """Plain data, enough to assemble, merge and report a run without the study's code."""

    study: str
    seed: int
    settings: dict[str, Any]
    block_size: int
    share_noise: list[str]
    code: dict[str, str]  # a digest for the generator, each method, step and labelled level
    versions: dict[str, str]
    factors: list[str]
    cells: list[dict[str, Label]]
    is_grid: bool
    methods: list[str]
    left_out: dict[str, list[str]]  # by cell key, the methods that do not apply
    has_per_cell: bool
    cap: int
    precision: float | None
    reps: list[int]  # by cell; below the cap where a precision is reached or still sought
    shard: list[int] | None
    source: str | None = None
    finished: bool = False
    missing: str = "replication"
    method_caps: dict[str, int] = field(default_factory=dict)  # where methods differ in them
    accepted_changes: list[str] = field(default_factory=list)
    # In these two, the method None stands for the truth and extras.
    accepted_parts: list[list[Any]] = field(default_factory=list)  # block files and methods
    discarding: list[list[Any]] = field(default_factory=list)  # cell keys and methods
    code_after_use: dict[str, str] = field(default_factory=dict)  # of code that keeps state
    has_truth_by_rep: bool = False

    @cached_property
    def keys(self) -> list[str]:
        return [cell_key(labels) for labels in self.cells]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each cell's place in ``cells``, by its key."""
        return {key: number for number, key in enumerate(self.keys)}

    def methods_in(self, cell: int) -> list[str]:
        """Those that have records there, and so also a truth that differs by replication."""
        methods = self.methods
        if left_out := self.left_out and self.left_out.get(self.keys[cell]):
            methods = [method for method in methods if method not in left_out]
        return [*methods, TRUTH] if methods and self.has_truth_by_rep else methods

    def reps_of(self, cell: int, method: str) -> int:
        return min(self.reps[cell], self.method_caps.get(method, self.cap))

    def owner(self, cell: int, block: int, shards: int) -> int:
        """The shard of a block. A cell that stops at a precision is judged whole, by one shard."""
        return (cell if self.precision else cell + block) % shards + 1

    def owns(self, cell: int, block: int) -> bool:
        return not self.shard or self.owner(cell, block, self.shard[1]) == self.shard[0]

    @property
    def replications(self) -> int:
        """How many this run computes, over all cells."""
        reps = [
            max((self.reps_of(cell, method) for method in self.methods_in(cell)), default=0)
            for cell in range(len(self.cells))
        ]
        if not self.shard:
            return sum(reps)
        return sum(
            min(self.block_size, count - start)
            for cell, count in enumerate(reps)
            for start in range(0, count, self.block_size)
            if self.owns(cell, start // self.block_size)
        )

    def conflicts(self, stored: "Manifest") -> list[str]:
        """Differences that make stored blocks part of another experiment altogether."""
        return [
            f"{name} is {getattr(self, name)!r}, stored {getattr(stored, name)!r}"
            for name in ("study", "seed", "block_size", "share_noise", "missing")
            if getattr(self, name) != getattr(stored, name)
        ]

    def changes(self, stored: "Manifest") -> list[str]:
        """Differences that a user may know to be harmless."""
        found = [
            f"setting {name} is {self.settings.get(name)!r}, stored {stored.settings.get(name)!r}"
            for name in self.changed_settings(stored)
        ]
        for name in self.changed_code(stored):
            values = changed_values(self.code[name], stored.code[name])
            found.append(f"{name} has changed" + (f" (in {listing(values, 5)})" if values else ""))
        return found

    def changed_settings(self, stored: "Manifest") -> list[str]:
        names = sorted(self.settings.keys() | stored.settings.keys())
        return [n for n in names if _text(self.settings, n) != _text(stored.settings, n)]

    def changed_code(self, stored: "Manifest") -> list[str]:
        """The functions and levels whose digests can be compared, and differ."""
        return [
            name
            for name in sorted(self.code.keys() & stored.code.keys())
            if same_code(self.code[name], stored.code[name]) is False
            and self.code[name] != stored.code_after_use.get(name)
        ]

    def to_json(self) -> str:
        fields = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        return json.dumps({"format_version": FORMAT_VERSION, **fields, "seed": str(self.seed)})

    @classmethod
    def from_json(cls, text: bytes, where: Any) -> "Manifest":
        try:
            fields = json.loads(text)
            check_format(version := fields.pop("format_version"), where)
            fields = current_manifest(fields) if version < FORMAT_VERSION else fields
            return cls(**{**fields, "seed": int(fields["seed"])})
        except SimstudyError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise SimstudyError(f"{where} is damaged or is not simstudy's ({error})") from None
