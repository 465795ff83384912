"""Mathematical characters, spelt for ASCII terminals and for LaTeX."""

import re
import unicodedata

from mgrit_bounds.render.cells import printable

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi "
    "Omega vartheta phi"
)
_GREEK = dict(zip("αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΦΨΩϑϕ", _GREEK_NAMES.split(), strict=True))
# Each character in ASCII and in math-mode LaTeX.
_MATH = {
    letter: (name.removeprefix("var"), name if name == "o" else f"\\{name}")
    for letter, name in _GREEK.items()
} | {
    "∞": ("inf", r"\infty"),
    "−": ("-", "-"),
    "≤": ("<=", r"\le"),
    "≥": (">=", r"\ge"),
    "≠": ("!=", r"\ne"),
    "≈": ("~", r"\approx"),
    "±": ("+-", r"\pm"),
    "×": ("x", r"\times"),
    "·": ("*", r"\cdot"),
    "→": ("->", r"\to"),
    "√": ("sqrt", r"\surd"),
    "∈": ("in", r"\in"),
    "‖": ("||", r"\|"),
    "°": (" deg", r"^\circ"),
    "†": ("+", r"^\dagger"),
    "′": ("'", "'"),
    "|": ("|", "|"),
    "<": ("<", "<"),
    ">": (">", ">"),
}
_PUNCTUATION = {"–": "-", "—": "-", "…": "...", "‘": "'", "’": "'", "“": '"', "”": '"', "ß": "ss"}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵏᵖᵀ", "0123456789+-nkpT")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SCRIPTS = "(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵏᵖᵀ]+)|(?P<lowered>[₀-₉]+)"
_LATEX_TEXT = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    "–": "--",
    "—": "---",
}
_LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True)
)


def in_ascii(text: str) -> str:
    """One line of text for a terminal that cannot show anything else."""
    return re.sub(rf"{_SCRIPTS}|[^\x00-\x7f]", _ascii_piece, printable(text))


def in_latex(text: str) -> str:
    """One line of text that pdfLaTeX prints as it stands, and never obeys."""
    pattern = rf"φ_(?P<relax>F(?:CF)*)|{_SCRIPTS}|[^\w .,]|[^\x00-\x7f]|_"
    return re.sub(pattern, _latex_piece, printable(text))


def _ascii_piece(match: re.Match[str]) -> str:
    piece = match[0]
    if match["raised"]:
        return "^" + piece.translate(_RAISED)
    if match["lowered"]:
        return piece.translate(_LOWERED)
    if piece in _MATH:
        return _MATH[piece][0]
    base = unicodedata.normalize("NFKD", piece).encode("ascii", "ignore").decode()
    return _PUNCTUATION.get(piece, base or "?")


def _latex_piece(match: re.Match[str]) -> str:
    piece = match[0]
    if match["relax"]:
        return rf"$\varphi_{{\mathrm{{{match['relax']}}}}}$"
    if match["raised"]:
        return f"$^{{{piece.translate(_RAISED)}}}$"
    if match["lowered"]:
        return f"$_{{{piece.translate(_LOWERED)}}}$"
    if piece in _MATH:
        return f"${_MATH[piece][1]}$"
    letter, *accents = list(unicodedata.normalize("NFD", piece))
    if letter.isascii() and letter.isalpha() and accents and accents[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[accents[0]]}{{{letter}}}"
    return _LATEX_TEXT.get(piece) or "".join(_LATEX_TEXT.get(c, c) for c in in_ascii(piece))
