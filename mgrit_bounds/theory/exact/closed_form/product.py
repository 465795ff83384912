"""Rational functions over a number field, kept as products of powers of polynomials."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mgrit_bounds.theory.exact.algebra.field import (
    ONE,
    Element,
    Field,
    Z,
    coefficients,
    degree,
    valuation,
)
from mgrit_bounds.theory.exact.algebra.quotients import Quotient


@dataclass(frozen=True)
class Product:
    """constant · Π polynomial^exponent. Each polynomial is positive just beyond z = 0."""

    field: Field
    constant: Element
    factors: tuple[tuple[Element, int], ...] = ()

    @classmethod
    def of(cls, field: Field, polynomial: Element) -> "Product":
        """A nonzero polynomial in irreducible factors over Q, or squarefree ones otherwise."""
        order = valuation(polynomial)
        factors = [(_scaled(field, f), n) for f, n in _factors(field, polynomial // Z**order)]
        lowest = math.prod(field.power(f % Z, n) for f, n in factors) * ONE
        constant = field.divide(coefficients(polynomial)[order], lowest)
        return cls(field, constant, (*([(Z, order)] if order else []), *factors))

    @classmethod
    def of_step(cls, field: Field, step: Quotient) -> "Product":
        """The rational part of a step."""
        return cls.of(field, step.top) * cls.of(field, step.bottom) ** -1

    def __mul__(self, other: "Product") -> "Product":
        merged: dict[str, tuple[Element, int]] = {}
        for factor, n in (*self.factors, *other.factors):
            merged[str(factor)] = factor, n + merged.get(str(factor), (factor, 0))[1]
        factors = tuple((factor, n) for factor, n in merged.values() if n)
        return Product(self.field, self.field.reduce(self.constant * other.constant), factors)

    def __pow__(self, exponent: int) -> "Product":
        base = self.constant if exponent >= 0 else self.field.divide(ONE, self.constant)
        factors = tuple((factor, n * exponent) for factor, n in self.factors if exponent)
        return Product(self.field, self.field.power(base, abs(exponent)), factors)

    def mapped(self, function: Callable[[Element], Element]) -> "Product":
        """The image under a map of polynomials that keeps products, such as p → |p(it)|²."""
        image = Product(self.field, function(self.constant))
        for factor, n in self.factors:
            image *= Product.of(self.field, function(factor)) ** n
        return image

    @property
    def degree(self) -> int:
        """The larger of the degrees of numerator and denominator."""
        return max(sum(degree(f) * max(s * n, 0) for f, n in self.factors) for s in (1, -1))

    def expanded(self) -> tuple[Element, Element]:
        """Numerator and denominator, multiplied out."""
        parts = [self.constant, ONE]
        for factor, n in self.factors:
            parts[n < 0] = self.field.reduce(parts[n < 0] * self.field.power(factor, abs(n)))
        return parts[0], parts[1]

    def log_derivative(self, denominators: list[Element]) -> Element:
        """f′/f times the product of some polynomials, among which are all of its factors."""
        total = 0 * ONE
        for factor, n in self.factors:
            others = (other for other in denominators if other != factor)
            total += n * math.prod(others, start=factor.derivative("z"))
        return self.field.reduce(total)


def _factors(field: Field, polynomial: Element) -> Iterator[tuple[Element, int]]:
    if polynomial.degrees()[1] < 1:
        yield from ((factor, int(n)) for factor, n in polynomial.factor()[1])
        return
    # Each pass takes off the roots that are left exactly once.
    simple, multiplicity = field.squarefree(polynomial), 1
    while degree(simple) > 0:
        polynomial = field.divmod(polynomial, simple)[0]
        repeated = field.gcd(simple, polynomial)
        if degree(repeated) < degree(simple):
            yield field.divmod(simple, repeated)[0], multiplicity
        simple, multiplicity = repeated, multiplicity + 1


def _scaled(field: Field, factor: Element) -> Element:
    """With coprime whole coefficients if it is rational, and with constant term 1 if not."""
    unit = field.divide(factor, factor % Z)
    if unit.degrees()[1] > 0:
        return unit
    return unit * math.lcm(*(int(number.q) for number in unit.coeffs()))
