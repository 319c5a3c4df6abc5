"""Users' text as LaTeX that pdflatex sets without any package."""

import itertools
import re
import unicodedata


def _pairs(table: str) -> dict[str, str]:
    return {entry[0]: entry[1:] for entry in table.split()}


_TEXT = (
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # at the start of a row they would extend the line break
    | dict.fromkeys("\n\r\t\u2002\u2003", " ")
    | dict.fromkeys("\u2009\u202f", r"\,")
    | dict.fromkeys("\u200b\ufe0f\ufeff", "")
)
MATH = _pairs(r"""
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu
    ν\nu ξ\xi οo π\pi ρ\rho ς\varsigma σ\sigma τ\tau υ\upsilon φ\varphi χ\chi ψ\psi ω\omega
    ϵ\epsilon ϑ\vartheta ϰ\kappa ϖ\varpi ϱ\varrho ϕ\phi ϐ\beta µ\mu ϒ\Upsilon ϴ\Theta ∆\Delta
    Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega
    −- ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot ∗\ast ∘\circ ∙\bullet ⊗\otimes ⊕\oplus ⊙\odot ∕/ ⁄/
    ≤\leq ≥\geq ⩽\leq ⩾\geq ≠\neq ≈\approx ≃\simeq ≅\cong ≡\equiv ∼\sim ∝\propto ≪\ll ≫\gg ≔:=
    ∈\in ∉\notin ∋\ni ⊂\subset ⊃\supset ⊆\subseteq ⊇\supseteq ∪\cup ∩\cap ∅\emptyset ∖\setminus
    ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee ⊥\perp ⟂\perp ⊤\top ∥\parallel ‖\| ∣\mid ≺\prec ≻\succ
    ∞\infty ∂\partial ∇\nabla ∑\sum ∏\prod ∫\int √\surd ℓ\ell ℏ\hbar ℜ\Re ℑ\Im ⋆\star ⋯\cdots
    →\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow ↦\mapsto ⟶\longrightarrow
    ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ↗\nearrow ↘\searrow ′{}' ″{}'' ‴{}'''
    ⟨\langle ⟩\rangle ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil °{}^\circ
""") | {greek: rf"\mathrm{{{like}}}" for greek, like in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧϜ", "ABEZHIKMNOPTXF")}
_ACCENTS = _pairs(
    "\u0300grave \u0301acute \u0302hat \u0303tilde \u0304bar \u0305overline \u0306breve \u0307dot "
    "\u0308ddot \u030amathring \u030ccheck \u0332underline \u0342tilde \u20d7vec"
)
# Slots in wncyr10, the Cyrillic font of the AMS, which is part of every LaTeX installation.
_CYRILLIC = {
    letter: rf"\char{slot}"
    for first, letters in {
        0: "ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя",
        60: "«",
        62: "»",
        65: "АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ",
        94: "ЬЪ",
        97: "абцдефгхијклмнопчрстувщшыз",
        125: "№ьъ",
    }.items()
    for slot, letter in enumerate(letters, first)
} | _pairs(r"""
    Ї\accent32\char4 ї\accent32\char61 Ў\accent64\char85 ў\accent64\char117
    Ѓ\accent38\char71 ѓ\accent38\char103 Ќ\accent38\char75 ќ\accent38\char107
""")
# What LaTeX reads by itself, and the Latin letters among it that its default encoding lacks.
_NATIVE = re.compile("[ -~\xa0-\u017fȘșȚț‐-―‘’“”†‡•…‰€™]")
_NEED_T1 = "ÐÞðþĄąĐđĘęĮįŊŋŲų‚„‹›"
_NOT_NATIVE = "ĦħĸĿŀŉŦŧſ"
_CLUSTER = re.compile(f".[{''.join(_ACCENTS)}]*", re.DOTALL)


def escape(text: str) -> str:
    """LaTeX that prints ``text``. Characters that need more than pdflatex stay as they are."""
    clusters = _CLUSTER.findall(unicodedata.normalize("NFC", text))
    return "".join(_run(kind, list(run)) for kind, run in itertools.groupby(clusters, _kind))


def requirements(latex: str) -> list[str]:
    """Comments that say what a document needs for the characters that ``escape`` left."""
    left = [char for char in dict.fromkeys(latex) if not char.isascii()]
    latin = [char for char in left if char in _NEED_T1]
    others = [char for char in left if char not in latin and not _is_native(char)]
    needs = {
        r"\usepackage[T1]{fontenc}": latin,
        "XeLaTeX or LuaLaTeX, and a font that has them": others,
    }
    return [f"% The characters {' '.join(x)} need {need}." for need, x in needs.items() if x]


def _is_native(char: str) -> bool:
    return bool(_NATIVE.fullmatch(char)) and char not in _NOT_NATIVE


def _kind(cluster: str) -> str:
    if cluster[0] in _CYRILLIC:
        return "cyrillic"
    tag = unicodedata.decomposition(cluster[0]).partition(" ")[0]
    if tag in ("<super>", "<sub>") and cluster not in "ªº™" and _formula(cluster):
        return tag
    plain = cluster in _TEXT or (_is_native(cluster) and cluster not in MATH)
    return "math" if not plain and _formula(cluster) else "text"


def _run(kind: str, clusters: list[str]) -> str:
    if kind == "text":
        return "".join(_TEXT.get(char, char) for char in "".join(clusters))
    if kind == "cyrillic":
        # The kerns stop the font's ligatures, which would turn тс into ц. Borrowing the name
        # \nullfont within a group needs no definition, so it also works in a list of tables.
        letters = r"\kern0pt".join(map(_cyrillic, clusters))
        return rf"\mbox{{\font\nullfont=wncyr10 at 1em\nullfont{letters}}}"
    formula = " ".join(_formula(cluster) or "" for cluster in clusters)
    if kind == "math":
        return f"${formula}$"
    script = "^" if kind == "<super>" else "_"
    return f"${script}{formula}$" if len(formula) == 1 else f"${script}{{{formula}}}$"


def _cyrillic(cluster: str) -> str:
    letter = _CYRILLIC[cluster[0]]
    marks = cluster[1:]
    return rf"\accent38{letter}" if marks == "\u0301" else letter + marks


def _formula(cluster: str) -> str | None:
    """A character and its accents in math mode, if it can be set there."""
    base, *marks = list(cluster)
    if base not in MATH:
        base, *marks = list(unicodedata.normalize("NFD", cluster))
    if base in MATH or (base.isascii() and base.isalnum()) or base in "+=()":
        formula = MATH.get(base, base)
    elif (simple := unicodedata.normalize("NFKC", base)) != base:  # such as ₜ, ℝ, 𝛽 and ⅓
        parts = [_formula(char) for char in simple]
        if not all(parts):
            return None
        formula = " ".join(filter(None, parts))
        if "⁄" in simple:  # 1⅓ must not read 11/3
            formula = r"\frac{{{}}}{{{}}}".format(*simple.split("⁄"))
        if "DOUBLE-STRUCK" in unicodedata.name(base):
            formula = rf"\mathbf{{{formula}}}"
    else:
        return None
    for mark in marks:
        if mark not in _ACCENTS:
            return None
        formula = rf"\{_ACCENTS[mark]}{{{formula}}}"
    return formula


_COMMANDS = {latex: char for char, latex in reversed(MATH.items())} | {
    r"\le": "≤",
    r"\ge": "≥",
    r"\ne": "≠",
    r"\to": "→",
}
_MARKS = {name: mark for mark, name in reversed(_ACCENTS.items())}
_SCRIPTS = {
    "^": dict(zip("0123456789+-=()abcdhijkmnpt*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈʰⁱʲᵏᵐⁿᵖᵗ*")),
    "_": dict(zip("0123456789+-=()aehijkmnpst", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₘₙₚₛₜ")),
}
_ARGUMENT = r"\s*(?:\{([^{}]*)\}|([^\s{}\\]))"


def readable(formula: str) -> str:
    """A formula in Unicode, for where TeX cannot set it. What has no such form stays as typed."""

    def accent(match: re.Match[str]) -> str:
        base = match[2] or match[3] or ""
        return base + _MARKS[match[1]] if len(base) == 1 else match[0]

    def script(match: re.Match[str]) -> str:
        small = _SCRIPTS[match[1]]
        chars = match[2] or match[3] or ""
        return "".join(map(small.__getitem__, chars)) if set(chars) <= set(small) else match[0]

    text = re.sub(r"\\[A-Za-z]+", lambda match: _COMMANDS.get(match[0], match[0]), formula)
    text = re.sub(r"\\(?:math(?:rm|it|bf)|text|operatorname)\{([^{}]*)\}", r"\1", text)
    text = re.sub(rf"\\({'|'.join(_MARKS)})(?![A-Za-z]){_ARGUMENT}", accent, text)
    text = re.sub(rf"([_^]){_ARGUMENT}", script, text)
    return re.sub(r"\\[,; ]", " ", text).replace(r"\%", "%")
