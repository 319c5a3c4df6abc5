"""Size and power of Johansen's tests in the five cases, with and without the Cheung–Lai correction.

Three variables have no relation (speed 0) or one, and rank 0 is tested with four lags in levels.
The data have the drift that each case's tables assume.
"""

from functools import partial

import numpy as np

from simstudy import Study, batched, grid, rejection_rate, select, size_adjusted_power
from simstudy.report import Page, plot_heat_map, plot_measure
from simstudy.var import VarProcess, rank_statistics

OUT = "results/rank_tests"
TRENDS = {
    "none": lambda t: 0 * t,
    "restricted_constant": lambda t: 0 * t,
    "constant": lambda t: t,
    "restricted_trend": lambda t: t,
    "trend": lambda t: t**2 / 20,
}


@batched
def samples(rng, size, case, n, speed):
    pi = np.outer([-speed, 0, 0], [1, -1, 0])
    process = VarProcess([1.3 * np.eye(3) + pi, -0.3 * np.eye(3)], burn_in=0)
    return process.simulate(n, rng, size) + TRENDS[case](np.arange(n))[:, None]


@batched
def rank_zero(y, case, statistic, correction):
    found = rank_statistics(y, lags=4, deterministic=case, correction=correction)
    return {"pvalue": found[f"{statistic}_pvalue"][:, 0]}


methods = {
    statistic + suffix: partial(rank_zero, statistic=statistic, correction=correction)
    for statistic in ("trace", "max_eigen")
    for suffix, correction in (("", "none"), (", corrected", "cheung_lai"))
}
design = grid(case=list(TRENDS), n=[50, 100, 200, 400], speed=[0, 0.1, 0.2, 0.4])
cube = Study(design, samples, methods, name="rank tests", block_size=400).run(10_000, out=OUT)

page = Page("Size and power of the rank tests", OUT)
size = rejection_rate(select(cube, speed=0))
page.figure("size", plot_measure(size, "n", nominal=0.05, label="rejection rate"), "Size at 5%.")
page.table("size", size, "Size at 5%.")
power = rejection_rate(select(cube, n=100))
page.figure(
    "power", plot_measure(power, "speed", nominal=0.05, label="rejection rate"), "Power at n = 100."
)
adjusted = size_adjusted_power(select(cube, method="trace"), null={"speed": 0})
page.figure(
    "adjusted_power",
    plot_heat_map(adjusted, "speed", "n"),
    "Size-adjusted power of the trace test.",
)
print(page.write())
