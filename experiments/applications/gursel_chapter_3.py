"""Gursel (2002), chapter 3: common trends in output, the real exchange rate, money and interest.

The file is quarterly and covers 1973Q2 to 1992Q4:
  y     log US real GDP
  mp    log US M1 over the GDP deflator
  i     US three-month bill rate, in percent
  q_XX  log real exchange rate, for each country XX of ca, jp, uk, de, fr and it
For table 7 to have chapter 2's model too, add its columns y_XX and p_XX.
Without a file the data are simulated from a VECM with one money-demand relation.
"""

import numpy as np
import pandas as pd
from common import Application, shares_table, simulated, stacked, tests_table, us_macro
from matplotlib.figure import Figure

from simstudy import SimstudyError, report, var
from simstudy.checks import simulated_rank_test
from simstudy.data import read_table
from simstudy.intervals import Intervals

LAGS = {"ca": 2, "jp": 1, "uk": 1, "de": 1, "fr": 1, "it": 1}  # in levels, as in table 2
AIC_LAGS = {"ca": 3, "jp": 2, "uk": 2, "de": 3, "fr": 2, "it": 2}  # the other rows of table 2
CHAPTER_2_LAGS = {"ca": 4, "jp": 5, "uk": 5, "de": 5, "fr": 4, "it": 5}  # in levels
NAMES = ["y", "q", "mp", "i"]
BREAK = var.step("1979Q4")
MONEY_DEMAND = [{"y": 1}, {"mp": 1}, {"i": 1}]
SCHEME = var.Restrictions(
    var.Shock("supply", permanent=True, positive=var.long_run("y")),
    var.Shock("demand", permanent=True, zero=[var.long_run("y")], positive=-var.long_run("q")),
    var.Shock(
        "nominal",
        permanent=True,
        zero=[var.long_run("y"), var.long_run("q")],
        positive=var.long_run("i"),
    ),
    var.Shock("transitory", permanent=False, positive=var.impact("mp")),
)

app = Application("gursel_chapter_3", "Gursel (2002), chapter 3", __doc__)
if app.file:
    table = app.read(["y", "mp", "i", *(f"q_{country}" for country in LAGS)], "1973Q2", "1992Q4")
    data = {c: table.rename(columns={f"q_{c}": "q"})[NAMES] for c in LAGS}
else:
    sigma = np.diag([1e-4, 2e-3, 1e-4, 0.8])
    process = var.VarProcess.from_vecm(
        [0, 0, -0.15, 0], [-0.4, 0, 1, 0.05], (), sigma, intercept=[0.006, 0, 0, 0], names=NAMES
    )
    data = {"jp": simulated(process, "1973Q2", "1992Q4", "Q")}
DRAWS = 1000 if app.file else 200


def model(country, lags):
    return var.fit_var(
        data[country], lags, rank=1, terms=BREAK, beta_span=MONEY_DEMAND, normalise="mp"
    )


def chapter_2_model(country):
    columns = [f"{name}_{country}" for name in "yqp"]
    levels = read_table(
        app.file, columns, start="1978Q3" if country == "de" else "1973Q2", end="1992Q4"
    )
    fit = var.fit_var(levels.set_axis(list("yqp"), axis=1), CHAPTER_2_LAGS[country], rank=0)
    return fit.identify(var.blanchard_quah(shocks=["supply", "demand", "nominal"]))


def real_share(structural):
    """The share of supply and demand shocks in the changes of q, 24 steps ahead."""
    shares = structural.variance_shares(23, form="difference").sel(response="q", horizon=23)
    return float(shares.sel(shock=["supply", "demand"]).sum())


page = app.page()
series = data["jp"].drop(columns="q").assign(**{f"q_{c}": data[c]["q"] for c in data})
unit_roots = {
    terms: var.unit_root_tests(series, deterministic=terms, bandwidth=4)["statistic"].unstack()
    for terms in ("constant", "trend")
}
unit_roots = stacked(unit_roots, "terms").drop(columns="kpss")
page.table("unit_roots", unit_roots, "Table 1. Unit-root statistics.", digits=2)
app.compare("Table 1", unit_roots.stack())

# The limit laws depend only on where the break falls, so one simulation serves all countries.
japan = model("jp", 1)
with_break = simulated_rank_test(japan, reps=20_000 if app.file else 2000)
ranks = {
    ("5% point", "with the break"): with_break["trace_critical"].to_series(),
    ("5% point", "without"): var.rank_test(japan)["trace_critical"].to_series(),
}
lag_choices = {}
tests = {}
vectors = {}
shares = {}
for country, levels in data.items():
    fit = model(country, LAGS[country])
    free = fit.refit(beta_span=None)
    lag_choices[country] = var.select_lags(levels, 5, terms=[BREAK]).attrs
    for lags in (LAGS[country], AIC_LAGS[country]):
        test = var.rank_test(model(country, lags))
        ranks[country, f"{lags} in levels"] = test["trace"].to_series()
    found = {f"{name} is stationary": var.stationarity_test(free, name) for name in NAMES}
    found |= {f"{name} is excluded": var.exclusion_test(free, name) for name in NAMES}
    found["unit income elasticity"] = var.beta_test(free, [{"mp": 1, "y": -1}, {"i": 1}])
    tests[country] = tests_table(found)
    vectors |= {
        (country, "free"): free.beta[:, 0].to_series(),
        (country, "without q"): fit.beta[:, 0].to_series(),
    }

    structural = fit.identify(SCHEME)
    band = Intervals(structural, 24, draws=DRAWS).band("standard:monte_carlo", 0.9)
    page.figure(
        f"responses_{country}",
        report.plot_responses(band),
        f"Figure 1. Responses, US and {country}; Monte Carlo integration.",
    )
    for form in ("level", "difference"):
        intervals = Intervals(structural, 23, quantity="variance_shares", form=form, draws=DRAWS)
        shares[form, country] = shares_table(
            intervals.band("standard:monte_carlo", 0.9), "q", [1, 4, 12, 24]
        )

