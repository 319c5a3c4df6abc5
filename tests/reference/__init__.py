"""Values from other software, and the inputs they belong to.

peers.json is from R 4.2 (vars 1.6-1, urca, fracdiff, systemfit), johansen_denmark.csv from gretl
2022c, and the other two files from separate NumPy simulations. Matrices are stored by row.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PEERS = json.loads((HERE / "peers.json").read_text())


def table(name):
    return pd.read_csv(HERE / name)


@cache
def _macro():
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data


def us():
    m = _macro()
    columns = {
        "y": 100 * np.log(m.realgdp),
        "infl": m.infl,
        "r": m.tbilrate,
        "m": 100 * np.log(m.m1),
    }
    return pd.DataFrame(columns).iloc[1:]


def bq():
    return pd.DataFrame({"dy": 100 * np.log(_macro().realgdp).diff(), "u": _macro().unemp}).iloc[1:]


def dk():
    from statsmodels.datasets import danish_data

    data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    return data.set_axis(pd.period_range("1974Q1", periods=len(data), freq="Q"))


def sp():
    from arch.data import sp500

    return (100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))) ** 2
