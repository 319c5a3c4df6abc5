"""Advice on a long table names arguments in Python, and flags on the command line."""

import inspect
import re

import numpy as np
import pytest

from simstudy import SimstudyError, from_replications, provenance
from tests.tabular.test_tabular import long_table

TABLE = long_table()
FLAGS = {"factors": "--factor", "outputs": "--output"}
REFUSED = [
    (TABLE.rename(columns={"estimate": "b"}), ["estimate", "lower", "upper", "pvalue"]),
    (TABLE.assign(lower=0.0), ["lower", "upper"]),
    (TABLE.assign(lower=1.0, upper=0.0), ["lower", "upper"]),
    (TABLE.assign(x=TABLE["se"]), ["rep", "estimate", "outputs", "drop"]),
    (TABLE.assign(n=np.where(TABLE.index == 0, 7, TABLE["n"])), ["drop", "factors"]),
    (TABLE.assign(lag=TABLE["se"] > 0.7), ["outputs", "drop", "factors"]),
    (TABLE.assign(truth=1.0), ["drop"]),
    (
        TABLE[["method", "estimate"]].rename(columns={"method": "rownames"}),
        ["method", "rep", "factors", "drop"],
    ),
]


@pytest.mark.parametrize(("frame", "arguments"), REFUSED)
def test_a_refusal_names_what_its_reader_can_type(cli, frame, arguments):
    with pytest.raises(SimstudyError) as refusal:
        from_replications(frame, truth=0.5)
    assert set(arguments) <= set(inspect.signature(from_replications).parameters)
    assert re.findall(r"(\w+)=(?![\w.])", str(refusal.value)) == arguments
    assert "--" not in str(refusal.value)

    frame.to_csv("table.csv", index=False)
    error = cli("summarise", "table.csv", "--truth", 0.5)[2]
    assert re.findall(r"--\w+", error) == [FLAGS.get(name, f"--{name}") for name in arguments]


@pytest.mark.parametrize(("truth", "name"), [(None, "truth"), (0.5, "level")])
def test_a_note_names_what_its_reader_can_type(cli, truth, name):
    assert f"(see {name}=)" in " ".join(provenance(from_replications(TABLE, truth))["reading"])
    TABLE.to_csv("table.csv", index=False)
    flags = ["--truth", truth] if truth else []
    assert f"(see --{name})" in cli("summarise", "table.csv", "--no-report", *flags)[1]
