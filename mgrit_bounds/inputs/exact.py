"""Expressions as exact sympy objects, built node by node and never through `sympify` on text."""

from collections.abc import Callable
from fractions import Fraction

import sympy

from mgrit_bounds.inputs.expression import ROOT_VARIABLE, Symbolic

_MAX_BITS = 20_000
_MAX_NODES = 2000


class Exact:
    """The arithmetic of `Expression.evaluate` for sympy. Balls have vetted the expression."""

    def number(self, literal: str) -> Symbolic:
        value = Fraction(literal)
        return sympy.Rational(value.numerator, value.denominator)

    def divide(self, numerator: Symbolic, denominator: Symbolic) -> Symbolic:
        return numerator / denominator

    def power(self, base: Symbolic, exponent: Symbolic) -> Symbolic:
        return _manageable(base, abs(float(exponent)) if exponent.is_number else 1) ** exponent

    def call(self, function: str, *arguments: Symbolic) -> Symbolic:
        if function == "pi":
            return sympy.pi
        if function == "cbrt":
            return sympy.real_root(arguments[0], 3)
        return {"sqrt": sympy.sqrt, "sin": sympy.sin, "cos": sympy.cos}[function](*arguments)

    def root(self, polynomial: Callable[[Symbolic], Symbolic], guess: Symbolic) -> Symbolic:
        x = sympy.Symbol(ROOT_VARIABLE)
        whole = sympy.Poly(polynomial(x), x)
        if not (whole.domain.is_ZZ or whole.domain.is_QQ) or not guess.is_number:
            raise ArithmeticError("has a root of a polynomial whose coefficients are not rational")
        return min(whole.real_roots(), key=lambda root: abs(float(root) - float(guess)))

    def vetted(self, value: Symbolic) -> Symbolic:
        return _manageable(value)


def _manageable(value: Symbolic, copies: float = 1) -> Symbolic:
    """The value, unless a product of so many copies of it would be too long to write exactly."""
    bits = 0
    for count, node in enumerate(sympy.preorder_traversal(value)):
        bits += node.p.bit_length() + node.q.bit_length() if node.is_Rational else 0
        if count > _MAX_NODES or bits * copies > _MAX_BITS:
            raise OverflowError("is too long to write exactly")
    return value
