"""What the applications share: their arguments, their page, their comparison and stand-in data."""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy import SimstudyError
from simstudy.data import read_table
from simstudy.report import Page


class Application:
    """The command line of a script: a data file or none, and where to write."""

    def __init__(self, name, title, docstring):
        parser = argparse.ArgumentParser(
            description=docstring, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        parser.add_argument("file", nargs="?", help="without one, the script runs on stand-in data")
        parser.add_argument("--out", default=f"runs/{name}")
        parser.add_argument("--credit", default="", help="the source of the data, for the page")
        arguments = parser.parse_args()
        self.file = arguments.file
        self.out = arguments.out
        self.credit = arguments.credit
        self.title = title
        self.published = Path(__file__).with_name("published") / f"{name}.csv"
        self.ours = {}

    def page(self, stand_in="SIMULATED DATA"):
        page = Page(self.title, self.out, stamp="" if self.file else stand_in)
        if self.credit:
            page.text(f"Data: {self.credit}")
        return page

    def compare(self, source, values):
        """Note our values, a dict or a Series, for the figures of one of the paper's tables."""
        for label, value in values.items():
            parts = label if isinstance(label, tuple) else [label]
            self.ours[source, ", ".join(map(str, parts))] = value

    def write(self, page):
        """End the page with every published figure beside ours, and write it."""
        table = pd.read_csv(self.published, dtype={"source": str, "figure": str}, index_col=[0, 1])
        table.insert(0, "here", [float(self.ours[key]) for key in table.index])
        table["difference"] = table["here"] - table["published"]
        page.heading("Beside the published figures")
        page.table("comparison", table, "Every published figure that is repeated here.")
        print(page.write())

    def read(self, columns, start=None, end=None, incomplete=()):
        try:
            table = read_table(self.file, columns, start=start, end=end, incomplete=incomplete)
        except SimstudyError as error:
            sys.exit(f"error: {error}")
        print(table.attrs["description"])
        return table


def simulated(process, start, end, frequency):
    dates = pd.period_range(start, end, freq=frequency)
    return pd.DataFrame(
        process.simulate(len(dates), np.random.default_rng(0)), dates, process.variables
    )


def us_macro():
    """Quarterly US series, 1959 to 2009, that ship with statsmodels and are from FRED."""
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data.set_axis(pd.period_range("1959Q1", "2009Q3", freq="Q"))


def tests_table(tests):
    return pd.DataFrame(
        [test[:3] for test in tests.values()], list(tests), ["statistic", "pvalue", "df"]
    )


def stacked(tables, name):
    return pd.concat(tables, names=[name])


def shares_table(band, response, steps):
    """Variance shares with their bands, by the number of steps ahead."""
    band = band[["estimate", "lower", "upper"]].sel(response=response, drop=True)
    return (
        band.assign_coords(horizon=band["horizon"] + 1)
        .rename(horizon="steps")
        .sel(steps=steps)
        .to_dataframe()
    )
