import shutil
import subprocess

import pandas as pd
import pytest

from simstudy.report import latex_table
from simstudy.report.tables import symbols

GREEK = "".join(chr(c) for c in range(0x391, 0x3CF) if c != 0x3A2) + "ϵϑϰϖϱϕϐϒϴµΆΈΉΊΌΎΏΐ\u2126"
CYRILLIC = "".join(map(chr, range(0x410, 0x450))) + "ЁёЄєІіЇїЎўЂђЈјЉљЊњЋћЏџЃѓЌќЅѕ№«»"
SCRIPTS = "x⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀ y₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₜᵢⱼₖₙᵦ σ²ₜ β′′ ²\u0302"
ACCENTED = (
    "β\u0302 σ\u0302² x\u0304 y\u0304 y\u0303 θ\u0303\u0302 e\u0301 ŷ v\u20d7 ℝ 𝛽 ⅓ ½ ế о\u0301"
)
SIGNS = "".join(symbols.MATH)
LATIN = "".join(map(chr, range(0xA1, 0x180))) + "ȘșȚț‐‑‒–—―‘’“”†‡•…‰€™‚„‹›"


def compiled(folder, table, preamble=""):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    start = r"\documentclass{article}\usepackage{booktabs}" + preamble
    body = "\\begin{document}\\listoftables\n" + table + r"\end{document}"
    (folder / "d.tex").write_text(start + body, "utf-8")
    for _ in range(2):  # the second pass reads the caption back
        command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "d.tex"]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = (folder / "d.log").read_text("latin-1").splitlines()
    return [line for line in log if line.startswith(("!", "Missing character"))]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("Δy", r"$\Delta$y"),
        ("φ ϕ Ρ", r"$\varphi$ $\phi$ $\mathrm{P}$"),
        ("χ²", r"$\chi$$^2$"),
        ("yₜ₋₁", "y$_{t - 1}$"),
        ("β\u0302", r"$\hat{\beta}$"),
        ("ρ ≤ 1", r"$\rho$ $\leq$ 1"),
        ("1⅓", r"1$\frac{1}{3}$"),
        ("é_1", r"é\_1"),
        ("тс", r"\mbox{\font\nullfont=wncyr10 at 1em\nullfont\char116\kern0pt\char115}"),
    ],
)
def test_cells_headers_and_captions_are_translated(text, latex):
    table = pd.DataFrame({text: [text]}, index=[text])
    assert latex_table(table, caption=text).count(latex) == 4


def test_greek_cyrillic_and_signs_compile_with_booktabs_alone(tmp_path):
    texts = [GREEK, CYRILLIC, SCRIPTS, ACCENTED, SIGNS]
    table = latex_table(pd.DataFrame({text: [text] for text in texts}), caption=" ".join(texts))
    assert not table.startswith("%")
    assert compiled(tmp_path, table) == []


def test_a_comment_names_exactly_the_characters_that_need_more(tmp_path):
    first, second, *_ = latex_table(pd.DataFrame({"ą é": ["円 ґ β"]})).splitlines()
    assert first == r"% The characters ą need \usepackage[T1]{fontenc}."
    assert second.startswith("% The characters 円 ґ need XeLaTeX")
    unremarked = [char for char in LATIN if not symbols.requirements(symbols.escape(char))]
    assert compiled(tmp_path, latex_table(pd.DataFrame({"a": unremarked}))) == []
