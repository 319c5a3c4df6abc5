"""One set of draws of a quantity: what a band rule works on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from joblib import Parallel, delayed

from simstudy._core.errors import SimstudyError, require
from simstudy._core.lanes import WIDTH
from simstudy._core.parallel import worker_count
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.intervals.bootstrap import Bootstrap
from simstudy.intervals.posterior import posterior_draws
from simstudy.intervals.quantiles import quantile
from simstudy.intervals.resampling import Resampler
from simstudy.var.fit import VarFit
from simstudy.var.quantities import Quantity
from simstudy.var.structural import StructuralVar
from simstudy.var.systems import Systems

Sampler = Callable[[np.random.Generator, int], Systems]
_CHUNK, _CHUNK_NUMBERS = 1024, 2**22


class Undefined(SimstudyError):
    """A method does not exist for a kind of model, whatever the data."""


def require_defined(condition: object, reason: str) -> None:
    if not condition:
        raise Undefined(reason)


@dataclass(frozen=True, eq=False)
class Task:
    """What all draws of one ``Intervals`` share."""

    structural: StructuralVar
    fit: VarFit
    quantity: Quantity
    count: int
    inner_count: int
    seed: int
    jobs: int | None
    drop_explosive: bool

    def evaluate(self, systems: Systems) -> Array:
        with np.errstate(all="ignore"):  # a failed draw is NaN, and is counted
            return self.structural._evaluate(self.quantity, systems)

    @cached_property
    def estimate(self) -> Array:
        return self.evaluate(self.fit._systems)[..., 0].copy()

    def map_chunks(self, key: str, work: Callable[[np.random.Generator, int], Any]) -> list[Any]:
        """Split the draws into chunks with a stream each, so that workers cannot change them."""
        size = min(_CHUNK, WIDTH * max(1, _CHUNK_NUMBERS // self.fit._factors.size))
        chunks = [
            (stream(self.seed, key, start), min(size, self.count - start))
            for start in range(0, self.count, size)
        ]
        return self.map(lambda chunk: work(*chunk), chunks)

    def map(self, work: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """On threads: the kernels release the GIL."""
        if len(items) == 1 or worker_count(self.jobs) == 1:
            return [work(item) for item in items]
        return Parallel(worker_count(self.jobs), backend="threading")(map(delayed(work), items))


class Draws:
    """Draws of responses or variance shares, computed when first used.

    Arrays are indexed by response, shock and horizon. ``values`` adds an axis of usable draws.
    """

    def __init__(
        self,
        task: Task,
        source: str,
        resampler: Resampler | None,
        fix_beta: bool,
        sampler: Sampler | None = None,
    ) -> None:
        self._task, self.source, self._resampler, self._fix_beta = task, source, resampler, fix_beta
        self._sampler = sampler
        self._derived: dict[Any, Any] = {}

    @property
    def estimate(self) -> Array:
        return self._task.estimate

    @cached_property
    def values(self) -> Array:
        kept = self._kept
        if 2 * kept.sum() < len(kept) or kept.sum() < 2:
            dropped = f" and {self.explosive} were explosive" if self._task.drop_explosive else ""
            raise SimstudyError(
                f"{self.failed} of {len(kept)} draws failed{dropped}; too few are left"
            )
        values = self._all_values if kept.all() else self._all_values[..., kept]
        values.flags.writeable = False  # rules share them
        return values

    @cached_property
    def sd(self) -> Array:
        return self.values.std(axis=-1, ddof=1)

    @cached_property
    def fixed(self) -> Array:
        """Where a restriction or normalisation leaves the draws no room."""
        return is_fixed(self.estimate, self.sd)

    @property
    def failed(self) -> int:
        """Draws that could not be estimated or identified. They are left out, and not replaced."""
        return int((~self._finite).sum())

    @property
    def explosive(self) -> int:
        """Draws with a root on or outside the unit circle that the rank does not impose."""
        return int((self._explosive & self._finite).sum())

    def quantile(self, probability: float) -> Array:
        """The (B + 1)p-th smallest of the B draws, interpolated."""
        require(0 < probability < 1, f"a probability must lie between 0 and 1, not {probability}")
        found = self._once(f"quantile {probability!r}", lambda: quantile(self.values, probability))
        return found.copy()

    def to_xarray(self) -> xr.DataArray:
        template = self._task.quantity.labelled(self.estimate)
        coords = {**template.coords, "draw": np.flatnonzero(self._kept)}
        return xr.DataArray(self.values.copy(), coords, (*template.dims, "draw"), template.name)

    def normality(self) -> pd.DataFrame:
        """Skewness, and the Kolmogorov–Smirnov test against the fitted normal law.

        The p-value is Lilliefors's, which allows for the estimated mean and variance.
        """
        from scipy.stats import skew
        from statsmodels.stats.diagnostic import lilliefors

        index = self._task.quantity.labelled(self.estimate).to_series().index[~self.fixed.ravel()]
        rows = [(skew(x), *lilliefors(x, pvalmethod="approx")) for x in self.values[~self.fixed]]
        return pd.DataFrame(rows, index, ["skewness", "statistic", "pvalue"])

    @cached_property
    def _bootstrap(self) -> Bootstrap:
        if self._resampler is None:
            raise Undefined("this rule rebuilds samples, which Monte Carlo integration does not")
        return Bootstrap(self._task.fit, self._resampler, self._fix_beta)

    def _sample(self, rng: np.random.Generator, count: int) -> Systems:
        if self._sampler:
            return self._sampler(rng, count)
        if self._resampler is None:
            return posterior_draws(self._task.fit, rng, count)
        picks = self._bootstrap.picks(rng, count)
        return self._bootstrap.refit(self._task.fit._systems.coefficients, picks, count)

    def _once(self, key: str, compute: Callable[[], Any]) -> Any:
        """Keep what a rule derives from these draws, so that another level costs nothing."""
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

    @cached_property
    def _chunks(self) -> list[tuple[Systems, Array]]:
        def work(rng: np.random.Generator, count: int) -> tuple[Systems, Array]:
            systems = self._sample(rng, count)
            return systems, self._task.evaluate(systems)

        return self._task.map_chunks(self.source, work)

    @cached_property
    def _all_values(self) -> Array:
        parts = [values for _, values in self._chunks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    @cached_property
    def _finite(self) -> Array:
        with np.errstate(all="ignore"):
            return np.isfinite(self._all_values.sum(axis=(0, 1, 2)))

    @cached_property
    def _explosive(self) -> Array:
        return np.concatenate([systems.explosive for systems, _ in self._chunks])

    @cached_property
    def _kept(self) -> Array:
        return self._finite & ~self._explosive if self._task.drop_explosive else self._finite


def is_fixed(estimate: Array, spread: Array) -> Array:
    """Where the spread is rounding error. A response that has merely died out is not fixed."""
    size = np.abs(estimate)
    # Only on impact can a restriction leave a zero that is not exact, such as a difference.
    size[:, :, 0] = np.maximum(size, spread)[:, :, :2].max(axis=2)
    return spread <= 1e-9 * size
