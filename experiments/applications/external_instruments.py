"""Gertler and Karadi (2015), and the oil market of Montiel Olea, Stock and Watson (2021).

The file is monthly, and each column may be empty outside its own span:
  gs1, logcpi, logip, ebp       the one-year rate, 100 log prices and output, and the excess bond
                                premium, 1979-07 to 2012-06
  ff4                           the surprise in federal funds futures, used from 1991-01
  production, activity, price   the growth of oil output, real activity and the real oil price,
                                1973-02 to 2004-09
  shortfall                     OPEC's supply shortfalls
Without a file both models are simulated, have one lag, and are checked on a few samples only.
"""

import warnings

import numpy as np
import pandas as pd
from common import Application, simulated

from simstudy import report, var
from simstudy.checks import check_coverage, recommend
from simstudy.intervals import Intervals

METHODS = ["anderson_rubin", "asymptotic", "kilian", "standard:block", "standard:signs"]
# The known-bad baseline is here on purpose, and the page says what it is.
warnings.filterwarnings("ignore", "(?s).*random signs are a known-bad baseline")

app = Application("external_instruments", "Two shocks identified by instruments", __doc__)
page = app.page()


def identified(columns, instrument, lags, first=None):
    """A shock that raises the first column by one on impact."""
    if app.file:
        data = app.read(columns, incomplete=[instrument])
    else:
        lags = 1
        identity = np.eye(len(columns))
        process = var.VarProcess(0.8 * identity, impact=identity + 0.3, names=columns)
        emitting = var.Instrumented(process, columns[0], correlation=0.4)
        data = simulated(emitting, "1979-07", "2004-09", "M")
        data = data.rename(columns={"instrument": instrument})
    scheme = var.instrument(data[instrument].loc[first:], columns[0], name=instrument)
    return var.fit_var(data[columns], lags).identify(scheme, size=1)


def add_checked_bands(name, structural, horizon, usual):
    """Draw the paper's ``usual`` band beside the Anderson–Rubin set and the check's choice."""
    effort = {"draws": 199} if app.file else {"reps": 2, "draws": 39, "scope": "basic"}
    advice = recommend(check_coverage(structural, horizon, METHODS, **effort))
    print(structural.first_stage, advice, sep="\n")
    shown = list(dict.fromkeys(["anderson_rubin", advice.method, usual]))
    bands = Intervals(structural, horizon, draws=1999).bands(shown)
    page.text(str(structural.first_stage))
    page.figure(name, report.plot_responses(bands), advice.text)
    page.table(f"{name}_check", advice.table, "Coverage of 95% bands in samples like the data.")
    for note in advice.notes:
        page.text(note)


page.heading("Monetary policy: Gertler and Karadi (2015)")
page.text("The paper's bootstrap, standard:signs, is a known-bad baseline: it is too narrow.")
monetary = identified(["gs1", "logcpi", "logip", "ebp"], "ff4", 12, first="1991-01")
add_checked_bands("monetary", monetary, 48, usual="standard:signs")
page.table("monetary_impact", monetary.impact.to_pandas(), "Impacts.", digits=8)

page.heading("Oil supply: Montiel Olea, Stock and Watson (2021)")
oil = identified(["production", "activity", "price"], "shortfall", 24)
add_checked_bands("oil", oil, 20, usual="asymptotic")
price = Intervals(oil, 6).bands(["asymptotic", "anderson_rubin"])
price = price.sel(response="price", shock="shortfall", horizon=[0, 6], drop=True)
page.table(
    "oil_price",
    price[["estimate", "lower", "upper"]].to_dataframe(),
    "The response of the price, with 95% limits.",
    digits=6,
)

stages = {"monetary": monetary.first_stage, "oil": oil.first_stage}
page.heading("First stages")
page.table("first_stages", pd.DataFrame(stages.values(), list(stages)), digits=6)

app.compare("Gertler and Karadi: first stage", pd.DataFrame([monetary.first_stage]).iloc[0])
app.compare("Gertler and Karadi: impacts by their method", monetary.impact.to_pandas()["ff4"])
app.compare("Montiel Olea et al.: first stage", {"wald": oil.first_stage.wald})
sets = price.sel({"method": "anderson_rubin"}, drop=True)[["estimate", "lower", "upper"]]
app.compare("Montiel Olea et al.: price by their formulas", sets.to_dataframe().stack())
app.write(page)
