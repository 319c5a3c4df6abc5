"""The flags of ``simstudy var``, ``memory`` and ``check`` say what the same call says in Python."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from simstudy import memory, var
from simstudy.var import Restrictions, Shock, impact, long_run
from tests.reference import dk

PAIR = ["lrm", "lry"]


def fitted(columns=None, **options):
    return var.fit_var(dk()[columns] if columns else dk(), 2, **options)


MODELS = {
    "--rank 1 --identify KPSW-II --size 1": lambda: fitted(rank=1).identify(
        var.jang("KPSW-II"), size=1
    ),
    "--rank 0 --identify blanchard_quah": lambda: fitted(rank=0).identify(var.blanchard_quah()),
    "--identify block-recursive --policy ibo": lambda: fitted().identify(
        var.block_recursive("ibo")
    ),
    "--rank 2 --identify one-permanent --policy ibo --neutral lry": lambda: fitted(rank=2).identify(
        var.one_permanent_shock("ibo", ["lry"])
    ),
    "--columns lrm,lry --identify restrictions --zero lrm:impact:lry": lambda: fitted(
        PAIR
    ).identify(Restrictions(Shock("lrm", zero=[impact("lry")]), Shock("lry"))),
    "--columns lrm,lry --rank 0 --identify restrictions --zero lry:long_run:lrm": lambda: fitted(
        PAIR, rank=0
    ).identify(Restrictions(Shock("lrm"), Shock("lry", zero=[long_run("lrm")]))),
    "--exogenous ibo,ide --exogenous-lags 1": lambda: fitted(
        PAIR, terms=[var.exogenous(dk()[name], lags=1) for name in ("ibo", "ide")]
    ).identify("cholesky"),
    "--exogenous IBO,Ide": lambda: fitted(
        PAIR, terms=[var.exogenous(dk()[name]) for name in ("ibo", "ide")]
    ).identify("cholesky"),
    "--rank 1 --ramp 1980Q1,1983Q1,inside --impulse 1983Q1": lambda: fitted(
        rank=1, terms=[var.impulse("1983Q1"), var.ramp("1980Q1", "1983Q1", inside=True)]
    ).identify("cholesky"),
}


@pytest.fixture
def answer(cli):
    dk().to_csv("dk.csv")

    def run(words):
        code, out, err = cli(*words.split(), "--json")
        assert code == 0, err
        return json.loads(out)

    return run


@pytest.mark.parametrize("flags", MODELS)
def test_models(answer, flags):
    found = answer(f"var dk.csv --lags 2 --horizon 3 {flags}")
    assert_allclose(found["responses"], MODELS[flags]().responses(3), atol=1e-10)


def test_lags_are_chosen_by_aic(answer):
    expected = VAR(dk().to_numpy()).select_order(4).aic
    assert answer("var dk.csv --max-lags 4")["lags"] == expected


def test_memory_of_absolute_returns(answer, cli):
    returns = np.random.default_rng(0).standard_normal(300)
    pd.DataFrame({"close": np.exp(np.r_[0, returns.cumsum()] / 100)}).to_csv("p.csv", index=False)
    words = "memory p.csv --returns --absolute --bandwidth 30 --mrr-lag 2 --null"
    found = answer(f"{words} none")
    assert found["gph"]["estimate"] == pytest.approx(
        memory.gph(abs(returns), bandwidth=30).estimate
    )
    assert found["mrr"]["statistic"] == pytest.approx(memory.mrr(abs(returns), lag=2).statistic)
    text = cli(*words.split(), "arch", "--reps", 19)[1]
    assert "carry=0.0" in text.partition("Null of the simulated p-values")[2]


def test_a_check_in_shards_gives_the_same_advice(answer, cli):
    words = "check dk.csv --columns ibo,ide --lags 1 --horizon 2 --reps 12 --draws 39 --method hall"
    whole = answer(f"{words} --out whole")
    assert (whole["method"], whole["holds"]) == ("hall", False)
    for shard in (1, 2):
        assert cli(*words.split(), "--shard", f"{shard}/2", "--out", f"s{shard}")[0] == 0
    assert cli("merge", "s1", "s2", "--out", "merged", "--no-report")[0] == 0
    assert answer(f"{words} --out merged")["methods"] == whole["methods"]


def test_shock_and_response_keep_a_part_of_the_same_numbers(answer):
    model = "dk.csv --columns lrm,ibo,ide --lags 1 --horizon 2 --draws 39 --interval hall"
    only = "--shock ibo --response ide --response lrm"
    whole, part = answer(f"var {model}"), answer(f"var {model} {only} --out part")
    assert part["reported"] == {"response": ["lrm", "ide"], "shock": ["ibo"]}
    for name in ("responses", "variance_shares"):
        assert part[name] == np.array(whole[name])[::2, 1:2].tolist()
    lower = np.array(whole["bands"]["hall"]["lower"])
    assert part["bands"]["hall"]["lower"] == lower[::2, 1:2].tolist()
    checked = answer(f"check {model} {only} --reps 2 --scope basic")
    assert checked["verdict"] == "undecided"
    assert "Only the responses of lrm, ide to ibo" in checked["text"]
