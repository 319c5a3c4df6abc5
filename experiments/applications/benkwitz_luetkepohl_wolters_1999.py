"""Benkwitz, Lütkepohl and Wolters (1999): bootstrap intervals for two German monetary systems.

The file is quarterly, not seasonally adjusted, and covers 1960Q4 to 1996Q4 as far as it can:
  m1, p, y, R               log nominal M1, log deflator, log real GNP, bond rate as a fraction
  real_m3, dp, gnp, spread  log real M3, change in the log deflator, log real GNP, and the bond
                            rate less the own rate of M3
Import prices are left out. Without a file the data are simulated from a VECM with one relation.

The paper takes its relations from two earlier studies, and does not say how they were estimated.
Here each comes from its system's money equation, by OLS, and so again in every bootstrap sample.
"""

import numpy as np
import pandas as pd
from common import Application, simulated

from simstudy import SimstudyError, report, var
from simstudy.intervals import Band, Intervals, Method

M1_EQUATIONS = {
    "d.m1": ["ec1", "d.p.L4", "d.y.L2", "d.R.L1"],
    "d.p": ["d.p.L1", "d.p.L2", "d.p.L4", "d.y.L2", "d.y.L3", "d.R.L1"],
    "d.y": ["d.m1.L2", "d.m1.L3", "d.p.L2", "d.y.L2", "d.y.L4"],
    "d.R": ["d.m1.L1", "d.R.L1"],
}
M3_EQUATIONS = {
    "d.real_m3": [
        "ec1",
        "d.real_m3.L4",
        "d.dp",
        "d.dp.L4",
        "d.gnp.L1",
        "spread.L1",
        "spread.L3",
        "spread.L4",
    ],
    "d.dp": [
        "d.real_m3.L1",
        "d.real_m3.L3",
        *(f"d.dp.L{lag}" for lag in (1, 2, 3, 4)),
        "d.gnp.L3",
        "d.gnp.L4",
    ],
    "d.gnp": ["ec1", "d.real_m3.L1", "d.real_m3.L2", "d.gnp.L1", "d.gnp.L4"],
    "spread": ["spread.L1", "spread.L4"],
}
M1, M3 = ["m1", "p", "y", "R"], ["real_m3", "dp", "gnp", "spread"]
# Each relation combines these vectors, with a weight of one on the first.
M1_SPAN = [{"m1": 1, "p": -1}, {"y": 1}, {"R": 1}]
M3_SPAN = [{"real_m3": 1, "gnp": -1}, {"dp": 1}]
M1_PUBLISHED = {"m1": 1, "p": -1, "y": -1.105, "R": 5.133}
M3_PUBLISHED = {"real_m3": 1, "gnp": -1, "dp": 13.5}
# Unification: an impulse and its lags in every equation, and a shift in the relation.
IMPULSE = var.impulse("1990Q3", lags=4, name="I90")
UNIFICATION = [IMPULSE, var.step("1990Q3", inside=True, name="S90")]
IMPULSES = ["I90", *(f"I90.L{lag}" for lag in (1, 2, 3, 4))]
HORIZON = 20

app = Application(
    "benkwitz_luetkepohl_wolters_1999", "Benkwitz, Lütkepohl and Wolters (1999)", __doc__
)
if app.file:
    m1_data, m3_data = app.read(M1, "1960Q4", "1996Q2"), app.read(M3, "1974Q4", "1996Q4")
else:
    sigma = np.diag([0.014, 0.006, 0.014, 0.005]) ** 2
    m1_process = var.VarProcess.from_vecm(
        [-0.115, 0, 0, 0],
        [1, -1, -1.1, 5],
        0.2 * np.eye(4),
        sigma,
        intercept=[0.01, 0.01, 0.005, 0],
        names=M1,
    )
    alpha = [[-0.1, -0.5], [-0.02, 0], [0.04, 0], [0, -0.3]]
    beta = [[1, 0], [13.5, 0], [-1, 0], [0, 1]]
    m3_process = var.VarProcess.from_vecm(alpha, beta, (), sigma, names=M3)
    m1_data = simulated(m1_process, "1960Q4", "1996Q2", "Q")
    m3_data = simulated(m3_process, "1974Q4", "1996Q4", "Q")


class TwoSteps:
    """A subset VECM whose relation is estimated first, from the money equation alone."""

    def __init__(self, data, equations, span, stationary=()):
        equations = {name: [*regressors, *IMPULSES] for name, regressors in equations.items()}
        self.span = span
        self.money = next(iter(equations))
        # Each vector of the span enters as a known relation, so that OLS gives it a coefficient.
        self.levels = [f"ec{number}" for number in range(1, len(span) + 1)]
        money_regressors = [*equations[self.money], *self.levels[1:], "S90.L1"]
        self.first_step = var.fit_var(
            data,
            5,
            rank=len(span) + len(stationary),
            seasonal=True,
            terms=[IMPULSE, var.step("1990Q3", lags=[1], name="S90")],
            beta=span,
            stationary=stationary,
            equations=equations | {self.money: money_regressors},
            estimator="ols",
        )
        self.fit = self.first_step.refit(
            rank=1 + len(stationary),
            terms=UNIFICATION,
            beta=self.relation(data),
            equations=equations,
            estimator=None,
        )

    def relation(self, data):
        """The coefficients of the lagged levels and the shift, divided by that of money."""
        found = self.first_step.refit(data).coefficients["estimate"].loc[self.money]
        found = found / found["ec1"]
        weights = {
            name: weight * found[level]
            for level, vector in zip(self.levels, self.span)
            for name, weight in vector.items()
        }
        return weights | {"S90.L1": found["S90.L1"]}


