"""Every method is measured by what it returns, beside the truth its user means, or is named."""

from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy import MeasureWarning, SimstudyError, Study, grid, select, to_table
from simstudy.report import plot_zipper

pytestmark = pytest.mark.filterwarnings("error::simstudy.MeasureWarning")
NAMES = ["rho", "beta", "alpha"]
TRUE = [5.0, -2.0, 30.0]
INF = np.inf


def around_truth(rng, rho):
    return rng.normal(TRUE) + rho


def run(methods, reps=20, design=None, generate=around_truth, **options):
    return Study(design or grid(rho=[0, 1]), generate, methods, **options).run(reps, jobs=1)


def samples(reps=20, **options):
    study = Study(grid(rho=[0, 1]), around_truth, {"m": sum}, **options)
    return np.array([[study.replay({"rho": r}, i).data for i in range(reps)] for r in (0, 1)])


def rows(measure, method):
    return to_table(measure).query("method == @method").dropna(axis=1, how="all")


def shuffled(items, x):
    return [items[i] for i in np.random.default_rng(int(abs(x[0]) * 1e9)).permutation(len(items))]


# Styles of returning three estimates: the function, its labels, and whether their order is fixed.
STYLES = [
    (lambda x: x, [0, 1, 2], True),
    (list, [0, 1, 2], True),
    (lambda x: pd.Series(x, NAMES), NAMES, True),
    (lambda x: pd.Series(x, pd.Index(NAMES, name="parameter"), dtype=object), NAMES, True),
    (lambda x: pd.Series(x, [3, 1, 2]), [3, 1, 2], True),
    (lambda x: dict(zip(NAMES, x)), NAMES, True),
    (lambda x: dict(zip(["ar.L1", "b", "c"], x)), ["ar.L1", "b", "c"], True),
    (lambda x: namedtuple("Fit", NAMES)(*x), NAMES, True),
    (lambda x: make_dataclass("Fit", NAMES)(*x), NAMES, True),
    (lambda x: {"estimate": dict(zip(NAMES, x)), "converged": True}, NAMES, True),
    (lambda x: {"se": 1, "estimate": xr.DataArray(x, {"name": NAMES})}, NAMES, True),
    (lambda x: pd.DataFrame({"se": 1.0, "estimate": x}, NAMES), NAMES, True),
    (lambda x: pd.DataFrame([x, x * 0], ["estimate", "se"], NAMES), NAMES, True),
    (lambda x: dict(shuffled(list(zip(NAMES, x)), x)), NAMES, False),
    (lambda x: pd.Series(dict(shuffled(list(zip(NAMES, x)), x))), NAMES, False),
]


@pytest.mark.parametrize("seed", range(40))
def test_one_study_in_many_styles_gives_one_table(seed):
    rng = np.random.default_rng(seed)
    chosen = [STYLES[i] for i in (seed % len(STYLES), *rng.integers(len(STYLES), size=2))]
    by_label = not all(fixed for *_, fixed in chosen) or rng.random() < 0.5
    if by_label:
        labels = chosen[0][1]
        chosen = [style for style in chosen if style[1] == labels]
        truth = {labels[i]: TRUE[i] for i in rng.permutation(3)}
        truth = pd.Series(truth) if rng.random() < 0.5 else truth
    else:
        truth = [list, tuple, np.array][rng.integers(3)](TRUE)
    design = grid(rho=[0, 1]) if rng.random() < 0.5 else [{"rho": 0}, {"rho": 1}]
    methods = {f"m{i}": style for i, (style, *_) in enumerate(chosen)}
    stored = rng.random() < 0.5
    given = (lambda: truth) if rng.random() < 0.5 else truth
    cube = run(methods, 7, design, truth=given if stored else None, block_size=3)

    expected = samples(7, block_size=3).mean(axis=1) - TRUE
    results = [ss.bias(cube, truth=None if stored else truth)]
    results += [ss.summarise(cube)["bias"]] if stored else []
    for result in results:
        for method, (_, labels, _) in zip(methods, chosen):
            table = rows(result, method)
            axes = table.columns.difference(["rho", "method", "value", "mcse", "n_valid"])
            (axis,) = (name for name in axes if (table[name] != "").all())
            shown = table[axis].map(lambda x: x if isinstance(x, str) else f"{x:g}")
            found = table.assign(label=shown).pivot(index="rho", columns="label", values="value")
            assert_allclose(found[list(map(str, labels))], expected)


