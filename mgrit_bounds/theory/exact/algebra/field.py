"""A real number field Q(a) and the polynomials in z over it, in which zero is decided exactly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly

from mgrit_bounds.inputs.balls import Ball, Polynomial, precise

Element: TypeAlias = Any
"""A number of the field, or a polynomial in z over it: a polynomial in z and a over Q."""

RING = fmpq_mpoly_ctx.get(("z", "a", "pi"), "lex")
Z, A, PI = RING.gens()
"""PI lives only while an entry such as cos(pi/18) is being read."""
ONE = RING.constant(1)
MAX_BITS = 100_000


class IntractableError(Exception):
    """No exact answer or proof was found. The message completes the phrase "because …"."""


@dataclass(frozen=True, eq=False)
class Field:
    """Q(a), where a is the root of the irreducible `modulus` that lies in the ball `generator`."""

    modulus: fmpq_poly
    generator: Ball

    @property
    def degree(self) -> int:
        """The dimension over Q."""
        return int(self.modulus.degree())

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Fields with equal keys are the same, and have the same generator."""
        return str(self.modulus), self.generator.mid().man_exp(), self.generator.rad().man_exp()

    @cached_property
    def _relation(self) -> Element:
        return from_coefficients(self.modulus.coeffs(), A)

    def reduce(self, value: Element) -> Element:
        """The normal form, which is 0 exactly if the value is."""
        return value % self._relation

    def divide(self, value: Element, number: Element) -> Element:
        """A number or polynomial over a nonzero number."""
        check_size(number)
        _, inverse, _ = univariate(self.reduce(number), 1).xgcd(self.modulus)
        return self.reduce(value * from_coefficients(inverse.coeffs(), A))

    def power(self, base: Element, exponent: int, terms: int | None = None) -> Element:
        """A whole power, of which only the first `terms` in z are kept if that is given."""
        result = ONE
        for digit in f"{exponent:b}":
            result = self.reduce(result * result * (base if digit == "1" else 1))
            result = check_size(result if terms is None else result % Z**terms)
        return result

    def ball(self, number: Element) -> Ball:
        """A ball around a number, which is exactly 0 if the normal form is."""
        return self.balls(number)[0]

    @precise
    def balls(self, polynomial: Element) -> Polynomial:
        """A polynomial with balls around its coefficients."""
        numbers = [arb(0)] * (degree(polynomial) + 1)
        for (j, i, _), number in polynomial.terms():
            numbers[j] += number * self.generator**i if i else number
        return arb_poly(numbers)

    def sign(self, number: Element) -> int:
        """−1, 0 or 1."""
        value = self.ball(self.reduce(number))
        if value.contains(0) and not value.is_zero():
            raise IntractableError("a coefficient is too close to 0 to tell its sign")
        return int(value > 0) - int(value < 0)

    def monic(self, polynomial: Element) -> Element:
        """The multiple with leading coefficient 1."""
        return self.divide(polynomial, coefficients(polynomial)[-1])

    def divmod(self, dividend: Element, divisor: Element) -> tuple[Element, Element]:
        """Quotient and remainder of polynomials in z."""
        monic, quotient, rest = self.monic(divisor), 0 * ONE, self.reduce(dividend)
        while degree(rest) >= degree(monic):
            term = rest // Z ** degree(rest) * Z ** (degree(rest) - degree(monic))
            quotient, rest = quotient + term, self.reduce(rest - term * monic)
        return self.divide(quotient, coefficients(divisor)[-1]), rest

    def gcd(self, first: Element, second: Element) -> Element:
        """The monic greatest common divisor."""
        if not (first.degrees()[1] > 0 or second.degrees()[1] > 0):
            return first.gcd(second)
        while not second.is_zero():
            first, second = self.monic(second), self.divmod(first, second)[1]
        return self.monic(first)

    def squarefree(self, polynomial: Element) -> Element:
        """The polynomial with the same roots, all simple."""
        return self.divmod(polynomial, self.gcd(polynomial, polynomial.derivative("z")))[0]

    def norm(self, polynomial: Element) -> fmpq_poly:
        """A polynomial over Q among whose roots are those of the given one."""
        rational = polynomial.degrees()[1] < 1
        return univariate(polynomial if rational else polynomial.resultant(self._relation, "a"), 0)

    def columns(self, values: Iterable[Element], terms: int) -> fmpq_mat:
        """The matrix over Q of the coordinates of polynomials with at most so many terms."""
        basis = [(j, i, 0) for j in range(terms) for i in range(self.degree)]
        return fmpq_mat([[value[power] for power in basis] for value in values]).transpose()


RATIONALS = Field(fmpq_poly([0, 1]), arb(0))


def degree(polynomial: Element) -> int:
    """The degree in z; −1 for the zero polynomial."""
    return int(polynomial.degrees()[0])


def valuation(polynomial: Element) -> int:
    """The lowest power of z in a nonzero polynomial."""
    return int(min(powers[0] for powers in polynomial.monoms()))


def coefficients(polynomial: Element) -> list[Element]:
    """The numbers that multiply 1, z, z², …"""
    parts: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(polynomial) + 1)]
    for (power, *others), value in polynomial.terms():
        parts[power][0, *others] = value
    return [RING.from_dict(part) for part in parts]


def from_coefficients(values: Sequence[Element], variable: Element = Z) -> Element:
    """Σ values[j] · variableʲ."""
    return sum((value * variable**j for j, value in enumerate(values)), 0 * ONE)


def univariate(value: Element, variable: int) -> fmpq_poly:
    """A polynomial in z alone (variable 0) or in a alone (variable 1), as flint's own type."""
    terms = {powers[variable]: number for powers, number in value.terms()}
    return fmpq_poly([terms.get(j, 0) for j in range(max(terms, default=-1) + 1)])


def height(value: Element) -> int:
    """The bits of the longest coefficient."""
    return max((number.height_bits() for number in value.coeffs()), default=0)


def check_size(value: Element) -> Element:
    """The value, unless its numbers have grown too long to go on with."""
    if height(value) > MAX_BITS:
        raise IntractableError("the exact coefficients grow too long")
    return value
