"""What a method of inference is asked: the model, the quantity, and how many draws it may make."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from simstudy._core.errors import require
from simstudy._core.parallel import worker_count
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.fit import VarFit
from simstudy.var.identification.inputs import Inputs
from simstudy.var.identification.instrument.scheme import Instrument
from simstudy.var.identification.quantities import Quantity
from simstudy.var.structural import StructuralVar
from simstudy.var.systems import Systems

# A chunk has a random stream of its own, so these sizes are part of what fixes the draws.
_MOST_IN_CHUNK = 1024
_CHUNK_STEP = 16
_CHUNK_MOMENTS = 2**18


@dataclass(frozen=True, eq=False)
class Problem:
    """What all methods and draws of one ``Intervals`` share.

    Parameters
    ----------
    structural, fit
        The identified model, and its reduced form with the ``data``.
    quantity : Quantity
        What is wanted: its ``horizon``, ``form``, ``responses`` with their ``weights`` on the
        variables, ``shocks``, and whether it is variance ``shares``.
    count, inner_count, seed, jobs, drop_explosive
        The ``draws``, ``inner_draws``, ``seed``, ``jobs`` and ``explosive`` of ``Intervals``.
    rescale : bool
        Whether bootstrap errors are given the covariance that the fit reports.
    """

    structural: StructuralVar
    fit: VarFit
    quantity: Quantity
    count: int
    inner_count: int
    seed: int
    jobs: int | None
    drop_explosive: bool
    rescale: bool = True

    @property
    def estimation(self) -> Estimation:
        """The fit in arrays, which also refits batches of samples."""
        return self.fit.estimation

    @property
    def inputs(self) -> Inputs:
        """What the scheme reads besides the reduced form, and which methods can allow for that."""
        return self.structural.identification.inputs

    @property
    def instrument(self) -> Instrument | None:
        """The external instrument that identifies the shock, if one does."""
        return self.structural.identification.instrument

    @cached_property
    def estimate(self) -> Array:
        """The model's own estimate, by response, shock and horizon."""
        return self.evaluate(self.estimation.form.system)[..., 0].copy()

    def estimate_from(self, data: Any = None, **changes: Any) -> Array:
        """The estimate from other data or with other options, identified alike.

        Parameters
        ----------
        data : DataFrame or array_like, optional
            By default the fit's own. If the scheme has outside series, such as an instrument,
            other data hold theirs in further columns, after the variables.
        **changes
            Options of ``fit_var``.

        Returns
        -------
        ndarray
            By response, shock and horizon.
        """
        series = None
        names = list(self.inputs.columns)
        if names and data is not None:
            table = pd.DataFrame(data)
            k = len(self.fit.variables)
            where = "a last column" if len(names) == 1 else "the last columns"
            require(
                table.shape[1] == k + len(names),
                f"other data need their own {' and '.join(names)}, in {where} after the variables",
            )
            data = table.iloc[:, :k]
            series = {name: table.iloc[:, k + j].to_numpy() for j, name in enumerate(names)}
        other = self.structural.like(self.fit.refit(data, **changes), series=series)
        values = other.identification.evaluate(self.quantity, other.model.form.system)
        return wanted_shocks(self, values)[..., 0].copy()

    def evaluate(self, systems: Systems) -> Array:
        """The quantity for a batch of systems.

        Parameters
        ----------
        systems : Systems
            Reduced forms, as from a bootstrap.

        Returns
        -------
        ndarray
            By response, shock, horizon and system. A failed system gives NaN.
        """
        with np.errstate(all="ignore"):
            values = self.structural.identification.evaluate(self.quantity, systems)
        return wanted_shocks(self, values)

    def map_chunks(self, key: str, work: Callable[[np.random.Generator, int], Any]) -> list[Any]:
        """Call a function on each chunk of the draws.

        Parameters
        ----------
        key : str
            Names the chunks' streams.
        work : callable
            ``work(rng, count)``.

        Returns
        -------
        list
            The results, in order.
        """
        return self.map(lambda chunk: work(chunk[0], len(chunk[1])), self.chunks(key))

    def chunks(self, key: str) -> list[tuple[np.random.Generator, range]]:
        """Divide the draws into chunks, each with a random stream of its own.

        Parameters
        ----------
        key : str
            Names the streams.

        Returns
        -------
        list of tuple
            The stream of each chunk, and the numbers of its draws.
        """
        steps = max(1, _CHUNK_MOMENTS // self.estimation.factor.size)
        size = min(_MOST_IN_CHUNK, _CHUNK_STEP * steps)
        return [
            (stream(self.seed, key, start), range(start, min(start + size, self.count)))
            for start in range(0, self.count, size)
        ]

    def map(self, work: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """Call a function on each item, on threads: the kernels release the GIL.

        Parameters
        ----------
        work : callable
            The function.
        items : list
            Its arguments.

        Returns
        -------
        list
            The results, in order.
        """
        if len(items) == 1 or worker_count(self.jobs) == 1:
            return [work(item) for item in items]
        return Parallel(worker_count(self.jobs), backend="threading")(map(delayed(work), items))


def wanted_shocks(problem: Problem, values: Array) -> Array:
    """Keep the quantity's shocks, of values with all shocks second and the systems last."""
    wanted = problem.quantity.shocks
    if len(wanted) == values.shape[1]:
        return values
    kept = values.take([problem.structural.shocks.index(shock) for shock in wanted], axis=1)
    # A system that fails for any shock is left out of the whole band, and so of each part.
    kept[..., ~np.isfinite(values).reshape(-1, values.shape[-1]).all(axis=0)] = np.nan
    return kept