lag_choices = pd.DataFrame(lag_choices).T
page.table("lags", lag_choices, "Table 2. Lags chosen from at most five.")
app.compare("Table 2", lag_choices.add_prefix("lags by ").stack())

ranks = pd.DataFrame(ranks).T.add_prefix("rank ")
page.table("rank_tests", ranks, "Table 2. Trace statistics and critical values.", digits=2)
app.compare("Table 2", ranks.stack())

tests = stacked(tests, "country")
page.table("beta_tests", tests, "Tables 3 and 5. Tests on the relation.")
app.compare("Table 3", tests["pvalue"])
app.compare("Table 5", tests.xs("unit income elasticity", level=1).stack())

vectors = pd.DataFrame(vectors).T
page.table("beta", vectors, "Table 4. The cointegrating vector.")
app.compare("Table 4", vectors.stack())

shares = pd.concat(shares, names=["form", "country"])
page.table("shares", shares, "Table 6. Variance shares of q, with 90% bands.")
app.compare("Table 6a", shares.loc["level"].stack())
app.compare("Table 6b", shares.loc["difference"].stack())

models = {country: model(country, LAGS[country]).identify(SCHEME) for country in data}
real = pd.DataFrame({"CG": np.nan, "CT": {c: real_share(models[c]) for c in data}}, list(data))
if app.file:
    try:
        real["CG"] = [real_share(chapter_2_model(country)) for country in data]
    except SimstudyError as error:
        page.text(f"Table 7 lacks chapter 2's model: {error}")
real = real.rename_axis(index="country", columns="model").T.unstack()
by_model = pd.DataFrame({"real": real, "other": 1 - real})
page.table(
    "shares_by_model",
    by_model,
    "Table 7. Shares of real (supply and demand) and other shocks in the changes of q, 24 steps "
    "ahead, in chapter 2's model (CG) and with common trends (CT).",
)
app.compare("Table 7", by_model.stack())

for country in [c for c in ("jp", "de", "fr") if c in data]:
    by_lags = {
        f"{p} in levels": model(country, p).identify(SCHEME).responses(24).sel(response=["q"])
        for p in (1, 2, 3)
    }
    page.figure(
        f"lags_{country}",
        report.plot_responses(by_lags),
        f"Figure 2. Sensitivity to lags, {country}.",
    )

# Federal purchases stand in for the paper's federal expenditures, which include transfers.
macro = us_macro()
trends = {}
for country, structural in models.items():
    part = structural.permanent_components().sel(variable="q", component="demand")
    trends[country] = -part.to_series()  # Demand shocks lower q.
trends = pd.DataFrame(trends)
purchases = (macro["realgovt"] / macro["realgdp"]).loc[trends.index]
correlations = trends.corrwith(purchases).to_frame("demand")
page.table(
    "correlations",
    correlations,
    "Table 8. Correlation of the demand trend with real federal purchases over GDP (FRED, as in "
    "statsmodels), a stand-in for federal expenditures. Inflation expectations are not available.",
    digits=2,
)
app.compare("Table 8", correlations.stack())

country = "fr" if app.file else "jp"
page.figure(
    "permanent",
    report.plot_components(models[country].permanent_components(), data[country]),
    f"Figure 3. Permanent components, {country}.",
)
both = pd.DataFrame({"demand trend": trends[country], "federal purchases over GDP": purchases})
figure = Figure(figsize=(6, 2.5), layout="constrained")
standardised = (both - both.mean()) / both.std()
standardised.plot(ax=figure.subplots(), style=["-", "--"], xlabel="", ylabel="standardised")
page.figure("demand_trend", figure, f"Figure 3. The demand trend and the stand-in, {country}.")

share_draws = Intervals(
    models["jp"], 23, quantity="variance_shares", form="difference", draws=DRAWS
).draws("monte_carlo")
page.figure(
    "share_draws",
    report.plot_draws(share_draws, 23),
    "Figure 4. Draws of the 24-step variance shares of the differences, Japan.",
)
draws = Intervals(models["jp"], 24, draws=DRAWS).draws("monte_carlo")
page.figure(
    "draws", report.plot_draws(draws, 24), "Figure 4. Draws of the responses at 24 quarters, Japan."
)
normality = draws.normality().loc["q", :, [4, 12, 24]]
page.table("normality", normality, "Table 9. Normality of the draws of q's responses, Japan.")
app.compare("Table 9", normality["pvalue"].droplevel("response"))
if app.file:
    app.write(page)
else:  # One simulated country has nothing to compare.
    print(page.write())
