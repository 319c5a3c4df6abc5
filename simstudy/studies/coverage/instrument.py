"""The design with an external instrument, from a strong one to a weak one."""

import pandas as pd

from simstudy.studies import Experiment
from simstudy.var import Instrumented, StructuralVar, VarProcess, fit_var, instrument

# In 250 rows, the first-stage F is about 55, 20, 9 and 3.
CORRELATIONS = [0.7, 0.45, 0.3, 0.15]
ROWS = 250


def instrument_experiment(rows: int, correlation: float) -> Experiment:
    """Far from a unit root, so that only the instrument is in the way. No impact is zero.

    The other shock has a correlation of 0.8 with the policy variable's error. With much less, the
    delta method would keep its level on impact however weak the instrument.
    """
    process = VarProcess([[0.5, 0], [0.5, 0.5]], impact=[[0.6, 0.8], [-0.3, 1]])
    return Experiment(
        Instrumented(process, "y1", correlation=correlation, zeros=0.5), rows, _analyse
    )


def _analyse(sample: pd.DataFrame) -> StructuralVar:
    scheme = instrument(sample.pop("instrument"), "y1")
    return fit_var(sample, lags=1).identify(scheme, size=1)
