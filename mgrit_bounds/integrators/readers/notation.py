"""Entries as programs and papers spell them, rewritten for the one expression reader."""

import re
import unicodedata

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import FUNCTIONS, Expression, parse

NAME = r"[^\W\d][\w\u0302\u0303]*"
"""A variable's name. In Julia it may wear a hat or a tilde."""

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
} | {"ϑ": "theta", "ϵ": "epsilon", "ϕ": "phi"}
GREEK_NAMES = frozenset(_GREEK.values())
_SPELLED = str.maketrans(_GREEK | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True)))
_GREEK_LETTER = re.compile(rf"[{''.join(_GREEK)}][_0-9₀-₉]*")
_MODULE = re.compile(r"\b(?:np|jnp|numpy|math|sympy|sp|sym|mp|mpmath|fractions|torch|Base)\.")
_FRACTION = re.compile(r"\b(?:Fraction|Rational|Frac|frac|F|R|Q)\(([^(),]+),([^(),]+)\)")
_CONVERSION = re.compile(
    r"\b(?:convert\(\w+,|(?:Fraction|Rational|Integer|S|T2?|mpf|sym|vpa|double|big|BigFloat"
    r"|[Ff]loat(?:64)?)\()"
)
_OPERATORS = "+-–*/^×·⋅√"


def spelled(name: str) -> str:
    """A name with Greek letters written out, so that γ and gamma are one parameter."""
    return name.translate(_SPELLED)


def entry(text: str, origin: str) -> Expression:
    """An entry in the notation of MATLAB, Python, Julia or a paper."""
    text = _CONVERSION.sub("(", _FRACTION.sub(r"((\1)/(\2))", _MODULE.sub("", text)))
    text = re.sub(r"""["']([^"']*)["']""", r"(\1)", text)  # Fraction("1/3")
    text = re.sub(r"(?<![0-9])\.(?=[*/^])", "", text)  # MATLAB's ./
    text = re.sub(r"(?<=[0-9])_(?=[0-9]{3})|(?<=[0-9]{3})(?:…|\.\.\.)", "", text)
    # In γ(1 − γ) and βγ each letter is a factor, and no function or longer name.
    text = re.sub(rf"(?<![^\W\d]){_GREEK_LETTER.pattern}(?=\(|[α-ω])", r"(\g<0>)", text)
    return parse(spelled(text).strip(), origin, FUNCTIONS, implied=True)


def cells(line: str) -> list[tuple[int, str]]:
    """The entries that blanks separate, each with its position.

    As in MATLAB, `1 -2` is two entries, while `1 - 2` and `(1 -2)` are one.
    """
    spans: list[list[int]] = []
    depth, last = 0, ""
    for word in re.finditer(r"\S+", line):
        text = word[0]
        binary = text in "+-–" or text.startswith(("*", "/", "^", "×", "·", "⋅", ".*", "./", ".^"))
        if spans and (depth > 0 or binary or last in _OPERATORS):
            spans[-1][1] = word.end()
        else:
            spans.append(list(word.span()))
        depth, last = depth + text.count("(") - text.count(")"), text[-1]
    return [(start, line[start:end]) for start, end in spans]


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """The parts of a text between the separators that no bracket encloses."""
    parts, start, depth = [], 0, 0
    for mark in re.finditer(rf"[][(){{}}{separators}]", text):
        if mark[0] in "([{":
            depth += 1
        elif mark[0] in ")]}":
            depth = max(depth - 1, 0)
        elif not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def definitions(text: str, origin: str) -> dict[str, str | InputError]:
    """The parameters that prose defines, as in "where γ = 1 − √2/2 ≈ 0.29 and δ = 1 − γ."."""
    found: dict[str, str | InputError] = {}
    text = re.sub(r"(?<=[-+*/=])[ \t]*\n|\n[ \t]*(?=[-+*/])", " ", text)  # a broken formula
    for clause in split_outside_brackets(re.sub(r"\b(?:and|with|where)\b", ",", text), ",;\n"):
        left, *values = re.split(r":?=|≈", clause)
        if values and (match := re.fullmatch(NAME, ["", *left.split()][-1])):
            name, value = spelled(match[0]), values[0].strip().rstrip(".")
            found[name] = value if found.get(name, value) == value else set_twice(name, origin)
    return found


def set_twice(name: str, origin: str) -> InputError:
    """The error for a variable that has two values."""
    return InputError(f"{origin}: {name} is set more than once. Keep one tableau in the file.")
