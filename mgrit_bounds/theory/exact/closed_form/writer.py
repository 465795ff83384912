"""The numbers of a field, written with the irrationals that the tableaux were typed with."""

from functools import cached_property

import sympy
from flint import fmpq_mat

from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.algebra.entries import Irrational
from mgrit_bounds.theory.exact.algebra.field import ONE, A, Element, Field, coefficients
from mgrit_bounds.theory.exact.closed_form.roots import algebraic_number


class Writer:
    """Writes each number in one basis, so that equal numbers give equal expressions."""

    def __init__(self, field: Field, irrationals: list[Irrational]) -> None:
        self.field, self.irrationals = field, irrationals
        self._written: dict[int, Symbolic] = {}

    def number(self, value: Element) -> Symbolic:
        """A number of the field."""
        powers, inverse = self._basis
        coordinates = (inverse * self.field.columns([self.field.reduce(value)], 1)).entries()
        return sympy.Add(
            *(
                sympy.Rational(int(c.p), int(c.q))
                * sympy.Mul(*(self._irrational(j) ** n for j, n in enumerate(exponents) if n))
                for c, exponents in zip(coordinates, powers, strict=True)
                if c
            )
        )

    def polynomial(self, value: Element, variable: Symbolic) -> Symbolic:
        """A polynomial over the field."""
        numbers = enumerate(coefficients(value))
        return sympy.Add(*(self.number(number) * variable**j for j, number in numbers))

    @cached_property
    def _basis(self) -> tuple[list[tuple[int, ...]], fmpq_mat]:
        """Products of powers of the irrationals, and the matrix that gives coordinates in them."""
        basis: dict[tuple[int, ...], Element] = {(): ONE}
        for irrational in self.irrationals:
            below, basis = basis, {}
            for n in range(self.field.degree):
                power = self.field.power(irrational.value, n)
                layer = {(*key, n): self.field.reduce(b * power) for key, b in below.items()}
                if self.field.columns((basis | layer).values(), 1).rank() == len(basis):
                    break
                basis |= layer
        return list(basis), self.field.columns(basis.values(), 1).inv()

    def _irrational(self, index: int) -> Symbolic:
        if index not in self._written:
            self._written[index] = self._spelt(self.irrationals[index])
        return self._written[index]

    def _spelt(self, irrational: Irrational) -> Symbolic:
        field, arguments = self.field, map(self.number, irrational.arguments)
        if irrational.function == "power":
            return sympy.Pow(*arguments)
        if irrational.function == "cos":
            return sympy.cos(sympy.pi * next(arguments))
        products = (field.reduce(irrational.value * A**i) for i in range(field.degree))
        equation = field.columns(products, 1).charpoly()
        return algebraic_number([equation], field.ball(irrational.value))