class Reestimated(Method):
    """The standard or Hall's interval, with ``relation(sample)`` as β in each draw."""

    needs = "samples"

    def __init__(self, relation, hall=True):
        self.relation = relation
        self.hall = hall

    def refit(self, draws):
        """The responses of the draws that did not fail, and how many of those are explosive."""
        values, explosive = [], 0
        for sample in draws.samples():
            try:
                fit = draws.problem.fit.refit(sample, beta=self.relation(sample))
                responses = fit.identify("forecast-error").responses(HORIZON)
            except SimstudyError:
                continue
            responses = responses.transpose("response", "shock", "horizon").to_numpy()
            if np.isfinite(responses).all():
                values.append(responses)
                explosive += abs(fit.roots[0]) > 1 + 1e-8  # beyond the imposed unit roots
        return values, explosive

    def band(self, draws, level):
        values, explosive = draws.once(self.relation, lambda: self.refit(draws))
        failed = draws.problem.count - len(values)
        if failed > len(values):
            raise SimstudyError(f"{failed} of {draws.problem.count} draws failed")
        # Weibull's is the (B + 1)p-th smallest draw, as in the built-in rules.
        tails = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(values, tails, axis=0, method="weibull")
        if self.hall:
            lower, upper = 2 * draws.estimate - upper, 2 * draws.estimate - lower
        return Band(draws.estimate, lower, upper, failed, explosive)


def intervals(fit):
    # The paper resamples the centred residuals as they are.
    draws = 2000 if app.file else 49
    structural = fit.identify("forecast-error")
    return Intervals(structural, HORIZON, draws=draws, inner_draws=50, rescale=False)


def slopes(fit, equations):
    """A system's coefficients without those of its deterministic terms."""
    rows = [(name, regressor) for name, regressors in equations.items() for regressor in regressors]
    return fit.coefficients.loc[rows]


m1 = TwoSteps(m1_data, M1_EQUATIONS, M1_SPAN)
m3 = TwoSteps(m3_data, M3_EQUATIONS, M3_SPAN, stationary=["spread"])
# With the published weights, the first step estimates only the shift.
m1_published = TwoSteps(m1_data, M1_EQUATIONS, [M1_PUBLISHED]).fit
m3_published = TwoSteps(m3_data, M3_EQUATIONS, [M3_PUBLISHED], stationary=["spread"]).fit

levels = intervals(var.fit_var(m1_data, 5, seasonal=True, terms=UNIFICATION))
m1_subset, m3_subset = intervals(m1.fit), intervals(m3.fit)
m1_hall = m1_subset.band(Reestimated(m1.relation))
m3_hall = m3_subset.band(Reestimated(m3.relation))

# The fits take their relation as known, so the built-in "hall" keeps it fixed.
figures = {
    "Figure 1. Three rules in the unrestricted M1 VAR.": {
        rule: levels.band(rule) for rule in ("standard", "hall", "studentized_hall")
    },
    "Figure 2. Hall's intervals in the subset VECM and the VAR.": {
        "subset VECM": m1_hall,
        "VAR": levels.band("hall"),
    },
    "Figure 3. Hall's intervals in the subset and the full VECM.": {
        "subset VECM": m1_hall,
        "full VECM": intervals(m1.fit.refit(equations=None)).band(Reestimated(m1.relation)),
    },
    "Figure 4. The subset VECM with the relation estimated again, or fixed.": {
        "estimated again": m1_hall,
        "fixed": m1_subset.band("hall"),
    },
    "Figure 5. Two rules in the M3 subset VECM.": {
        "standard": m3_subset.band(Reestimated(m3.relation, hall=False)),
        "hall": m3_hall,
    },
    "Figure 6, not in the paper. Hall's intervals around the published M1 relation.": {
        "published relation, fixed": intervals(m1_published).band("hall"),
        "our relation, estimated again": m1_hall,
    },
    "Figure 7, not in the paper. Hall's intervals around the published M3 relation.": {
        "published relation, fixed": intervals(m3_published).band("hall"),
        "our relation, estimated again": m3_hall,
    },
}
page = app.page()
shocks = slice(None if app.file else 1)  # a trial run is quicker with the money shock alone
counts = {}
for number, (caption, bands) in enumerate(figures.items(), start=1):
    shown = {label: band.isel(shock=shocks) for label, band in bands.items()}
    page.figure(f"figure_{number}", report.plot_responses(shown), caption)
    for label, band in bands.items():
        counts[number, label] = {
            kind: int(band[f"{kind}_draws"]) for kind in ("failed", "explosive")
        }
page.table(
    "draws",
    pd.DataFrame(counts).T.rename_axis(["figure", "band"]),
    f"Of {levels.problem.count} draws, the failed ones are left out and the explosive ones kept.",
)
page.table(
    "published_relations",
    pd.concat([slopes(m1_published, M1_EQUATIONS), slopes(m3_published, M3_EQUATIONS)]),
    "The systems of Tables 1 and 2 with the published weights in the relations.",
)

# The paper solves each relation for real money, and prints t-ratios without their signs.
app.compare("Equation 4.1", -pd.Series(m1.relation(m1_data)))
app.compare("Equation 4.2", -pd.Series(m3.relation(m3_data)))
for source, fit, equations in ("Table 1", m1.fit, M1_EQUATIONS), ("Table 2", m3.fit, M3_EQUATIONS):
    table = slopes(fit, equations)
    app.compare(source, table["estimate"])
    app.compare(f"{source}, t-ratios", table["t"].abs())
app.write(page)
