"""Floyd (2005): a US VAR under two identifications, and a Blanchard–Quah model of exchange rates.

The file is monthly. The quarterly series stand in each quarter's three months:
  gdp, deflator, base   US real GDP, its deflator and the monetary base, 1959 to 2002
  rate                  the three-month commercial paper rate, in percent
  real_fx, nominal_fx   Canada's real and nominal exchange rates with the US dollar, 1974 to 2002
The paper states neither sample, nor the lags of the second model. Without a file the first model
uses the US series that ship with statsmodels, and the second is simulated from a VAR in
differences.

The second model's lags were searched from 6 to 36, and a table shows every length. The length used
is the longest significant lag, as in section 9; that rule was adopted after the search.
"""

import numpy as np
import pandas as pd
from common import Application, simulated, tests_table, us_macro
from scipy.stats import chi2

from simstudy import report, var
from simstudy.intervals import Intervals

app = Application("floyd_2005", "Floyd (2005)", __doc__)
if app.file:
    monthly = app.read(["gdp", "deflator", "rate", "base"], "1959-01", "2002-12")
    raw = monthly.groupby(monthly.index.asfreq("Q")).mean()
    exchange = 100 * np.log(app.read(["real_fx", "nominal_fx"], "1974-01", "2002-12"))
else:
    raw = us_macro()[["realgdp", "cpi", "tbilrate", "m1"]].set_axis(
        ["gdp", "deflator", "rate", "base"], axis=1
    )
    none = np.zeros((2, 0))
    process = var.VarProcess.from_vecm(
        none, none, 0.2 * np.eye(2), impact=[[1, 0], [0.9, 0.4]], names=["real_fx", "nominal_fx"]
    )
    exchange = simulated(process, "1974-01", "2002-12", "M")


def detrended(series):
    t = np.arange(len(series))
    logs = 100 * np.log(series)
    return logs - np.polyval(np.polyfit(t, logs, 1), t)


inflation = 100 * raw["deflator"].pct_change(4)
us = pd.DataFrame(
    {
        "gdp": detrended(raw["gdp"]),
        "inflation": inflation,
        "rate": raw["rate"],
        "base": detrended(raw["base"]),
    }
).dropna()
fit = var.fit_var(us, 4)

page = app.page("Stand-in US data; SIMULATED exchange rates")
page.figure(
    "cholesky",
    report.plot_responses(fit.identify("cholesky").responses(40)),
    "Figure 1. Cholesky responses, in percent; the paper rescales each variable.",
)
structural = fit.identify(
    var.sims_bernanke(
        {"gdp": ["rate"], "rate": ["gdp", "inflation", "base"], "base": ["gdp", "rate"]}
    )
)
page.figure(
    "sims_bernanke",
    report.plot_responses(structural.responses(40)),
    "Figure 2. Responses in the structural model of section 5.2.",
)
page.table(
    "sims_bernanke",
    structural.parameters[["A", "A_se"]].to_dataframe().query("A_se > 0"),
    "The free entries of A.",
)


def blanchard_quah(lagged_changes):
    model = var.fit_var(exchange, lagged_changes + 1, rank=0, dof_correction=True)
    return model.identify(var.blanchard_quah(shocks=["real", "nominal"]))


def nominal_shares(model):
    """The nominal shock's percentage of the variance of the changes, by steps ahead."""
    shares = 100 * model.variance_shares(39, form="difference").sel(shock="nominal")
    return shares.to_series().unstack("response").set_axis(pd.RangeIndex(1, 41, name="steps"))


chosen = var.select_lags(exchange.diff().dropna(), 36).attrs
page.text(
    f"The exchange-rate model has {chosen['lr']} lags of changes, the longest of 36 that is "
    f"significant at 5%. AIC would choose {chosen['aic']} and SBC {chosen['sc']}."
)
searched = {lags: nominal_shares(blanchard_quah(lags)).loc[[1, 40]] for lags in range(6, 37)}
page.table(
    "lag_search",
    pd.concat(searched, names=["lags"]).unstack("steps"),
    "The nominal shock's share at 1 and 40 steps, in percent, for every length searched.",
    digits=1,
)
long_run = blanchard_quah(chosen["lr"])
# The paper resamples the residuals as they are.
page.figure(
    "blanchard_quah",
    report.plot_responses(Intervals(long_run, 39, rescale=False).band("standard", 0.9)),
    "Figure 3. Responses of the levels.",
)
intervals = Intervals(long_run, 39, quantity="variance_shares", form="difference", rescale=False)
band = intervals.band("standard", 0.9)
page.figure("shares", report.plot_responses(band), "Figure 3. Variance shares of the changes.")
shares = nominal_shares(long_run)
page.table(
    "shares",
    shares,
    "Table 1. The nominal shock's share in the changes, in percent. The real shock has the rest.",
    digits=1,
)
app.compare("Table 1", pd.concat({"nominal shock's share": shares.unstack()}))
page.figure(
    "history",
    report.plot_components(long_run.historical_decomposition()),
    "Figure 4. Historical decomposition. The trends, which the paper assigns to the shocks, are in "
    "the baseline.",
)

