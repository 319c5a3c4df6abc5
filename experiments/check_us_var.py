"""Can the bands of a US monetary VAR be trusted? Four variables, five lags and 143 quarters.

The series ship with statsmodels and are from FRED (Federal Reserve Bank of St. Louis).
"""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from simstudy.checks import check_coverage, recommend
from simstudy.studies import write_report
from simstudy.var import fit_var

OUT = "results/check_us_var"

raw = macrodata.load_pandas().data.set_axis(pd.period_range("1959Q1", "2009Q3", freq="Q"))
series = {
    "output": 100 * np.log(raw.realgdp),
    "inflation": raw.infl,
    "rate": raw.tbilrate,
    "money": 100 * np.log(raw.m1),
}
data = pd.DataFrame(series).loc["1960Q1":"1995Q3"]

cube = check_coverage(fit_var(data, lags=5).identify("cholesky"), horizon=20, out=OUT)
print(recommend(cube))
print(write_report(OUT))
