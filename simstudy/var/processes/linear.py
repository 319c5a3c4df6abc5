"""What VAR, VARMA and state-space processes share, and the state-space form of the last two."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, listing, require
from simstudy._core.types import Array
from simstudy.processes.lengths import check_shape
from simstudy.var.identification.quantities import Combinations, Form, describe_quantity
from simstudy.var.identification.scheme import Scheme
from simstudy.var.kernels.state_space import run_states
from simstudy.var.names import as_names
from simstudy.var.processes.disturbances import ShockLaw, draw_shocks
from simstudy.var.processes.start import Start
from simstudy.var.processes.state_form import StateForm
from simstudy.var.processes.wold import IdentifiedProcess, shares_of, weighted_paths
from simstudy.var.structural import StructuralVar


class VectorProcess(ABC):
    """Several variables driven by shocks e, with known responses to them."""

    variables: tuple[str, ...]
    errors: ShockLaw
    _start: Start

    def simulate(self, n: int, rng: np.random.Generator, size: int | None = None) -> Array:
        """Draw one sample, or several independent ones.

        Parameters
        ----------
        n : int
            The length of a sample.
        rng : Generator
            The source of random numbers.
        size : int, optional
            The number of samples.

        Returns
        -------
        ndarray
            Of shape (n, K), or (size, n, K).
        """
        n, count = check_shape(n, size, len(self.variables))
        parts = [self._draw(n, rng, part)[0] for part in self._start.batches(count)]
        return parts[0][0] if size is None else np.concatenate(parts)

    def with_shocks(self, n: int, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """The samples of ``simulate``, and the shocks e behind them.

        Parameters
        ----------
        n : int
            The length of a sample.
        rng : Generator
            The source of random numbers.
        size : int
            The number of samples.

        Returns
        -------
        samples, shocks : ndarray
            Each of shape (size, n, columns). Rows that are taken from data have missing shocks.
        """
        n, size = check_shape(n, size, len(self.variables))
        parts = (self._draw(n, rng, part) for part in self._start.batches(size))
        samples, shocks = zip(*((y, _padded(e, n)) for y, e in parts))
        return np.concatenate(samples), np.concatenate(shocks)

    def responses(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """The true responses to e. For those of a scheme, ``identify`` it first.

        Parameters
        ----------
        horizon : int
            The last horizon; 0 is the impact.
        form : {"level", "difference", "accumulated"}
            Of the variables as given, of their differences, or of their running sums.
        combinations : dict, optional
            Weighted sums of variables to add, as ``{"real rate": {"R": 1, "dp": -1}}``.

        Returns
        -------
        DataArray
            By response, shock and horizon.
        """
        return self._truth(horizon, form, combinations, shares=False)

    def variance_shares(
        self, horizon: int, *, form: Form = "level", combinations: Combinations = None
    ) -> xr.DataArray:
        """Each shock's share of the (h + 1)-step forecast error of one who knows the past of e.

        Parameters
        ----------
        horizon : int
            The last horizon; 0 is the impact.
        form : {"level", "difference", "accumulated"}
            Of the variables as given, of their differences, or of their running sums.
        combinations : dict, optional
            Weighted sums of variables to add, as ``{"real rate": {"R": 1, "dp": -1}}``.

        Returns
        -------
        DataArray
            By response, shock and horizon.
        """
        return self._truth(horizon, form, combinations, shares=True)

    def observe(self, variables: Sequence[str]) -> "LinearProcess":
        """The process of some variables alone, with the same shocks and random numbers.

        Parameters
        ----------
        variables : list of str
            Their names, in the order wanted.

        Returns
        -------
        LinearProcess
            The process of those variables.
        """
        form, shocks = self._state_space()
        known = as_names(self.variables)
        names = as_names(variables)
        require(len(names), "observe needs at least one variable")
        for name in names:
            check_choice("variable", name, known)
        rows = [known.index(name) for name in names]
        return LinearProcess(form.observing(rows), self._start, self.errors, names, shocks)

    @abstractmethod
    def _draw(self, n: int, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Samples and the shocks of their simulated rows, as (count, rows, columns)."""

    @abstractmethod
    def _truth(
        self, horizon: int, form: Form, combinations: Combinations, *, shares: bool
    ) -> xr.DataArray:
        """The responses to e, or its variance shares."""

    @abstractmethod
    def _state_space(self) -> tuple[StateForm, Sequence[str]]:
        """The process's matrices, and the names of its shocks."""


