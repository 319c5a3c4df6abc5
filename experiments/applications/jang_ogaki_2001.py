"""Jang and Ogaki (2001): monetary policy and the dollar–yen rate.

The file is monthly and covers 1974-07 to 1994-12, for a sample from 1975 (the paper states no
dates):
  y_us, y_jp  100 log industrial production
  p_us        100 log consumer prices
  r_jp, r_ff  Japan's money market rate and the federal funds rate, in percent
  nbrx        nonborrowed over total reserves, in percent
  e_r         100 log real exchange rate, dollars per yen
Without a file the data are simulated from a VECM with two relations.
"""

import numpy as np
from common import Application, simulated

from simstudy import report, var
from simstudy.intervals import Intervals

NAMES = ["y_us", "p_us", "y_jp", "r_jp", "r_ff", "nbrx", "e_r"]
MONETARY = var.one_permanent_shock(
    "r_ff", neutral_for=["y_us", "y_jp", "r_jp", "e_r"], shock="monetary"
)
ONE_SD = 0.6827

app = Application("jang_ogaki_2001", "Jang and Ogaki (2001)", __doc__)
if app.file:
    data = app.read(NAMES, "1974-07", "1994-12")
else:
    beta = np.array([[0.3, 0.5, 0, -0.5, 1, 0, 0.1], [0, 0.2, 0.1, 0, 0.3, 1, 0]]).T
    process = var.VarProcess.from_vecm(
        -0.1 * np.eye(7)[:, 4:6], beta, 0.3 * np.eye(7), 0.8 * np.eye(7) + 0.2, names=NAMES
    )
    data = simulated(process, "1974-07", "1994-12", "M")


def band(fit, scheme, size=1, rule="mean_sd"):
    """A contraction of one unit on impact, with the paper's Monte Carlo integration."""
    return Intervals(fit.identify(scheme, size=size), 60).band(f"{rule}:monte_carlo", ONE_SD)


page = app.page()
seven = var.fit_var(data, 6, rank=2)
six = var.fit_var(data.drop(columns="nbrx"), 6, rank=1)
ranks = var.rank_test(seven).to_dataframe()
page.table("rank_tests", ranks, "Table 3.1. Rank tests.")
app.compare("Table 3.1", ranks.unstack())
page.text(
    "The paper's bands are the draws' mean ± one standard deviation. Scaling by an impact that can "
    "be near zero gives the draws no finite variance, so the figures for the long-run scheme show "
    "the 68% percentile band."
)
for name, fit, number in (("seven", seven, 1), ("six", six, 2)):
    figure = report.plot_responses(band(fit, MONETARY, rule="standard"))
    page.figure(
        f"long_run_{name}",
        figure,
        f"Figure 3.{number}. One permanent monetary shock, {name} variables.",
    )

for number, policy, other, size, sees_other in (
    (1, "r_ff", "nbrx", 1, False),
    (2, "r_ff", "nbrx", 1, True),
    (3, "nbrx", "r_ff", -1, True),
    (4, "nbrx", "r_ff", -1, False),
):
    scheme = var.block_recursive(policy, before=[*NAMES[:4], *[other] * sees_other])
    bands = {"VECM": band(seven, scheme, size), "VAR": band(seven.refit(rank=7), scheme, size)}
    word = "sees" if sees_other else "ignores"
    caption = (
        f"Figures 4.{number} (VECM) and 5.{number} (VAR). A block-recursive shock to {policy}, "
        f"when policy {word} {other}."
    )
    page.figure(f"recursive_{policy}_{word}_{other}", report.plot_responses(bands), caption)
app.write(page)
