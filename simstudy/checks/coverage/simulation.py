"""How a coverage check draws samples from its truths, and finds their true responses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy._core.types import Array
from simstudy.intervals import registry
from simstudy.intervals.study_methods import under_scheme
from simstudy.var import StructuralVar, VarProcess
from simstudy.var.fit import fit_of
from simstudy.var.model import VarModel


class Simulation:
    """For a scheme that reads the reduced form alone.

    Attributes
    ----------
    further_methods, methods_in_levels
        Default methods besides the usual ones. The latter need a VAR in levels.
    """

    further_methods: tuple[str, ...] = ()
    methods_in_levels: tuple[str, ...] = registry.CHECKED_IN_LEVELS

    def __init__(self, structural: StructuralVar) -> None:
        self.structural = structural
        self.fit = fit_of(structural, "a coverage check")

    def models(
        self, truths: Mapping[str, VarProcess], seed: int
    ) -> tuple[Mapping[str, Any], list[str]]:
        """What generates the samples of each truth, and notes for the reader."""
        return truths, []

    def sample(self, model: Any, rng: np.random.Generator) -> tuple[Array, dict[str, Array]]:
        """Data like the user's, and the scheme's outside series by name."""
        return model.simulate(len(self.fit.estimation.sample.values), rng), {}

    def identified(self, model: Any) -> StructuralVar:
        """The true model under the user's scheme."""
        return under_scheme(self.renamed(model), self.structural)

    def caution(self) -> str:
        """What the verdict must add, if anything."""
        return ""

    def renamed(self, process: VarProcess) -> VarModel:
        """A process's reduced form with the user's names."""
        return VarModel(replace(process.form, variables=self.fit.variables))
