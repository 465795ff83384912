"""φ multiplied out on an axis, and the polynomials whose roots are its peak and its threshold.

With G = F^ν (Ψ − F), φ = |G| / (1 − |Ψ|). On the real axis G and Ψ are rational in t = |z| up to
their signs. On the imaginary axis |G|² and |Ψ|² are rational in t².
"""

from dataclasses import dataclass

from flint import fmpq_poly

from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.algebra.field import (
    A,
    Element,
    IntractableError,
    Z,
    coefficients,
    degree,
    from_coefficients,
    height,
)
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair, squared_on_axis
from mgrit_bounds.theory.exact.closed_form.product import Product
from mgrit_bounds.theory.exact.closed_form.roots import (
    MAX_ROOT_DEGREE,
    algebraic_number,
    minimal_polynomial,
)

MAX_NORM_DEGREE = 130
_MAX_STEP_BITS = 400
_MAX_MATRIX_WORK = 4 * 10**7
TOO_LARGE = "the exact algebra would take too long"


@dataclass(frozen=True)
class RationalBound:
    """G and Ψ as functions of t, or on the imaginary axis |G|² and |Ψ|² as functions of t²."""

    error: Product
    coarse: Product
    imaginary: bool

    @classmethod
    def of(cls, pair: ExactPair, sweeps: int, imaginary: bool) -> "RationalBound":
        """Raises IntractableError, before any work is done, if the algebra is large."""
        field, steps = pair.field, pair.steps
        if any(step.rate for step in steps):
            raise IntractableError("φ holds an exponential, so its peak is not algebraic")
        if pair.degree * field.degree > MAX_NORM_DEGREE // 2 or pair.height > _MAX_STEP_BITS:
            raise IntractableError(TOO_LARGE)
        coarse = Product.of_step(field, pair.coarse)
        error = (
            Product.of(field, pair.difference().top) * Product.of(field, pair.coarse.bottom) ** -1
        )
        for step, count in pair.fine:
            bottom = Product.of(field, field.divide(step.bottom, step.bottom % Z))
            error *= Product.of_step(field, step) ** (count * sweeps) * bottom**-count

        def squared(polynomial: Element) -> Element:
            return from_coefficients(coefficients(squared_on_axis(field, polynomial, True))[::2])

        if imaginary:
            error, coarse = error.mapped(squared), coarse.mapped(squared)
        return cls(error, coarse, imaginary)

    @precise
    def peak(self, argmax: Ball) -> tuple[Symbolic, Element]:
        """An argmax inside the range, and a polynomial over the field of which it is a root."""
        field, (a, b), (top, bottom) = self.error.field, self._slopes(), self.coarse.expanded()
        # The slope of log φ vanishes where |Ψ| = a / (a − b).
        if self.imaginary:
            equation = top * (a - b) ** 2 - bottom * a**2
        else:
            equation = self._sign(self.coarse, argmax) * top * (a - b) - bottom * a
        equation = field.reduce(equation)
        place = argmax**2 if self.imaginary else argmax
        minimal = fmpq_poly(minimal_polynomial([self._norm(equation)], place)[0])
        number = algebraic_number([self._in_t(minimal)], argmax)
        return number, field.gcd(equation, from_coefficients(minimal.coeffs()))

    @precise
    def height(self, equation: Element, argmax: Ball, supremum: Ball) -> Symbolic:
        """φ at a root of `equation`, as an eigenvalue of multiplication modulo that polynomial."""
        field, terms = self.error.field, degree(equation)
        if terms * field.degree > MAX_ROOT_DEGREE or self.error.degree > 4 * MAX_NORM_DEGREE:
            raise IntractableError(TOO_LARGE)
        if self.imaginary:
            a, b = self._slopes()
            top, bottom = self.error.expanded()
            parts = field.reduce(top * (b - a) ** 2), field.reduce(bottom * b**2)
        else:
            value = self.error * self.margin(self._sign(self.coarse, argmax)) ** -1
            top, bottom = value.expanded()
            parts = top * self._sign(value, argmax), bottom
        basis = [Z**j * A**i for j in range(terms) for i in range(field.degree)]
        rests = [field.divmod(part, equation)[1] for part in parts]
        if len(basis) ** 3 * max(map(height, rests)) > _MAX_MATRIX_WORK:
            raise IntractableError(TOO_LARGE)
        top, bottom = (
            field.columns((field.reduce(rest * e % equation) for e in basis), terms)
            for rest in rests
        )
        if bottom.rank() < len(basis):
            raise IntractableError("the peak is a degenerate one")
        return algebraic_number([self._in_t(bottom.solve(top).charpoly())], supremum)

    @precise
    def crossing(self, threshold: Ball) -> Symbolic:
        """A threshold inside the range."""
        field = self.error.field
        if self.error.degree * field.degree > MAX_NORM_DEGREE:
            raise IntractableError(TOO_LARGE)
        if self.imaginary:  # |G|² = (1 − |Ψ|)², with the odd power of |Ψ| squared away
            (top, bottom), (high, low) = self.error.expanded(), self.coarse.expanded()
            equation = (bottom * (low + high) - top * low) ** 2 - 4 * high * low * bottom**2
        else:
            value = self.error * self.margin(self._sign(self.coarse, threshold)) ** -1
            top, bottom = value.expanded()
            equation = top * self._sign(value, threshold) - bottom
        return algebraic_number([self._in_t(self._norm(field.reduce(equation)))], threshold)

    def _slopes(self) -> tuple[Element, Element]:
        """The logarithmic derivatives of |G| and |Ψ|, over one denominator."""
        factors = list({str(f): f for f, _ in (*self.error.factors, *self.coarse.factors)}.values())
        return self.error.log_derivative(factors), self.coarse.log_derivative(factors)

    def margin(self, sign: int) -> Product:
        """1 − sign · Ψ."""
        field, (top, bottom) = self.coarse.field, self.coarse.expanded()
        return Product.of(field, bottom - sign * top) * Product.of(field, bottom) ** -1

    def _norm(self, polynomial: Element) -> fmpq_poly:
        if degree(polynomial) * self.error.field.degree > MAX_NORM_DEGREE:
            raise IntractableError(TOO_LARGE)
        return self.error.field.norm(polynomial)

    def _in_t(self, polynomial: fmpq_poly) -> fmpq_poly:
        """On the imaginary axis, the polynomial for a number from the one for its square."""
        return polynomial(fmpq_poly([0, 0, 1])) if self.imaginary else polynomial

    @staticmethod
    def _sign(product: Product, t: Ball) -> int:
        value = product.field.ball(product.constant)
        for factor, n in product.factors:
            value *= product.field.balls(factor)(t) ** n
        return -1 if value < 0 else 1
