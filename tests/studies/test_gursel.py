import pytest

import simstudy as ss
from simstudy import select
from simstudy.studies import gursel_study
from simstudy.studies.gursel.claims import judge_claims
from tests.reference import table
from tests.studies.rates import assert_rates_agree


@pytest.fixture(scope="module")
def gursel():
    return (
        gursel_study()
        .where(n=500)
        .run(20_000, jobs=1, methods=["mrr", "gph", "gph_asymptotic"], progress=False)
    )


@pytest.mark.parametrize(
    ("column", "method", "side"),
    [
        ("mrr_upper", "mrr", None),
        ("mrr_two_sided", "mrr", "two_sided"),
        ("gph_ols_two_sided", "gph", None),
        ("gph_two_sided", "gph_asymptotic", None),
        ("gph_upper", "gph_asymptotic", "upper"),
    ],
)
def test_gursel_against_a_separate_simulation(gursel, column, method, side):
    ours = ss.to_table(ss.rejection_rate(select(gursel, method=method), side=side))
    both = ours.merge(table("gursel_n500.csv"), on=["process", "n", "d", "stay"])
    assert len(both) == 24
    assert_rates_agree(both["value"], 20_000, both[column], 20_000)


def test_claims_are_computed_from_the_cube(gursel):
    def verdict(cube):
        return (
            judge_claims(cube)
            .set_index("claim")
            .loc["Under ARCH, MRR rejects less often than 5%.", "verdict"]
        )

    assert verdict(gursel) == "holds"
    assert verdict(gursel.assign(pvalue=gursel["pvalue"] / 10)) == "does not hold"
    assert verdict(select(gursel, process="semi_markov")) == "not tested"
