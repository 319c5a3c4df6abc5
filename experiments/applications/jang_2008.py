"""Jang (2008): a money-demand VECM under long-run and short-run restrictions.

The file is quarterly and covers 1949Q1 to 2000Q4:
  y   log real private output per head
  R   three-month bill rate, in percent
  dp  inflation, 400 times the change in the log deflator
  mp  log real M2 per head
Without a file it uses the US series that ship with statsmodels: from 1959, with M1 and the CPI.
"""

import numpy as np
import pandas as pd
from common import Application, stacked, us_macro

from simstudy import report, var
from simstudy.intervals import Intervals

LAGS, LEADS = 10, 4  # nine lagged differences; four leads and lags in DOLS
INNOVATION = var.ramp("1990Q1", "1994Q4", name="innovation", inside=True)

app = Application("jang_2008", "Jang (2008)", __doc__)
if app.file:
    data, start = app.read(["y", "R", "dp", "mp"], "1949Q1", "2000Q4"), pd.Period("1954Q1")
else:
    raw, start = us_macro(), pd.Period("1962Q1")
    output, money = (raw.realgdp - raw.realgovt) / raw["pop"], raw.m1 / raw.cpi / raw["pop"]
    data = pd.DataFrame(
        {"y": np.log(output), "R": raw.tbilrate, "dp": raw.infl, "mp": np.log(money)}
    ).iloc[1:]

page = app.page("Stand-in data: statsmodels' US series")
PANELS = {
    "A: to 1988": ("1988Q4", []),
    "B: to 1999": ("1999Q4", []),
    "C: to 1999, dummy": ("1999Q4", [INNOVATION]),
}
demand, ranks = {}, {}
for panel, (end, terms) in PANELS.items():
    money = data[["mp", "y", "R"]]
    padded, sample = money.loc[start - LEADS - 1 : pd.Period(end) + LEADS], money.loc[start:end]
    dols = var.cointegrating_regression(padded, "mp", terms=terms, lags=LEADS)["estimate"]
    ccr = var.cointegrating_regression(sample, "mp", method="ccr", terms=terms)["estimate"]
    demand[panel] = {
        **{
            f"{name} {v}": sign * found[v]
            for name, found in (("DOLS", dols), ("CCR", ccr))
            for v, sign in (("y", 1), ("R", -1))
        },
        **{
            f"p of H(0, {q})": var.park_test(sample, "mp", 0, q, terms=terms).pvalue for q in (1, 3)
        },
    }
    fit = var.fit_var(data.loc[start - LAGS : end], LAGS, terms=terms)
    ranks[panel] = var.rank_test(fit)[
        ["eigenvalue", "max_eigen", "trace", "trace_pvalue"]
    ].to_dataframe()

levels = data.loc[start:"1999Q4"].assign(real_rate=lambda d: d.R - d.dp)
unit_roots = {
    t: var.unit_root_tests(levels, deterministic=t, bandwidth=12)["statistic"].unstack()
    for t in ("constant", "trend")
}
page.table(
    "unit_roots", stacked(unit_roots, "terms"), "Table 1. Unit-root statistics to 1999.", digits=2
)
page.table(
    "money_demand",
    pd.DataFrame(demand).T,
    "Table 2. Money demand, mp = a + b y - c R: b, c and Park's tests.",
)
page.table(
    "rank_tests",
    stacked(ranks, "panel"),
    "Table 3. Rank tests. With the dummy the tabulated p-values do not hold.",
)

# The last panel's DOLS vector is taken as known. Logs go into percent, like the rates.
percent = data.loc[start - LAGS : "1999Q4"] * [100, 1, 1, 100]
beta = {"mp": 1, "y": -dols["y"], "R": -100 * dols["R"], "innovation.L1": -100 * dols["innovation"]}
fit = var.fit_var(percent, LAGS, rank=1, beta=beta, terms=INNOVATION)
real_rate, shares = {"R-dp": {"R": 1, "dp": -1}}, {}
for name in ("KPSW-I", "KPSW-II", "VLR-I", "VLR-II"):
    structural = fit.identify(var.jang(name), size=1)
    band = Intervals(structural, 24, combinations=real_rate).band("standard:monte_carlo", 0.6827)
    caption = (
        f"Figures 1 to 5. Responses under {name}, with 68% percentile bands from Monte Carlo "
        "integration."
    )
    page.figure(f"responses_{name}", report.plot_responses(band), caption)
    by_steps = (
        structural.variance_shares(23).assign_coords(horizon=range(1, 25)).rename(horizon="steps")
    )
    shares[name] = by_steps.sel(steps=[1, 4, 8, 12, 24]).to_series().unstack("response", sort=False)
page.table(
    "variance_shares", stacked(shares, "scheme"), "Tables 4 to 7. Variance shares.", digits=2
)
print(page.write())