class LinearProcess(VectorProcess):
    """A process in state-space form, with known responses.

    Attributes
    ----------
    variables, shocks
        The names of what is observed, and of the process's own shocks.
    """

    def __init__(
        self,
        form: StateForm,
        start: Start,
        errors: ShockLaw,
        variables: Sequence[str],
        shocks: Sequence[str],
    ) -> None:
        self.variables = _distinct("variables", variables, form.direct.shape[0])
        self.shocks = _distinct("shocks", shocks, form.direct.shape[1])
        self.errors = errors
        self._form = form
        self._start = start

    def identify(
        self, scheme: Scheme | str = "cholesky", *, size: float | Mapping[str, Any] | None = None
    ) -> IdentifiedProcess:
        """What a VAR with infinitely many lags would estimate from an endless sample.

        Parameters
        ----------
        scheme, size
            As for a fit's ``identify``.

        Returns
        -------
        IdentifiedProcess
            The Wold form under the scheme, with ``responses`` and ``variance_shares``.

        References
        ----------
        Fernández-Villaverde, Rubio-Ramírez, Sargent and Watson (2007), "ABCs (and Ds) of
        understanding VARs", American Economic Review 97.
        """
        return IdentifiedProcess(self._form, self.variables, scheme, size)

    def identified_like(self, structural: StructuralVar) -> IdentifiedProcess:
        """``identify`` with the scheme and size of ``structural``.

        Parameters
        ----------
        structural : StructuralVar
            The result of ``identify``.

        Returns
        -------
        IdentifiedProcess
            Its ``responses`` are the truth of a study.
        """
        theirs = structural.identification
        return self.identify(theirs.scheme, size=theirs.size)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({listing(self.variables)}; shocks {listing(self.shocks)})"

    def _draw(self, n: int, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        form = self._form
        shocks = draw_shocks(self.errors, rng, count, len(self.shocks), self._start.burn_in + n)
        to_state = np.hstack([form.transition, form.impact])
        to_variables = form.observation @ to_state
        to_variables[:, len(to_state) :] += form.direct
        step = np.ascontiguousarray(np.vstack([to_state, to_variables]))
        constant = np.r_[form.drift, form.mean + form.observation @ form.drift]
        samples = np.empty((count, n, len(self.variables)))
        first = self._start.states(rng, count)
        run_states(step, constant, first, np.ascontiguousarray(shocks), samples)
        return samples, shocks[:, :, -n:].mT

    def _truth(
        self, horizon: int, form: Form, combinations: Combinations, *, shares: bool
    ) -> xr.DataArray:
        quantity = describe_quantity(
            self.variables, self.shocks, horizon, form, combinations, shares=shares
        )
        paths = weighted_paths(self._form, quantity)
        return quantity.labelled(shares_of(paths, paths) if shares else paths)

    def _state_space(self) -> tuple[StateForm, Sequence[str]]:
        return self._form, self.shocks


def _padded(shocks: Array, n: int) -> Array:
    return np.pad(shocks, [(0, 0), (n - shocks.shape[1], 0), (0, 0)], constant_values=np.nan)


def _distinct(kind: str, given: Sequence[str], count: int) -> tuple[str, ...]:
    names = tuple(map(str, given))
    require(len(names) == len(set(names)) == count, f"{count} {kind} need {count} different names")
    return names
