"""A process that also emits an instrument for one of its shocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from simstudy._core.errors import check_choice, check_count, require
from simstudy._core.lanes import pack, unpack
from simstudy._core.types import Array
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.processes.linear import LinearProcess
from simstudy.var.processes.var import VarProcess
from simstudy.var.processes.wold import IdentifiedProcess
from simstudy.var.structural import StructuralVar
from simstudy.var.systems import Systems

COLUMN = "instrument"


class Instrumented:
    """A process with a last column ``"instrument"``: z_t = d_t (a e_t + b v_t).

    Here e is one of the process's shocks, v is Gaussian noise, and d is 0 or 1 at random. So z is
    uncorrelated with the shock of any other date, and with every other shock. It has mean 0 and
    variance 1.

    Parameters
    ----------
    process : VarProcess or LinearProcess
        A VAR, VARMA or state-space process. Its variables are the same, to the bit, as without the
        instrument, whose noise has a stream of its own.
    shock : str
        The name of one of its shocks.
    correlation : float
        Of z and that shock, over all periods, zeros included. If the shock explains a share s of
        the variance of the policy variable's error, the first-stage F in T periods is about
        1 + T r / (1 − r), where r = s × correlation².
    zeros : float
        The probability that z is zero in a period. It limits the correlation to √(1 − zeros).
    noise_ar : float
        The coefficient of v, an AR(1). The first autocorrelation of z is
        noise_ar × (1 − zeros − correlation²).

    Attributes
    ----------
    variables
        The names of the columns of a sample, with the instrument last.

    References
    ----------
    Mertens and Ravn (2013), American Economic Review 103, 1212–1247.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> from simstudy.var import Instrumented, VarProcess
    >>> base = VarProcess([[0.5, 0], [0.5, 0.5]], impact=[[1, 0.5], [-0.5, 1]])
    >>> process = Instrumented(base, "y1", correlation=0.4, zeros=0.5)
    >>> process.variables
    ('y1', 'y2', 'instrument')
    >>> process.simulate(200, rng).shape
    (200, 3)
    """

    def __init__(
        self,
        process: VarProcess | LinearProcess,
        shock: str,
        *,
        correlation: float,
        zeros: float = 0.0,
        noise_ar: float = 0.0,
    ) -> None:
        require(
            isinstance(process, VarProcess | LinearProcess),
            f"an instrument needs a VAR, VARMA or state-space process, not {process!r}",
        )
        require(COLUMN not in process.variables, f"the process already has a variable {COLUMN!r}")
        impacts = process.responses(0)
        shocks = impacts["shock"].to_numpy().tolist()
        check_choice("shock", shock, shocks)
        require(
            isinstance(zeros, Real) and 0 <= zeros < 1,
            f"zeros must be a share of at least 0 and below 1, not {zeros!r}",
        )
        require(
            isinstance(noise_ar, Real) and abs(noise_ar) < 1,
            f"noise_ar must lie strictly between -1 and 1, not {noise_ar!r}",
        )
        most = np.sqrt(1 - zeros)
        require(
            isinstance(correlation, Real) and abs(correlation) <= most + 1e-12,
            f"with {zeros:.0%} zeros the correlation must lie between {-most:.4g} and {most:.4g}, "
            f"not {correlation!r}",
        )
        self.process = process
        self.shock = shock
        self.correlation = float(correlation)
        self.zeros = float(zeros)
        self.noise_ar = float(noise_ar)
        self.variables = (*process.variables, COLUMN)
        self._position = shocks.index(shock)
        self._impact = impacts.to_numpy()[:, self._position, 0]

    def simulate(self, n: int, rng: np.random.Generator, size: int | None = None) -> Array:
        """Draw samples of the variables, with the instrument in a last column.

        The instrument is missing in rows that a process ``from_fit`` takes from the data.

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
            Of shape (n, K + 1), or (size, n, K + 1).
        """
        count = 1 if size is None else check_count("size", size)
        samples, shocks = self.process.with_shocks(check_count("n", n), rng, count)
        (own,) = rng.spawn(1)
        present = 1 - self.zeros
        signal = self.correlation / np.sqrt(present)
        noise = autoregressive(own.standard_normal((count, n)), self.noise_ar)
        noise = np.sqrt(max(1 - signal**2, 0)) * noise
        values = (signal * shocks[..., self._position] + noise) / np.sqrt(present)
        values[(own.random((count, n)) < self.zeros) & ~np.isnan(values)] = 0
        joined = np.dstack([samples, values])
        return joined[0] if size is None else joined

    def responses(self, horizon: int, **options: Any) -> xr.DataArray:
        """The variables' true responses to the process's own shocks, with its ``options``.

        Parameters
        ----------
        horizon : int
            The last horizon; 0 is the impact.
        **options
            As in the method of the process that has the instrument.

        Returns
        -------
        DataArray
            By response, shock and horizon.
        """
        return self.process.responses(horizon, **options)

    def variance_shares(self, horizon: int, **options: Any) -> xr.DataArray:
        """The true shares of the process's own shocks, with its ``options``.

        Parameters
        ----------
        horizon : int
            The last horizon; 0 is the impact.
        **options
            As in the method of the process that has the instrument.

        Returns
        -------
        DataArray
            By response, shock and horizon.
        """
        return self.process.variance_shares(horizon, **options)

    def identified_like(self, structural: StructuralVar) -> StructuralVar | IdentifiedProcess:
        """What a VAR of unlimited lags and rows would find, identified as ``structural`` is.

        With this instrument it finds the shock itself only if the variables reveal that shock.

        Parameters
        ----------
        structural : StructuralVar
            The result of ``identify``.

        Returns
        -------
        StructuralVar or IdentifiedProcess
            Its ``responses`` are the truth of a study.
        """
        if structural.identification.instrument is None:
            return self.process.identified_like(structural)
        require(self.correlation, "an instrument of correlation 0 identifies no shock")
        require(
            self._impact.any(),
            f"the shock {self.shock!r} moves no variable on impact, so its instrument identifies "
            "nothing",
        )
        return in_population(self.process, self.correlation * self._impact, structural)

    def __repr__(self) -> str:
        noise = f", noise_ar={self.noise_ar:g}" if self.noise_ar else ""
        return (
            f"Instrumented({self.process!r}, {self.shock!r}, correlation={self.correlation:g}, "
            f"zeros={self.zeros:g}{noise})"
        )


def autoregressive(noise: Array, coefficient: float) -> Array:
    """A stationary AR(1) along the last axis, with the variance of the white noise."""
    if not coefficient:
        return noise
    from scipy.signal import lfilter

    innovations = np.sqrt(1 - coefficient**2) * noise
    innovations[..., 0] = noise[..., 0]
    return lfilter([1], [1, -coefficient], innovations)


def in_population(model: Any, covariances: Array, structural: StructuralVar) -> Any:
    """A true model under an instrument that has these covariances with its one-step errors.

    The shock has the name, sign and size that ``structural`` gives its own.
    """
    theirs = structural.identification
    return model.identify(_KnownCovariances(covariances, theirs.solver), size=theirs.size)


@dataclass(frozen=True, eq=False)
class _KnownCovariances(Scheme):
    """The impact Γ / √(Γ′Σ⁻¹Γ) of a shock of one standard deviation, where Γ = E(z u)."""

    covariances: Array
    like: Solver

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        gamma = self.covariances[:, None]

        def impacts(batch: Systems) -> Array:
            sigmas = unpack(batch.sigma, batch.count)
            return pack(gamma / np.sqrt(gamma.T @ np.linalg.solve(sigmas, gamma)))

        return Solver(self.like.shocks, impacts, self.like.positive, self.like.sign_of)
