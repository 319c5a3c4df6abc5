"""The numbers of a reduced form, whether it was fitted or stated."""

from dataclasses import dataclass

from simstudy._core.types import Array
from simstudy.var.systems import Systems, first


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """One system with its names.

    Attributes
    ----------
    system
        A batch of one.
    inside, relation_names
        The names of the terms inside the relations, and of the relations.
    """

    variables: tuple[str, ...]
    system: Systems
    inside: tuple[str, ...]
    relation_names: tuple[str, ...]

    @property
    def coefficients(self) -> Array:
        """A row for each equation, in error-correction form."""
        return first(self.system.coefficients)

    @property
    def sigma(self) -> Array:
        return first(self.system.sigma)

    @property
    def lag_matrices(self) -> Array:
        return self.system.lag_matrices()[0]

    @property
    def is_explosive(self) -> bool:
        return bool(self.system.explosive[0])
