"""Gursel (2002), chapter 2: supply, demand and nominal shocks to real exchange rates.

The file is quarterly and covers 1973Q2 to 1997Q3. For each country XX of ca, jp, uk, de, fr and it:
  y_XX  log real GDP, US less foreign
  q_XX  log real exchange rate, the price of foreign goods in US goods
  p_XX  log consumer prices, US less foreign
Without a file the data are simulated from a VAR(1) in differences.
"""

import numpy as np
import pandas as pd
from common import Application, shares_table, simulated, stacked

from simstudy import report, var
from simstudy.intervals import Intervals

LAGS = {"ca": 3, "jp": 4, "uk": 4, "de": 4, "fr": 3, "it": 4}  # of differences, as in table 3
STEPS = [1, 4, 12, 24]
FORMS = ["level", "difference"]
KPSS = [("ca", "y"), ("uk", "p"), ("jp", "p"), ("uk", "q")]  # the series of table 2

# The paper's signs: supply raises output, demand appreciates the dollar, nominal raises prices.
SUPPLY = var.Shock("supply", positive=var.long_run("y"))
DEMAND = var.Shock("demand", zero=[var.long_run("y")], positive=-var.long_run("q"))
NEUTRAL = [var.long_run("y"), var.long_run("q")]
SCHEME = var.Restrictions(
    SUPPLY, DEMAND, var.Shock("nominal", zero=NEUTRAL, positive=var.long_run("p"))
)
ONE_FOR_ONE = var.Restrictions(
    SUPPLY, DEMAND, var.Shock("nominal", zero=NEUTRAL, fixed={var.long_run("p"): 1})
)

app = Application("gursel_chapter_2", "Gursel (2002), chapter 2", __doc__)
if app.file:
    table = app.read(
        [f"{name}_{country}" for country in LAGS for name in "yqp"], "1973Q2", "1997Q3"
    )
    longer = {
        c: table[[f"{name}_{c}" for name in "yqp"]].set_axis(list("yqp"), axis=1) for c in LAGS
    }
else:
    none = np.zeros((3, 0))
    process = var.VarProcess.from_vecm(
        none, none, np.diag([0.2, 0.3, 0.6]), np.diag([1e-4, 2e-3, 4e-5]), names="yqp"
    )
    longer = {"ca": simulated(process, "1973Q2", "1997Q3", "Q")}
data = {c: levels.loc["1978Q3" if c == "de" else None : "1992Q4"] for c, levels in longer.items()}
# Runkle's bootstrap, as in the thesis.
BOOTSTRAP = {"draws": 1000 if app.file else 200, "rescale": False}


def model(levels, lags):
    """Rank 0 is the VAR in differences; its level responses are the paper's accumulated ones."""
    return var.fit_var(levels, lags + 1, rank=0, dof_correction=True)


def exchange_rate_shares(structural, form):
    intervals = Intervals(structural, 23, quantity="variance_shares", form=form, **BOOTSTRAP)
    return shares_table(intervals.band("standard", 0.9), "q", STEPS)


page = app.page()
unit_roots = {
    (c, terms): var.unit_root_tests(levels, deterministic=terms, bandwidth=4)["statistic"].unstack()
    for c, levels in data.items()
    for terms in ("constant", "trend")
}
unit_roots = pd.concat(unit_roots, names=["country", "terms"]).drop(columns="kpss")
page.table("unit_roots", unit_roots, "Table 1. Unit-root statistics.", digits=2)
app.compare("Table 1", unit_roots.stack())

kpss = {}
for country, name in [pair for pair in KPSS if pair[0] in data]:
    terms = "constant" if name == "q" else "trend"
    tests = var.unit_root_tests(data[country][[name]], deterministic=terms, bandwidth=8)
    kpss[country, name] = tests.loc[(name, "kpss"), ["statistic", "pvalue"]]
kpss = pd.DataFrame(kpss).T.rename_axis(["country", "variable"])
page.table("kpss", kpss, "Table 2. KPSS tests with eight lags, and a trend except for q.")
app.compare("Table 2", kpss["statistic"])

