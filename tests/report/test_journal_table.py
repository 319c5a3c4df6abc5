"""What a journal table shows, read back from each of its forms."""

import re
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from simstudy import SimstudyError, Study, bias, coverage, grid, interval_length, to_table
from simstudy.report import journal_table
from simstudy.report.tables.symbols import readable

HOSTILE = ["=1+1", "#N/A", "<b>x</b> & y", "a|b *c* [d](e)", r"$\alpha$ 5%", "x\ny\x07"]


def draw(rng, n, shift):
    return shift + rng.standard_normal(n)


def normal(y):
    reach = 1.96 / np.sqrt(len(y))
    return {"estimate": y.mean(), "lower": y.mean() - reach, "upper": y.mean() + reach}


def fragile(y):
    if len(y) == 5 or y[0] > 1:
        raise ArithmeticError("no convergence")
    return normal(y) | ({"upper": np.inf} if y[1] > 1 else {})


@pytest.fixture(scope="module")
def cube():
    methods = {"normal": normal, "fragile": fragile}
    study = Study(grid(n=[20, 5], shift=[0.0, 0.5]), draw, methods, truth=lambda n, shift: 0.0)
    with pytest.warns(match="replications failed"):
        return study.run(100, seed=1, jobs=1)


def cells(table):
    lines = [line for line in table.to_markdown().splitlines() if line.startswith("|")]
    return [[x.strip() for x in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def sheet(table, folder):
    table.save(folder / "t.xlsx")
    return openpyxl.load_workbook(folder / "t.xlsx").active


def test_every_value_stands_under_its_own_heads():
    index = pd.MultiIndex.from_product([[2, 1]] * 5, names=list("abcde"))
    values = [float("".join(map(str, levels))) for levels in index]
    long = pd.DataFrame({"value": values}, index).sample(frac=1, random_state=0)
    table = journal_table(long, panels="a", rows=["b", "c"], columns=["d", "e"], digits=0)
    heads, _, *body = cells(table)
    seen = []
    for outer, c, *numbers in body:
        if outer.startswith("**"):
            a = outer[-3]
            continue
        if outer:
            b = outer
        assert numbers == [a + b + c + "".join(re.findall(r"\d", head)) for head in heads[2:]]
        seen += numbers
    assert sorted(map(float, seen)) == sorted(values)
    assert r"\cmidrule(lr){3-4}\cmidrule(lr){5-6}" in table.to_latex()
    assert table.to_html().count('colspan="2"') == 2


def test_measures_have_their_own_units(cube):
    y = cube.sel({"method": "normal", "n": 20, "shift": 0.5})
    measures = {"bias": bias(y), "coverage": coverage(y)}
    table = journal_table(measures, percent={"coverage": True}, digits={"bias": 2})
    estimates, rate = y["estimate"].to_numpy(), float((y["lower"] <= 0).mean())
    assert cells(table)[2:] == [
        [f"{estimates.mean():.2f}", f"{100 * rate:.1f}"],
        [f"({estimates.std(ddof=1) / 10:.2f})", f"({10 * np.sqrt(rate * (1 - rate)):.1f})"],
    ]
    assert "shift = 0.5." in repr(table)
    assert "coverage: in percent" in repr(table)


@pytest.mark.filterwarnings("ignore:.*leaves out")
def test_failures_and_unbounded_sets_are_shown(cube):
    table = journal_table(interval_length(cube), errors=None)
    heads, _, *body = cells(table)
    assert heads == ["n", "shift", "normal", "fragile"]
    own = cube.sel({"method": "fragile", "n": 20, "shift": 0.0})
    valid = int((own["status"] == 0).sum())
    share = 100 * int(np.isinf(own["upper"]).sum()) / valid
    assert [row[3] for row in body[:3]] == ["∞", f"[{valid}]", f"{{{share:.0f}%}}"]
    assert [row[3] for row in body[-2:]] == ["–", "–"]
    lost = journal_table(coverage(cube.sel(n=5)))
    assert [row[-1] for row in cells(lost)[::2]] == ["fragile", "–", "–"]


def test_a_long_table_gives_the_same_as_the_measure(cube):
    found = bias(cube.sel(n=[20]))
    assert journal_table(to_table(found)).to_latex() == journal_table(found).to_latex()


def test_a_design_that_is_no_grid():
    design = [{"n": 9, "shift": 0.0}, {"n": 4, "shift": 3.0}]
    run = Study(design, draw, {"normal": normal}, truth=lambda n, shift: 0.0).run(5, seed=1, jobs=1)
    shown = cells(journal_table(bias(run), errors=None))
    means = run["estimate"].mean("rep").to_numpy().ravel()
    assert [row[:2] for row in shown[2:]] == [["9", "0"], ["4", "3"]]
    assert [float(row[2].replace("−", "-")) for row in shown[2:]] == pytest.approx(means, abs=5e-4)


@pytest.mark.parametrize(
    ("rate", "count", "marked"),
    # At 1,000 replications the band is 0.95 ± 0.0135. Twenty hits in twenty are no surprise.
    [(0.936, 1000, 1), (0.937, 1000, 0), (0.963, 1000, 0), (0.964, 1000, 1), (1.0, 20, 0)],
)
def test_rates_are_marked_by_their_error_at_the_nominal_level(rate, count, marked):
    error = np.sqrt(rate * (1 - rate) / count)
    measure = xr.Dataset({"value": rate, "mcse": error, "n_valid": count})
    assert cells(journal_table(measure, nominal=0.95, percent=True))[2][0].count("*") == marked


def test_other_values_are_marked_by_their_own_error_and_the_note_rounds_up():
    long = pd.DataFrame({"k": [1, 2], "value": 0.9, "mcse": [0.0301, 0.02], "n_valid": 1000})
    table = journal_table(long, nominal=0.95, errors="note")
    assert cells(table)[2:] == [["1", "0.900"], ["2", r"0.900\*"]]
    assert "at most 0.031" in repr(table)


def test_large_numbers_give_up_decimals_unless_digits_are_given():
    long = pd.DataFrame({"k": range(4), "value": [12.3456, 123.456, -12345.6, 123456.0]})
    shown = [row[1] for row in cells(journal_table(long))[2:]]
    assert shown == ["12.346", "123.46", "−12346", "1.23e+05"]
    assert cells(journal_table(long, digits=3))[-1][1] == "123456.000"


def test_numbers_stay_numbers_in_excel(tmp_path):
    long = pd.DataFrame({"method": ["a"], "value": [0.123456], "mcse": [0.001]})
    found = sheet(journal_table(long, percent=True, nominal=0.05), tmp_path)
    assert found["A2"].value == pytest.approx(12.3456)
    assert found["A3"].value == pytest.approx(0.1)
    assert [found[at].number_format for at in ("A2", "A3")] == ['0.0"*"', '"("0.0")"']


def test_names_from_data_stay_text(tmp_path):
    table = journal_table(pd.DataFrame({"k": HOSTILE, "value": 1.0}), math=True, caption="=A1")
    expected = [*HOSTILE[:-1], "x y "]
    column = sheet(table, tmp_path)["A"]
    assert [cell.value for cell in column] == ["=A1", "k", *expected, None][: len(column)]
    assert {cell.data_type for cell in column if cell.value} == {"s"}
    assert list(map(unescape, re.findall('"row">([^<]*)</th>', table.to_html()))) == expected
    assert r"\$\textbackslash{}alpha\$ 5\%" in table.to_latex()

    from markdown_it import MarkdownIt

    rendered = MarkdownIt().enable("table").render(table.to_markdown())
    stubs = re.findall('left">([^<]*)</td>', rendered)
    assert list(map(unescape, stubs)) == [text.strip() for text in expected]


def test_mathematics_only_where_asked_for():
    long = pd.DataFrame({"rho": [0.5, 1.0], "value": 1.0})
    labels = {"rho": r"$|\rho_1|$", ("rho", 1): "unit root"}
    table = journal_table(long, labels=labels, math=True, note=r"In \$.")
    assert r"$|\rho_1|$ &" in table.to_latex()
    assert ">|ρ₁|<" in table.to_html()
    assert "In $." in table.to_html()
    assert [row[0] for row in cells(table)[::3]] == [r"$\vert \rho_1\vert$", "unit root"]
    assert r"\rho" not in journal_table(long, labels=labels).to_latex()


@pytest.mark.parametrize(
    ("formula", "text"),
    [(r"\hat\beta_{t-1}", "β̂ₜ₋₁"), (r"\chi^2", "χ²"), (r"\frac{a}{b}_{q}", r"\frac{a}{b}_{q}")],
)
def test_formulas_in_unicode(formula, text):
    assert readable(formula) == text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rows": "size"}, "unknown factor 'size'"),
        ({"rows": "k", "columns": "k"}, "placed twice"),
        ({"rows": "k", "columns": []}, "no place for measure"),
        ({"nominal": 0.95}, "whose level is nominal"),
        ({"nominal": {"a": 95}}, "between 0 and 1"),
        ({"nominal": {"a": 0.95}}, "marks need Monte Carlo errors"),
        ({"digits": {"c": 2}}, "unknown measure 'c'"),
        ({"digits": -1}, "whole number"),
        ({"errors": "none"}, "unknown errors"),
        ({"caption": "$5", "math": True}, "without a partner"),
    ],
)
def test_bad_options_are_refused(options, cause):
    long = pd.DataFrame({"k": [1, 2], "value": 0.5})
    with pytest.raises(SimstudyError, match=cause):
        journal_table({"a": long, "b": long}, **options)