# The criteria depend on the units. The paper's imply rates as fractions, and one sample for all.
fractions = us / [1, 100, 100, 1]


def on_common_sample(lags, variables=us.columns, **options):
    return var.fit_var(fractions[variables].iloc[12 - lags :], lags, **options)


def criteria(residuals, regressors):
    """Equations 40 and 41, for a system with this many regressors in each equation."""
    n, equations = residuals.shape
    log_det = np.linalg.slogdet(np.cov(residuals, rowvar=False, ddof=0)).logabsdet
    penalty = equations * regressors / n
    return {"log det": log_det, "AIC": log_det + 2 * penalty, "SBC": log_det + np.log(n) * penalty}


four = on_common_sample(4)
seasonal = four.refit(seasonal=True)
tests = {}
for fewer, more in ((8, 12), (6, 8), (4, 8), (4, 6)):
    longer = on_common_sample(more)
    tests[f"{fewer} against {more} lags"] = var.likelihood_ratio_test(
        longer.refit(lags=fewer), longer
    )
tests["no seasonal dummies"] = var.likelihood_ratio_test(four, seasonal)
# A near-VAR, as section 10 suggests: base money enters only its own equation.
near = {
    name: [f"{v}.L{lag}" for v in us if v != "base" or v == name for lag in (1, 2, 3, 4)]
    for name in us
}
tests["the near-VAR, by SUR"] = var.likelihood_ratio_test(four.refit(equations=near), four)
page.table("lag_tests", tests_table(tests), "Table 2. Sims's likelihood ratios.")
page.text(
    "The paper prints 0.00002649 for 4 against 8 lags. Its own criteria give that p-value for 4 "
    "against 6 lags, with which it is compared, and 0.0038 for 4 against 8."
)
app.compare("Table 2", {("p-value", name): test.pvalue for name, test in tests.items()})

by_lags = {f"{p} lags": criteria(on_common_sample(p).residuals, 4 * p + 1) for p in (12, 8, 6, 4)}
by_lags["4 lags and seasonal dummies"] = criteria(seasonal.residuals, 20)
by_lags = pd.DataFrame(by_lags).T
page.table("criteria", by_lags, "Table 2. Information criteria.")
app.compare("Table 2", by_lags.stack())

pvalues, blocks = {}, {}
for name in us:
    block = var.block_exclusion_test(four, name)
    pvalues[name] = {
        "other three": block.pvalue,
        "other three with 24 df": chi2.sf(block.statistic, 24),
    } | {equation: var.granger_test(four, name, equation).pvalue for equation in us}
    others = us.columns.drop(name)
    systems = {
        "included": criteria(four.residuals.to_pandas()[others], 17),
        "excluded": criteria(on_common_sample(4, others).residuals, 13),
    }
    blocks[name] = {
        f"{criterion} {lags}": values[criterion]
        for criterion in ("log det", "AIC", "SBC")
        for lags, values in systems.items()
    }
pvalues, blocks = pd.DataFrame(pvalues).T, pd.DataFrame(blocks).T
page.table(
    "model_selection",
    pvalues,
    "Table 3. P-values for leaving a variable's lags (rows) out of equations (columns).",
)
page.table(
    "block_criteria",
    blocks,
    "Table 3. Criteria of the other three equations, with and without a variable's lags.",
)
app.compare("Table 3", pd.concat({"p-value": pvalues.stack()}))
app.compare("Table 3", blocks.stack())

page.text(
    "The paper's criteria imply 147 observations. In its Table 3, SBC exceeds the column headed "
    "AIC by the whole of SBC's penalty, so that column is the log determinant, and is compared "
    "as such. The block tests can be computed from it. They have 12 restrictions, but the printed "
    "p-values are those of 24 degrees of freedom."
)
printed = pd.read_csv(app.published, index_col="figure")["published"]
recomputed = {}
for name in us:
    change = printed[f"{name}, log det excluded"] - printed[f"{name}, log det included"]
    statistic = (147 - 17) * change
    recomputed[name] = {
        "statistic": statistic,
        "p-value with 12 df": chi2.sf(statistic, 12),
        "p-value with 24 df": chi2.sf(statistic, 24),
        "printed": printed[f"p-value, {name}, other three with 24 df"],
    }
page.table(
    "published_block_tests",
    pd.DataFrame(recomputed).T,
    "The block tests, from the paper's own log determinants.",
    digits=4,
)
app.write(page)