ranks = {}
restrictions = {}
shares = {}
for country, levels in data.items():
    fit = model(levels, LAGS[country])
    for correction in ("none", "cheung_lai"):
        test = var.rank_test(fit, correction=correction).to_dataframe()
        ranks[country, correction] = test.loc[
            0, ["max_eigen", "max_eigen_pvalue", "trace", "trace_pvalue"]
        ]
    structural = fit.identify(SCHEME)
    band = Intervals(structural, 24, **BOOTSTRAP).band("standard", 0.9)
    page.figure(
        f"responses_{country}",
        report.plot_responses(band),
        f"Figure 1. Accumulated responses, US and {country}.",
    )
    restrictions[country] = {
        "long-run effect on p": float(structural.long_run.sel(response="p", shock="nominal")),
        "likelihood ratio": var.overidentification_test(fit.identify(ONE_FOR_ONE)).statistic,
        "Wald": var.effect_test(structural, {("nominal", var.long_run("p")): 1}).statistic,
    }
    for form in FORMS:
        shares[form, country] = exchange_rate_shares(structural, form)

ranks = pd.DataFrame(ranks).T.rename_axis(["country", "correction"])
page.table("rank_tests", ranks, "Table 3. Tests of rank 0.")
app.compare("Table 3", ranks.stack())

restrictions = pd.DataFrame(restrictions).T
app.compare("Table 5", restrictions["likelihood ratio"])
page.table(
    "overidentification",
    restrictions,
    "Table 5. A nominal shock of one standard deviation raises p by one: chi-squared with 1 degree "
    "of freedom. With p in logs that is a rise of 172%, so the rejection reflects the units.",
)
for source, form in zip(["Table 6a", "Table 6b"], FORMS):
    part = stacked({country: shares[form, country] for country in data}, "country")
    page.table(f"shares_{form}", part, f"{source}. Variance shares of q ({form}), with 90% bands.")
    app.compare(source, part.stack())

three_lags = [country for country in data if LAGS[country] == 3]
with_four = {
    (form, country): exchange_rate_shares(model(data[country], 4).identify(SCHEME), form)
    for form in FORMS
    for country in three_lags
}
with_four = pd.concat(with_four, names=["form", "country"])
page.table("shares_four_lags", with_four, "Table 6c. The same with four lags in place of three.")
app.compare("Table 6c", with_four.stack())

canada = model(data["ca"], 3).identify(SCHEME)
normality = Intervals(canada, 24, **BOOTSTRAP).draws().normality().loc["q", :, [4, 12, 24]]
page.table("normality", normality, "Table 4. Normality of the draws of q's responses, Canada.")
app.compare("Table 4", normality["pvalue"].droplevel("response"))
draws = Intervals(canada, 23, quantity="variance_shares", **BOOTSTRAP).draws()
page.figure(
    "share_draws",
    report.plot_draws(draws, 23),
    "Figure 4. Draws of the 24-step variance shares, Canada.",
)


def exchange_rate(levels, lags):
    return model(levels, lags).identify(SCHEME).responses(24).sel(response=["q"])


for country in three_lags:
    by_lags = {f"{lags} lags": exchange_rate(data[country], lags) for lags in (3, 4)}
    page.figure(
        f"lags_{country}",
        report.plot_responses(by_lags),
        f"Figure 2. Sensitivity to lags, {country}.",
    )
by_sample = {}
for levels in (data["ca"], longer["ca"]):
    trace = float(var.rank_test(model(levels, 3))["trace"].sel(rank=0))
    by_sample[f"to {levels.index[-1]}, trace {trace:.1f}"] = exchange_rate(levels, 3)
page.figure(
    "sample_ca", report.plot_responses(by_sample), "Figure 3. Sensitivity to the sample, Canada."
)
if app.file:
    app.write(page)
else:  # One simulated country has nothing to compare.
    print(page.write())
