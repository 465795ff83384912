"""Expressions and polynomials in Arb's ball arithmetic.

At PRECISION bits, a quantity whose ball contains zero is taken to be zero. That decides
identities between algebraic numbers in microseconds, where exact algebra takes seconds.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, ParamSpec, TypeAlias, TypeVar

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

Ball: TypeAlias = Any
"""An `arb` or `acb` of flint, whose annotations leave out much of the mixed arithmetic."""
Polynomial: TypeAlias = Any
"""An `arb_poly` of flint."""

PRECISION = 2048
MAX_EXPONENT = 400
MAX_DEGREE = 32
_LARGEST = 1e100
_ROOT_BITS = 256
_SHORT_DENOMINATOR = 10**40

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def precise(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Run the function at PRECISION bits, and leave flint's global setting as it was."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with ctx.workprec(PRECISION):
            return function(*arguments, **keywords)

    return wrapper


@contextmanager
def series_terms(count: int) -> Iterator[None]:
    """Let flint's series have this many terms, and leave its global setting as it was."""
    before, ctx.cap = ctx.cap, count
    try:
        yield
    finally:
        ctx.cap = before


def ball(value: Fraction) -> Ball:
    """A ball around a rational number."""
    return arb(fmpq(value.numerator, value.denominator))


def midpoint(value: Ball) -> Fraction:
    """The centre of a ball, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


@precise
def short_fraction(value: Ball) -> Fraction | None:
    """The rational number that a ball stands for, if there is one of modest length."""
    fraction = midpoint(value).limit_denominator(_SHORT_DENOMINATOR)
    return fraction if value.overlaps(ball(fraction)) else None


def cleaned(polynomial: Polynomial) -> Polynomial:
    """The polynomial with exact zeros for the coefficients that vanish."""
    return arb_poly([0 if c.contains(0) else c for c in polynomial.coeffs()])


@precise
def common_factor(first: Polynomial, second: Polynomial) -> Polynomial:
    """The greatest common divisor, up to a constant, by Euclid's algorithm."""
    divisor, remainder = first, second
    while remainder.degree() >= 0:
        divisor, remainder = remainder, cleaned(divisor % remainder)
    # A long chain can use up the precision, and then any remainder seems to vanish.
    if any(c != 0 and c.rel_accuracy_bits() < _ROOT_BITS for c in divisor.coeffs()):
        return arb_poly([1])
    return divisor


@precise
def roots(polynomial: Polynomial) -> list[complex]:
    """All roots, repeated by multiplicity. Real roots have an imaginary part of exactly 0."""
    found: list[complex] = []
    while polynomial.degree() > 0:
        repeated = common_factor(polynomial, polynomial.derivative())
        found += [complex(root) for root in _simple_roots(cleaned(polynomial // repeated))]
        polynomial = repeated
    return found


def _simple_roots(polynomial: Polynomial) -> list[Ball]:
    with ctx.workprec(_ROOT_BITS):
        centres = [midpoint(+c) for c in polynomial.coeffs()]
    rational = fmpq_poly([fmpq(c.numerator, c.denominator) for c in centres])
    with ctx.workprec(100):
        return [root for root, count in rational.complex_roots() for _ in range(count)]


class Balls:
    """The arithmetic of `Expression.evaluate` for balls, at flint's current precision."""

    def number(self, literal: str) -> Ball:
        return ball(Fraction(literal))

    def divide(self, numerator: Ball, denominator: Ball) -> Ball:
        divisor = _constant(denominator)
        if divisor.contains(0):
            raise ZeroDivisionError("divides by zero")
        return numerator * (1 / divisor)

    def power(self, base: Ball, exponent: Ball) -> Ball:
        exponent = _constant(exponent)
        if not abs(exponent) <= MAX_EXPONENT:
            raise OverflowError(f"has an exponent beyond {MAX_EXPONENT}")
        whole = round(float(exponent))
        is_whole = (exponent - whole).contains(0)
        if isinstance(base, arb_poly) and is_whole and whole >= 0:
            _check_degree(base.degree() * whole)
            return base**whole
        base = _constant(base)
        if exponent < 0:
            return self.divide(arb(1), self.power(base, -exponent))
        if not is_whole and base < 0:
            raise ArithmeticError("takes a root of a negative number")
        if base.contains(0):
            return arb(0 if exponent > 0 else 1)
        return self.vetted(base**whole if is_whole else base**exponent)

    def call(self, function: str, *arguments: Ball) -> Ball:
        if function == "pi":
            return arb.pi()
        x = self.vetted(_constant(arguments[0]))
        if function == "sqrt":
            return self.power(x, arb(1) / 2)
        if function == "cbrt":
            return self.power(abs(x), arb(1) / 3) * (-1 if x < 0 else 1)
        return x.sin() if function == "sin" else x.cos()

    def root(self, polynomial: Callable[[Polynomial], Polynomial], guess: Ball) -> Ball:
        whole = cleaned(polynomial(arb_poly([0, 1])) + arb_poly([]))
        _check_degree(whole.degree())
        if whole.degree() < 1:
            raise ArithmeticError("asks for the root of a constant")
        simple = cleaned(whole // common_factor(whole, whole.derivative()))
        real = [root.real for root in _simple_roots(simple) if root.imag == 0]
        if not real:
            raise ArithmeticError("asks for a real root of a polynomial that has none")
        target = _constant(guess)
        x, slope = min(real, key=lambda root: float(abs(root - target))).mid(), simple.derivative()
        for _ in range(ctx.prec.bit_length()):
            x = (x - simple(x) / slope(x)).mid()
        # Some root lies within degree · |p/p'| of any point.
        return arb(x, (simple.degree() * simple(x) / slope(x)).abs_upper())

    def vetted(self, value: Ball) -> Ball:
        if not (abs(value) <= _LARGEST and (value.contains(0) or abs(value) >= 1 / _LARGEST)):
            raise OverflowError(f"goes outside the range {1 / _LARGEST:g} to {_LARGEST:g}")
        return value


def _constant(value: Ball | Polynomial) -> Ball:
    if isinstance(value, arb_poly):
        raise ArithmeticError("gives root something other than a polynomial in x")
    return value


def _check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise OverflowError(f"has a polynomial of degree over {MAX_DEGREE}")
