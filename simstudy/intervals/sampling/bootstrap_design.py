"""The choices that make a bootstrap's samples, beyond the source of its errors."""

from dataclasses import dataclass
from typing import Literal

from simstudy._core.errors import check_choice
from simstudy.var.estimation.bias import objection_to_pope
from simstudy.var.estimation.estimator import Estimation


@dataclass(frozen=True)
class World:
    """The options of ``Bootstrapped``. The defaults are those of every named method.

    Parameters
    ----------
    bias, errors, start, terms : str
        As in ``Bootstrapped``.
    """

    bias: Literal["simulated", "pope"] = "simulated"
    errors: Literal["source", "normal_wild"] = "source"
    start: Literal["first", "random"] = "first"
    terms: Literal["refitted", "kept"] = "refitted"

    def __post_init__(self) -> None:
        check_choice("bias", self.bias, ("simulated", "pope"))
        check_choice("errors", self.errors, ("source", "normal_wild"))
        check_choice("start", self.start, ("first", "random"))
        check_choice("terms", self.terms, ("refitted", "kept"))

    def objection(self, estimation: Estimation) -> str | None:
        """Why these choices do not suit a model.

        Parameters
        ----------
        estimation : Estimation
            The fit in arrays, as ``problem.estimation``.

        Returns
        -------
        str or None
            The reason, or None if they do.
        """
        constants = int(estimation.options.deterministic != "none")
        if self.start == "random" and len(estimation.specification.term_names) > constants:
            return (
                "a random start would not match the dates of a trend, dummy or series; it needs a "
                "model with at most a constant"
            )
        return objection_to_pope(estimation) if self.bias == "pope" else None
