"""A coverage study of any processes, models and band rules."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError
from simstudy._core.streams import stream
from simstudy.engine.calling import Caller
from simstudy.engine.design import Design
from simstudy.engine.study import Study
from simstudy.intervals.intervals import Intervals
from simstudy.intervals.studying import Methods, band_methods, free_truth, is_defined
from simstudy.var import StructuralVar, VarProcess


@dataclass(frozen=True)
class Experiment:
    """One cell of a coverage study.

    Parameters
    ----------
    process, rows
        Samples have ``rows`` rows, the lags included.
    analyse
        From a sample, an array of rows by variables, to an identified model.
    truth
        The true responses. By default those of the process under the analysis's own scheme.
    """

    process: VarProcess
    rows: int
    analyse: Callable[[Any], StructuralVar]
    truth: Callable[[int], xr.DataArray] | None = None

    def _example(self) -> StructuralVar:
        """An analysed sample, which shows what restrictions fix and which methods apply."""
        for attempt in range(20):
            with suppress(
                SimstudyError
            ):  # some samples may fail; the last attempt shows why all do
                return self.analyse(self.process.simulate(self.rows, stream(0, "example", attempt)))
        return self.analyse(self.process.simulate(self.rows, stream(0, "example")))


def interval_study(
    design: Iterable[Mapping[str, Any]],
    experiment: Callable[..., Experiment],
    methods: Methods,
    *,
    horizon: int = 16,
    draws: int = 999,
    level: float = 0.95,
    **options: Any,
) -> Study:
    """A study of the coverage of bands for impulse responses.

    ``experiment`` takes a cell's factors by name. ``methods`` are names as in ``Intervals.band``,
    or a dict from names to such names or to functions ``rule(draws, level)``. Each sample's draws
    serve all methods, and a method is left out where it is not defined. ``options`` go to
    ``Study``.
    """
    design = design if isinstance(design, Design) else Design(design)
    named = dict(methods) if isinstance(methods, Mapping) else {name: name for name in methods}
    build = Caller("experiment", experiment, 0, design.factors)

    def generate(
        rng: np.random.Generator, horizon: int, draws: int, inner_draws: int, **cell: Any
    ) -> Intervals:
        ours = build.bind(cell)()
        structural = ours.analyse(ours.process.simulate(ours.rows, rng))
        seed = int(rng.integers(2**63))
        return Intervals(structural, horizon, draws=draws, inner_draws=inner_draws, seed=seed)

    def truth(horizon: int, **cell: Any) -> xr.DataArray:
        ours = build.bind(cell)()
        example = ours._example()
        responses = ours.truth or example._like(ours.process).responses
        return free_truth(responses(horizon), example)

    def applies(method: str, **cell: Any) -> bool:
        return is_defined(named[method], build.bind(cell)()._example())

    options = {"name": "intervals", "block_size": 10, **options}
    return Study(
        design,
        generate,
        band_methods(named),
        settings={"horizon": horizon, "draws": draws, "inner_draws": 50, "level": level},
        truth=truth,
        applies=applies,
        **options,
    )
