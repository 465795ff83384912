"""φ on an axis, cancelled and in factors."""

import sympy

from mgrit_bounds.inputs.balls import roots
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.algebra.field import ONE, Element, Z
from mgrit_bounds.theory.exact.closed_form.product import Product
from mgrit_bounds.theory.exact.closed_form.rational_bound import RationalBound
from mgrit_bounds.theory.exact.closed_form.writer import Writer


def factored_phi(bound: RationalBound, writer: Writer, t: Symbolic) -> Symbolic:
    """φ as a function of t = |z|, with an absolute value only where a sign changes."""
    error, coarse = bound.error, bound.coarse
    if bound.imaginary:
        return _root(error, writer, t) / (1 - _root(coarse, writer, t))
    if any(n % 2 and _has_positive_root(coarse, factor) for factor, n in coarse.factors):
        poles = Product(coarse.field, ONE, tuple((f, -n) for f, n in coarse.factors if n < 0))
        top, one, size = (_modulus(p, writer, t) for p in (error * poles, poles, coarse * poles))
        return top / (one - size)
    # 1 − Ψ is positive wherever the formula holds.
    return _modulus(error, writer, t) / _modulus(bound.margin(1), writer, t, signed=True)


def _has_positive_root(product: Product, factor: Element) -> bool:
    return any(root.imag == 0 and root.real > 0 for root in roots(product.field.balls(factor)))


def _modulus(product: Product, writer: Writer, t: Symbolic, signed: bool = False) -> Symbolic:
    """|product| for t > 0; with `signed`, only its constant is made positive."""
    parts = [writer.number(product.constant * product.field.sign(product.constant))]
    for factor, n in product.factors:
        written = writer.polynomial(factor, t)
        bars = n % 2 and not signed and _has_positive_root(product, factor)
        parts.append((sympy.Abs(written, evaluate=False) if bars else written) ** n)
    return sympy.Mul(*parts)


def _root(product: Product, writer: Writer, t: Symbolic) -> Symbolic:
    """The square root of a product in t² that is never negative."""
    outside, inside = [sympy.sqrt(writer.number(product.constant))], []
    for factor, n in product.factors:
        written = writer.polynomial(factor, t**2)
        if factor == Z:
            outside.append(t**n)
        elif _has_positive_root(product, factor):
            inside.append(written**n)
        else:
            outside.append(written ** sympy.Rational(n, 2))
    return sympy.Mul(*outside, sympy.sqrt(sympy.Mul(*inside)))