def test_bad_tables_and_files_are_refused(cube, tmp_path):
    with pytest.raises(SimstudyError, match="result of a measure"):
        journal_table(cube)
    with pytest.raises(SimstudyError, match="same factors"):
        journal_table(pd.DataFrame({"k": [1, 1], "value": [1.0, 2.0]}))
    with pytest.raises(SimstudyError, match="no valid replication"):
        journal_table(pd.DataFrame({"value": np.array([])}))
    with pytest.raises(SimstudyError, match="unknown suffix"):
        journal_table(pd.DataFrame({"value": [1.0]})).save(tmp_path / "t.docx")


def notes(table):
    return " ".join(repr(table).partition("Notes:")[2].split())


@pytest.mark.parametrize("places", [{}, {"rows": "n", "columns": "measure"}])
def test_selections_from_one_measure_make_one_table(cube, places):
    own = cube.sel({"method": "normal"})
    found = bias(own)
    table = journal_table({"Null": found.sel(shift=0), "Other": found.sel(shift=0.5)}, **places)
    heads, _, *body = cells(table)
    assert heads == ["n", "Null", "Other"]
    shown = [[float(x.replace("−", "-")) for x in row[1:]] for row in body[::2]]
    np.testing.assert_allclose(shown, own["estimate"].mean("rep"), atol=5e-4)
    assert "Null: shift = 0. Other: shift = 0.5." in notes(table)
    with pytest.raises(SimstudyError, match="no place for shift"):
        journal_table({"Null": found.sel(shift=0), "All": found}, rows="n", columns="measure")


