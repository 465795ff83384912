"""Sympy expressions as text that sympy reads back, and as formulas for people."""

import builtins
import keyword
import math

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.symbolic import z
from mgrit_bounds.studies.result import Formula

_STATED_DEGREE = 16
_STATED_LENGTH = 400
"""A longer polynomial is left to the rows."""


class _Ascending:
    """Sums in rising powers of z, as stability functions are written."""

    def _as_ordered_terms(self, total: Symbolic, order: Symbolic = None) -> list[Symbolic]:
        if total.has(z, sympy.CRootOf):
            return sorted(total.args, key=_rank)
        terms = list(total.as_ordered_terms())
        return sorted(terms, key=_rank) if len(terms) == 2 else terms


class _Readable(_Ascending, StrPrinter):  # type: ignore[misc]
    """To `sympify`, a bare gamma would be the gamma function."""

    def _print_Symbol(self, symbol: Symbolic) -> str:
        name = symbol.name
        taken = hasattr(sympy, name) or hasattr(builtins, name) or keyword.iskeyword(name)
        return f"Symbol({name!r})" if taken else str(name)


class _Plain(_Ascending, StrPrinter):  # type: ignore[misc]
    def _print_Abs(self, value: Symbolic) -> str:
        return f"|{self._print(value.args[0])}|"

    def _print_Infinity(self, value: Symbolic) -> str:
        return "∞"

    def _print_ImaginaryUnit(self, value: Symbolic) -> str:
        return "i"

    def _print_Piecewise(self, cases: Symbolic) -> str:
        *first, (last, _) = cases.args
        parts = [f"{self._print(value)} if {self._condition(test)}" for value, test in first]
        return ", ".join([*parts, f"else {self._print(last)}"])

    def _condition(self, test: Symbolic) -> str:
        return "k is odd" if test.has(sympy.Mod) else str(self._print(test))


class _Typeset(_Ascending, LatexPrinter):  # type: ignore[misc]
    def _print_Piecewise(self, cases: Symbolic) -> str:
        """In one line, because the cases environment needs a package."""
        *first, (last, _) = cases.args
        parts = [
            rf"{self._print(value)}\ \mathrm{{if}}\ "
            + (r"k\ \mathrm{is\ odd}" if test.has(sympy.Mod) else self._print(test))
            for value, test in first
        ]
        return r",\ ".join([*parts, rf"\mathrm{{else}}\ {self._print(last)}"])


def readable(value: Symbolic) -> str | None:
    """Text for `sympy.sympify`."""
    # Sympy's own order would evaluate each root that it meets, which takes long.
    return None if value is None else str(_Readable({"order": "none"}).doprint(value))


def formula(value: Symbolic) -> Formula:
    """An expression for the terminal and for LaTeX."""
    return Formula(_Plain().doprint(value).replace("**", "^"), _Typeset().doprint(value))


def words(text: str) -> Formula:
    """Words of our own, to stand among formulas."""
    return Formula(text, r"\mathrm{" + text.replace(" ", r"\ ") + "}")


def joined(*parts: Formula) -> Formula:
    """Formulas one after another."""
    return Formula("".join(p.text for p in parts), " ".join(p.latex for p in parts))


def decimal(value: float, digits: int = 10) -> Formula:
    """A float as a formula."""
    text = f"{value:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    latex = rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else text
    return Formula(text.replace("inf", "∞"), latex.replace("inf", r"\infty"))


def stated(polynomial: Symbolic, degree: int) -> Formula:
    """A polynomial if it is short enough to read, and otherwise its degree."""
    if degree <= _STATED_DEGREE and len((written := formula(polynomial)).text) <= _STATED_LENGTH:
        return written
    return words(f"a polynomial of degree {degree} (see the JSON row)")


def _rank(term: Symbolic) -> tuple[float, bool]:
    """The power of z in a term, and then whether it is negative."""
    power = 0.0
    for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(term)):
        monomial = z in (base, *base.args) and not base.is_Add and exponent.is_Integer
        power += int(exponent) if monomial else math.inf if base.has(z) else 0
    return power, bool(term.as_coeff_Mul()[0] < 0)
