"""Compare a band rule of your own with Hall's, in a cointegrated system of your own."""

import numpy as np

from simstudy import grid
from simstudy.studies import Experiment, interval_study, write_report
from simstudy.var import StudentT, VarProcess, fit_var

OUT = "results/own_rule"


def symmetric(draws, level):
    """The estimate, plus and minus a quantile of the draws' distance from it."""
    reach = np.quantile(np.abs(draws.values - draws.estimate[..., None]), level, axis=-1)
    return draws.estimate - reach, draws.estimate + reach


def experiment(speed, n):
    process = VarProcess.from_vecm(alpha=[-speed, 0], beta=[1, -1], errors=StudentT(5))
    return Experiment(process, n, lambda y: fit_var(y, lags=2, rank=1).identify("cholesky"))


methods = {"hall": "hall", "symmetric": symmetric}
study = interval_study(grid(speed=[0.1, 0.4], n=[80, 320]), experiment, methods, horizon=12)
study.run(1000, seed=1, out=OUT)
print(write_report(OUT))