def test_a_list_follows_each_methods_own_labels_in_each_cell():
    def method(x, rho):
        return pd.Series(x, ["c", "L1", "s2"]) if rho else pd.Series(x[[0, 2]], ["c", "s2"])

    cube = run({"m": method}, truth=lambda rho: TRUE if rho else TRUE[::2])
    assert abs(to_table(ss.bias(cube))["value"]).max() < 2
    assert len(to_table(ss.bias(cube))) == 5


def test_a_selection_keeps_its_truth():
    cube = run({"m": lambda x: pd.Series(x, NAMES)}, truth=TRUE)
    expected = samples().mean(axis=1) - TRUE
    assert_allclose(ss.bias(select(cube, dim0="beta"))["value"].squeeze(), expected[:, 1])
    part = select(cube, dim0=["alpha", "rho"], method="m")
    for truth in (None, [30, 5], TRUE, dict(zip(NAMES, TRUE))):
        assert_allclose(ss.bias(part, truth=truth)["value"], expected[:, [2, 0]])


def test_a_dict_may_name_methods_or_an_output():
    expected = samples().mean(axis=1) - TRUE
    cube = run({"a": lambda x: x[0], "b": lambda x: x[1]}, truth={"b": -2, "a": 5})
    assert_allclose(ss.bias(cube)["value"], expected[:, :2])
    cube = run({"m": lambda x: dict(zip(NAMES, x))}, truth=dict(zip(NAMES, TRUE)))
    assert_allclose(ss.bias(cube, name="rho")["value"].squeeze(), expected[:, 0])


@pytest.mark.parametrize(
    ("truth", "shown"),
    [
        ([1, 2], "positions 0, 1$"),
        ([1, 2, 3, 4], "positions 0, 1, 2, 3$"),
        ({"a": 1, "b": 2, "c": 3}, "labels a, b, c$"),
        ({"rho": 1, "beta": 2, "Alpha": 3}, "labels rho, beta, Alpha$"),
        (np.eye(3), "positions"),
    ],
)
def test_a_mismatch_is_refused_with_both_sets_of_labels(truth, shown):
    methods = {"m": lambda x: pd.Series(x, NAMES)}
    message = f"labels rho, beta, alpha, and the truth has the {shown}"
    with pytest.raises(SimstudyError, match=message):
        ss.bias(run(methods), truth=truth)
    with pytest.raises(SimstudyError, match=message.replace("rho, beta, alpha", ".*", 1)[:45]):
        run(methods, truth=truth)


def test_a_list_is_refused_where_the_order_varies():
    for methods in (
        {"m": STYLES[-1][0]},
        {"a": lambda x: pd.Series(x, NAMES), "b": lambda x: pd.Series(x, NAMES)[::-1]},
    ):
        with pytest.raises(SimstudyError, match="more than one order"):
            ss.bias(run(methods), truth=TRUE)


def test_doubtful_truths_are_announced():
    with pytest.warns(MeasureWarning, match="alpha has no true value"):
        found = ss.bias(run({"m": lambda x: pd.Series(x, NAMES)}), truth={"beta": -2, "rho": 5})
    assert len(to_table(found)) == 4
    with pytest.warns(MeasureWarning, match="matched to it in that order"):
        found = ss.bias(run({"m": list}), truth=dict(zip(NAMES, TRUE)))
    assert_allclose(found["value"].squeeze(), samples().mean(axis=1) - TRUE)


def test_a_plain_number_counts_beside_named_outputs():
    methods = {
        "plain": lambda x: x[0],
        "named": lambda x: {"estimate": x[0], "se": 1},
        "series": lambda x: pd.Series({"se": 1, "estimate": x[0]}),
        "whole": lambda x: round(x[0] * 1e6),
    }
    cube = run(methods, truth=5)
    expected = samples()[..., 0].mean(axis=1)
    for found in (ss.bias(cube), ss.summarise(cube)["bias"]):
        assert_allclose(found["value"] + 5, np.outer(expected, [1, 1, 1, 1e6]), rtol=1e-6)
    assert not ss.paired_difference(cube, "plain", "series", "mse")["value"].any()

    methods = {
        "plain": lambda x: x[0] % 1,
        "named": lambda x: {"pvalue": x[0] % 1},
        "series": lambda x: pd.Series({"statistic": x[1], "pvalue": x[0] % 1}),
    }
    cube = run(methods)
    expected = (samples()[..., 0] % 1 <= 0.05).mean(axis=1)
    with pytest.warns(ss.measures.MeasureWarning, match="plain numbers of method 'plain'"):
        summary = ss.summarise(cube)
    for found in (ss.rejection_rate(cube), summary["rejection_rate"]):
        assert_allclose(found["value"], np.outer(expected, [1, 1, 1]))
    assert not ss.paired_difference(cube, "plain", "named", level=0.5)["value"].any()


