"""Jang (2008): a money-demand VECM under long-run and short-run restrictions.

The file is quarterly and covers 1949Q1 to 2000Q4:
  y   log real private output per head
  R   three-month bill rate, in percent
  dp  inflation, 400 times the change in the log deflator
  mp  log real M2 per head
Without a file it uses the US series that ship with statsmodels: from 1959, with M1 and the CPI.
It then makes few draws, and the first figure only.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import Application, stacked, us_macro

from simstudy import Study, batched, report, unitroot, var
from simstudy.intervals import Intervals

LAGS, LEADS = 10, 4  # nine lagged differences; four leads and lags in DOLS
INNOVATION = var.ramp("1990Q1", "1994Q4", name="innovation", inside=True)
CAMPBELL_PERRON = {"method": "campbell-perron", "max_lags": 20}
# The paper states no bandwidth for G. This one was found by matching his figures for the bill rate;
# his file has 212 quarters.
G_BANDWIDTH = np.sqrt(212)
PANELS = {"A": ("1988Q4", []), "B": ("1999Q4", []), "C": ("1999Q4", [INNOVATION])}
PANEL_NOTE = "Panel A ends in 1988, and B and C in 1999; C has the dummy."
STEPS = [1, 4, 8, 12, 16, 20, 24]


def as_row(test):
    return {"statistic": test.statistic, "p": test.pvalue}


def as_table(rows, name):
    return pd.DataFrame(rows).T.rename_axis(name)


def unit_root_tests(series, drifts):
    trend, p = ("ct", 1) if drifts else ("c", 0)
    adf = unitroot.adf(series, trend=trend, **CAMPBELL_PERRON)
    return {
        "ADF": as_row(adf) | {"lags": adf.lags},
        "PP": as_row(unitroot.phillips_perron(series, trend=trend, lags=12)),
        "J": as_row(unitroot.park_j(series, p=p, q=3)),
        "G": as_row(unitroot.park_g(series, p=p, q=3, bandwidth=G_BANDWIDTH)),
        "G by default": as_row(unitroot.park_g(series, p=p, q=3)),
    }


def slopes(weights):
    """The b and c of mp = a + b y - c R."""
    return {"y": weights["y"], "R": -weights["R"]}


def static_slopes(money, dummies, degree):
    """By OLS, with the powers of time up to this degree."""
    regressors = np.c_[money[["y", "R"]], np.vander(np.linspace(-1, 1, len(money)), degree + 1)]
    if dummies is not None:
        regressors = np.c_[regressors, dummies]
    y, rate, *_ = np.linalg.lstsq(regressors, money["mp"])[0]
    return slopes({"y": y, "R": rate})


def no_cointegration_rows(money, dummies, replications):
    """Output drifts and a dummy may enter, which no table allows for: simulate the null."""
    changes = money.diff().dropna()

    @batched
    def drifting_walks(rng, size):
        steps = rng.multivariate_normal(changes.mean(), changes.cov(), (size, len(money)))
        return steps.cumsum(axis=1)

    tests = {
        "Said-Dickey": partial(unitroot.said_dickey, dummies=dummies, **CAMPBELL_PERRON),
        "I(0, 3)": partial(unitroot.park_i, dummies=dummies),
    }
    found = {name: test(money) for name, test in tests.items()}
    methods = {name: batched(partial(statistic_of, test)) for name, test in tests.items()}
    null = Study([{}], drifting_walks, methods).run(replications, jobs=1, progress=False)
    rows = {}
    for name, degree in (("Said-Dickey", 0), ("I(0, 3)", 3)):
        below = null["statistic"].sel(method=name) <= found[name].statistic
        rows[name] = static_slopes(money, dummies, degree) | as_row(found[name])
        rows[name]["simulated p"] = float(below.mean())
    rows["Said-Dickey"]["lags"] = found["Said-Dickey"].lags
    return rows


def statistic_of(test, samples):
    return {"statistic": test(samples).statistic}


def johansen_row(fit, terms):
    """Money demand is the one relation of the four variables, if inflation is absent from it."""
    names = ["mp", "y", "R", *(f"{term.name}.L1" for term in terms)]
    restricted = fit.refit(beta_span=[{name: 1} for name in names], normalise=["mp"])
    weights = -restricted.beta.squeeze("relation").to_series()
    return slopes(weights) | as_row(var.exclusion_test(fit, "dp"))


def shares_with_errors(structural, draws):
    """The shares with the standard deviations of their draws, and how many draws failed."""
    shares = structural.variance_shares(23).transpose("response", "shock", "horizon")
    intervals = Intervals(structural, 23, quantity="variance_shares", draws=draws)
    drawn = intervals.draws("monte_carlo")
    both = shares.to_dataset(name="share").assign(se=shares.copy(data=drawn.sd))
    by_steps = both.assign_coords(horizon=range(1, 25)).rename(horizon="steps").sel(steps=STEPS)
    return by_steps.to_dataframe(["shock", "steps", "response"]), drawn.failed


warnings.filterwarnings("ignore", "the tabulated p-values do not hold")
app = Application("jang_2008", "Jang (2008)", __doc__)
if app.file:
    data = app.read(["y", "R", "dp", "mp"], "1949Q1", "2000Q4")
    start = pd.Period("1954Q1")
else:
    raw = us_macro()
    start = pd.Period("1962Q1")
    output, money = (raw.realgdp - raw.realgovt) / raw["pop"], raw.m1 / raw.cpi / raw["pop"]
    data = pd.DataFrame(
        {"y": np.log(output), "R": raw.tbilrate, "dp": raw.infl, "mp": np.log(money)}
    ).iloc[1:]

replications, draws = (4000, 999) if app.file else (200, 99)
page = app.page("Stand-in data: statsmodels' US series")


def vecm(end, terms=()):
    return var.fit_var(data.loc[start - LAGS : end], LAGS, rank=1, terms=terms)


nominal = data.mp + data.dp.fillna(0).cumsum() / 400
levels = data.assign(m=nominal, real_rate=data.R - data.dp)
unit_roots = {}
for end in ("1988Q4", "1999Q4"):
    for name in ("y", "m", "mp", "R", "real_rate", "dp"):
        tests = unit_root_tests(levels.loc[start:end, name], drifts=name in ("y", "m", "mp"))
        if name == "real_rate":
            tests["LR"] = as_row(var.stationarity_test(vecm(end), {"R": 1, "dp": -1}))
        unit_roots[end, name] = as_table(tests, "test")
unit_roots = pd.concat(unit_roots, names=["to", "series"])
app.compare("Table 1", unit_roots.stack())
page.table(
    "unit_roots",
    unit_roots,
    "Table 1. Unit-root tests, with a trend for output and money. J and G add the powers of time "
    "up to 3. G's bandwidth, the root of 212, was chosen to match the paper. G and Johansen's "
    "likelihood ratio LR, at rank 1 without the dummy, have stationarity as their null.",
    digits=2,
)

demand = {}
ranks = {}
for panel, (end, terms) in PANELS.items():
    money = data[["mp", "y", "R"]]
    padded = money.loc[start - LEADS - 1 : pd.Period(end) + LEADS]
    sample = money.loc[start:end]
    dummies = INNOVATION.values(sample.index) if terms else None
    dols = var.cointegrating_regression(padded, "mp", terms=terms, lags=LEADS)["estimate"]
    ccr = var.cointegrating_regression(sample, "mp", method="ccr", terms=terms)["estimate"]
    fit = vecm(end, terms)
    rows = no_cointegration_rows(sample, dummies, replications) | {
        "CCR": slopes(ccr) | as_row(var.park_test(sample, "mp", 0, 1, terms=terms)),
        "DOLS": slopes(dols),
        "Johansen": johansen_row(fit, terms),
    }
    demand[panel] = as_table(rows, "method")
    ranks[panel] = var.rank_test(fit).to_dataframe()
demand, ranks = stacked(demand, "panel"), stacked(ranks, "panel")
app.compare("Table 2", demand.stack())
app.compare("Table 3", ranks.stack())
page.table(
    "money_demand",
    demand,
    f"Table 2. Money demand, mp = a + b y - c R: b, c and tests. {PANEL_NOTE} The null of "
    "Said-Dickey and I is no cointegration. Their tabulated p assumes no drift and no dummy; the "
    f"simulated one is from {replications:,} random walks with the data's drifts and covariances. "
    "CCR's test is Park's H(0, 1), and Johansen's is that inflation is absent from the relation.",
)
page.table(
    "rank_tests",
    ranks,
    f"Table 3. Rank tests. {PANEL_NOTE} With the dummy the tabulated laws do not hold.",
)

# The last panel's DOLS vector is taken as known. Logs go into percent, like the rates.
percent = data.loc[start - LAGS : "1999Q4"] * [100, 1, 1, 100]
beta = {"mp": 1, "y": -dols["y"], "R": -100 * dols["R"], "innovation.L1": -100 * dols["innovation"]}
fit = var.fit_var(percent, LAGS, rank=1, beta=beta, terms=INNOVATION)
real_rate = {"R-dp": {"R": 1, "dp": -1}}
shares = {}
failed = {}
for number, name in enumerate(("KPSW-I", "KPSW-II", "VLR-I", "VLR-II"), 1):
    structural = fit.identify(var.jang(name), size=1)
    if app.file or number == 1:  # the figures take most of the time
        intervals = Intervals(structural, 24, combinations=real_rate, draws=draws)
        band = intervals.band("standard:monte_carlo", 0.6827)
        caption = (
            f"Figures {number} and 5. Responses under {name}, with 68% percentile bands from Monte "
            "Carlo integration."
        )
        page.figure(f"responses_{name}", report.plot_responses(band), caption)
    found, failed[name] = shares_with_errors(structural, draws)
    app.compare(f"Table {number + 3}", found.stack())
    shares[name] = pd.DataFrame(
        {
            f"{response} {column}": found[column].xs(response, level="response")
            for response in data
            for column in found
        }
    )
page.table(
    "variance_shares",
    stacked(shares, "scheme"),
    f"Tables 4 to 7. Variance shares, with standard errors from {draws} Monte Carlo draws for "
    f"each scheme; {sum(failed.values())} draws failed.",
    digits=2,
)
app.write(page)