@pytest.mark.parametrize(
    ("values", "errors", "options", "expected"),
    [
        ([-0.00042, 0.00007], [5e-5, 1e-5], {"nominal": 0}, "−0.00042* 0.00007*"),
        ([-0.00042, 0.00007], np.nan, {}, "−0.00042 0.00007"),
        ([0.5, 0.00007, 0.00007], [0.01, 1e-5, 0.01], {}, "0.500 0.00007 0.000"),
        ([-0.00042, 0.0001], [5e-5, 1], {"nominal": 0, "digits": 2}, "−0.0004* 0.00"),
        ([3e-12, -2e-13], 1e-14, {"nominal": 0}, "3.00e−12* −2.00e−13*"),
        ([0.5, 3e-12], 1e-14, {"nominal": 0}, "0.500* 3.00e−12*"),
        ([1.00003, 1.2], 1e-6, {"nominal": 1}, "1.00003* 1.200*"),
        ([0, 0.0002, 0.3], 1e-4, {"nominal": 0.05, "percent": True}, "0.0* 0.02* 30.0*"),
    ],
)
def test_small_numbers_are_not_shown_as_zero(values, errors, options, expected):
    long = pd.DataFrame({"k": range(len(values)), "value": values, "mcse": errors})
    shown = [row[1] for row in cells(journal_table(long, errors="note", **options))[2:]]
    assert " ".join(shown).replace("\\", "") == expected


def test_the_note_gives_the_error_behind_the_marks():
    rates = np.array([0.935, 0.963])
    long = pd.DataFrame({"k": [1, 2], "value": rates, "n_valid": 1000})

    def note(errors):
        return notes(journal_table(long.assign(mcse=errors), nominal=0.95, percent=True))

    own = np.sqrt(rates * (1 - rates) / 1000)
    # 100 √(0.95 × 0.05 / 1000) = 0.689
    assert "at the nominal level (0.689 for 1,000 replications) and not at the rate" in note(own)
    assert "nominal" not in note(0.02)
    assert "as they are elsewhere" in note([own[0], 0.02])
    unknown = long.drop(columns="n_valid").assign(mcse=[0.01, np.nan])
    assert "error is unknown has no mark" in notes(journal_table(unknown, nominal=0))
