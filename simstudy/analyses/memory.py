"""What ``simstudy memory`` shows: every test of long memory on one series."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.types import Array
from simstudy.analyses.json_text import as_json
from simstudy.checks.simulated.memory import TRANSFORMS, simulated_memory_test
from simstudy.memory import exact_local_whittle, gph, local_whittle, mrr, qu
from simstudy.memory.qu import QU_BANDWIDTH
from simstudy.memory.seasons import seasonal_peaks
from simstudy.memory.spectrum import frequency_count
from simstudy.memory.whittle import WHITTLE_BANDWIDTH


class MemoryAnalysis:
    """The tests of short memory, and Qu's test of true against spurious memory.

    ``null`` describes the model behind the simulated p-values, once there are any.
    ``warning`` names a seasonal peak among the frequencies in use, if there is one.
    """

    def __init__(
        self,
        dated: pd.Series,
        description: str,
        *,
        returns: bool,
        transform: Any,
        mrr_lag: int | None,
        mrr_side: Any,
        gph_options: dict[str, Any],
        whittle_bandwidth: float | None,
        qu_epsilon: float,
        prewhiten: bool,
    ) -> None:
        series = dated.to_numpy()
        if returns:
            require((series > 0).all(), "--returns needs positive prices")
            series = 100 * np.diff(np.log(series))
            description = f"{description}; 100 times log returns"
        self.description = description
        self.null: str | None = None
        self._series = series
        self._transform = transform
        self._options = {"mrr_lag": mrr_lag, "mrr_side": mrr_side, **gph_options}
        tested = TRANSFORMS[transform](series)
        self._n = len(tested)
        band: dict[str, Any] = {} if whittle_bandwidth is None else {"bandwidth": whittle_bandwidth}
        self._tests = {
            "mrr": mrr(tested, lag=mrr_lag, side=mrr_side)._asdict(),
            "gph": gph(tested, **gph_options)._asdict(),
            "local_whittle": local_whittle(tested, **band)._asdict(),
            "exact_local_whittle": exact_local_whittle(tested, **band)._asdict(),
        }
        if prewhiten or qu_epsilon != 0.02:
            self._qu = qu(tested, epsilon=qu_epsilon, prewhiten=prewhiten, **band)._asdict()
        else:
            self._qu = _if_possible(partial(qu, **band), tested)

        whittle = frequency_count(self._n, whittle_bandwidth or WHITTLE_BANDWIDTH)
        counts = {
            "gph": frequency_count(self._n, gph_options["bandwidth"]),
            "local_whittle": whittle,
            "exact_local_whittle": whittle,
        }
        if not self.qu_refusal:
            counts["qu"] = frequency_count(self._n, whittle_bandwidth or QU_BANDWIDTH, round)
        self.warning = _seasonal_warning(tested, dated.index[-self._n :], counts)

    def simulate_pvalues(self, null: Any, reps: int, seed: int, jobs: int | None) -> None:
        """``null`` is as in ``simulated_memory_test``, or "auto" for one that suits the series."""
        automatic = null == "auto"
        if automatic:
            null = "ar" if self._transform == "none" else "garch"
        try:
            simulated = simulated_memory_test(
                self._series,
                null,
                transform=self._transform,
                reps=reps,
                seed=seed,
                jobs=jobs,
                **self._options,
            )
        except SimstudyError as error:
            if not automatic or reps < 1:
                raise
            self.null = f"none could be fitted: {error}"  # the asymptotic tests still stand
            return
        self.null = simulated.attrs["null"]
        for name, row in simulated.iterrows():
            self._tests[str(name)] |= {
                "simulated_pvalue": row["simulated_pvalue"],
                "n_valid": int(row["n_valid"]),
            }

    @property
    def json(self) -> str:
        facts = {"data": self.description, "n": self._n, "transform": self._transform}
        if self.warning:
            facts["warning"] = self.warning
        return as_json({**facts, "null": self.null, **self._tests, "qu": self._qu})

    @property
    def qu_refusal(self) -> str | None:
        """Why Qu's test was left out, if it was."""
        return self._qu.get("not_tested")

    def short_memory_table(self) -> pd.DataFrame:
        return _table(self._tests)

    def qu_table(self) -> pd.DataFrame:
        return _table({"qu": self._qu})


def _seasonal_warning(series: Array, dates: pd.Index, counts: dict[str, int]) -> str | None:
    """``counts`` are the numbers of frequencies that the tests use."""
    (peak,) = seasonal_peaks(series[None], dates, max(counts.values()))
    if peak is None:
        return None
    distorted = [name for name, count in counts.items() if peak.is_among(count)]
    flags = {"--bandwidth" if name == "gph" else "--whittle-bandwidth" for name in distorted}
    advice = " ".join(f"{flag} {peak.bandwidth}" for flag in sorted(flags))
    return (
        f"the series has {peak}, which distorts {listing(distorted)}; adjust it seasonally, or "
        f"give {advice}"
    )


def _table(tests: dict[str, dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(tests.values()), list(tests)).drop(columns="upper_tail")


def _if_possible(test: Callable[..., Any], series: Any) -> dict[str, Any]:
    """A test's results, or why it refused a series for which the others still stand."""
    try:
        return test(series)._asdict()
    except SimstudyError as error:
        return {"not_tested": str(error)}