def test_outputs_of_different_shapes_share_a_table():
    table = to_table(ss.mean(run({"one": lambda x: x[0], "all": lambda x: pd.Series(x, NAMES)})))
    assert table.query("rho == 0")[["method", "dim0"]].values.tolist() == [
        ["one", ""],
        *(["all", name] for name in NAMES),
    ]


@pytest.mark.filterwarnings("ignore::simstudy.FailureWarning")
def test_what_cannot_be_measured_is_named():
    methods = {
        "test": lambda x: {"pvalue": 0.5},
        "estimator": lambda x: {"estimate": x[0]},
        "large": lambda x: x[2],
        "verdict": lambda x: bool(x[0] > 5),
        "fragile": lambda x, rho: {"pvalue": 1 / rho},
    }
    cube = run(methods)
    with pytest.warns(MeasureWarning) as caught:
        assert set(to_table(ss.rejection_rate(cube))["method"]) == {"test", "fragile"}
    (message,) = (str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    for part in ("'estimator', which gives no p-value", "'large': the values are not", "'verdict'"):
        assert part in message
    assert "'fragile' in rho=0, where all replications failed" in message
    with pytest.warns(MeasureWarning, match="'fragile' in rho=0"):
        assert set(to_table(ss.summarise(cube))["method"]) == set(methods)


def test_a_summary_is_written_whatever_a_late_replication_returns(tmp_path):
    methods = {"good": lambda x: {"pvalue": 0.5}, "bad": lambda x: {"pvalue": abs(x[0] - 5)}}
    with pytest.warns(MeasureWarning, match="'bad': the values are not p-values"):
        Study(grid(rho=0), around_truth, methods).run(50, out=tmp_path)
    measures = pd.read_csv(tmp_path / "summary.csv")[["method", "measure"]]
    assert measures.values.tolist() == [["good", "rejection_rate"], ["bad", "mean_pvalue"]]


@pytest.mark.parametrize("style", [dict, pd.Series])
def test_unbounded_and_empty_sets_by_hand(style):
    sets = [(-INF, INF), (1, INF), (-INF, 2), (INF, -INF), (3, 1), (-1, 1), (-2, 2), (-3, -1)]

    @ss.batched
    def numbers(rng, size):
        return np.arange(size)

    methods = {
        "m": lambda i: style(dict(zip(["lower", "upper"], sets[i]))),
        "line": lambda i: {"lower": -INF, "upper": INF},
    }
    whole = run(methods, 8, [{}], numbers, truth=0, settings={"level": 0.9})
    cube = select(whole, method="m")
    assert ss.coverage(cube)["value"] == 4 / 8
    assert ss.miss_rate(cube, "below")["value"] == ss.miss_rate(cube, "above")["value"] == 1 / 8
    length = to_table(ss.interval_length(cube))[["value", "n_valid", "unbounded"]]
    assert length.values.tolist() == [[INF, 8, 3 / 8]]
    assert ss.interval_length(cube, "median")["value"] == 3
    assert ss.interval_length(whole, "median")["value"][0, 1] == INF
    assert to_table(ss.interval_score(cube))[["value", "n_valid"]].values.tolist() == [[INF, 8]]
    summary = ss.summarise(cube)
    assert [summary[name]["value"] for name in ("unbounded_share", "empty_share")] == [3 / 8, 2 / 8]
    difference = ss.paired_difference(whole, "m", "line", "mean_length")
    assert np.isnan(difference["value"]) and difference["n_valid"] == 8
    assert plot_zipper(cube).axes[0].get_title().endswith("covers 50.0%")


def test_one_infinite_limit_serves_all_labels():
    cube = run({"m": lambda x: {"lower": x - 1, "upper": INF}}, truth=TRUE)
    assert_allclose(ss.coverage(cube)["value"].squeeze(), (samples() - 1 <= TRUE).mean(axis=1))
