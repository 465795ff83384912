"""The entries of several schemes in one number field, which grows as irrationals turn up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from mgrit_bounds.inputs.balls import PRECISION, Ball, Balls, precise
from mgrit_bounds.integrators.polynomials import Entries
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.exact.algebra.field import (
    ONE,
    PI,
    RATIONALS,
    A,
    Element,
    Field,
    IntractableError,
    Z,
    check_size,
    degree,
    from_coefficients,
)

MAX_FIELD_DEGREE = 36
MAX_FULL_STAGES = 16
_TRANSCENDENTAL = "an entry of the tableau is not known to be an algebraic number"
_NOT_ISOLATED = "a root in the tableau could not be isolated"
_TOO_MANY = f"the entries need a number field of degree over {MAX_FIELD_DEGREE}"


@dataclass(frozen=True)
class Irrational:
    """A number that was added to the field, and how it was written."""

    value: Element
    function: str
    """`power` of `arguments` = (base, exponent), `cos` of (π · multiple,), or a `root`."""
    arguments: tuple[Element, ...]


def exact_entries(schemes: Sequence[Scheme]) -> tuple[Field, list[Irrational], list[Entries]]:
    """The field, the irrationals that generate it, and the entries of each scheme."""
    arithmetic = _Algebraic(RATIONALS, [])
    while True:
        try:
            entries = [scheme.entries(arithmetic) for scheme in schemes]
        except _FieldGrewError as grown:
            arithmetic = grown.args[0]
            continue
        if any(x.degrees()[2] > 0 for rows in entries for row in rows for x in row):
            raise IntractableError(_TRANSCENDENTAL)
        return arithmetic.field, arithmetic.irrationals, entries


class FieldAlgebra:
    """The `Algebra` of a number field. Flint has no matrices over one, hence the loops."""

    one = ONE

    def __init__(self, field: Field) -> None:
        self.field = field

    def normal(self, value: Element) -> Element:
        return check_size(self.field.reduce(value))

    def powers(self, row: list[Element], matrix: Entries) -> Entries:
        rows = [row]
        for _ in matrix[1:]:
            rows.append(self._times(rows[-1], matrix))
        return rows

    def characteristic(self, matrix: Entries) -> list[Element]:
        """By Faddeev and LeVerrier's recursion."""
        if len(matrix) > MAX_FULL_STAGES:
            raise IntractableError(
                f"the tableau is full and has more than {MAX_FULL_STAGES} stages"
            )
        numbers, product = [ONE], matrix
        for j in range(1, len(matrix) + 1):
            numbers.append(check_size(-sum(row[i] for i, row in enumerate(product)) / j))
            shifted = ([*r[:i], r[i] + numbers[-1], *r[i + 1 :]] for i, r in enumerate(product))
            product = [self._times(row, matrix) for row in shifted]
        return numbers

    def _times(self, row: list[Element], matrix: Entries) -> list[Element]:
        return [
            self.normal(sum((x * y for x, y in zip(row, column, strict=True) if x and y), 0 * ONE))
            for column in zip(*matrix, strict=True)
        ]


class _FieldGrewError(Exception):
    """The values so far belong to a smaller field, so reading starts again in the new one."""


@dataclass(frozen=True)
class _Algebraic:
    """The arithmetic of `Expression.evaluate` for a field. Balls have vetted the expression."""

    field: Field
    irrationals: list[Irrational]

    def number(self, literal: str) -> Element:
        return ONE * fmpq(*Fraction(literal).as_integer_ratio())

    def divide(self, numerator: Element, denominator: Element) -> Element:
        return self.field.divide(numerator, self._algebraic(denominator))

    def vetted(self, value: Element) -> Element:
        return check_size(self.field.reduce(value))

    @precise
    def power(self, base: Element, exponent: Element) -> Element:
        base, ratio = self._algebraic(base), self._rational(exponent)
        if ratio.q > MAX_FIELD_DEGREE:
            raise IntractableError(_TOO_MANY)
        if ratio.q > 1 and not base.is_zero():
            near = self.field.ball(base).root(int(ratio.q))
            base = self._adjoined(Z**ratio.q - base, near, "power", base, ONE / ratio.q)
        whole = self.field.power(base, abs(int(ratio.p)))
        return self.divide(ONE, whole) if ratio < 0 else whole

    @precise
    def call(self, function: str, *arguments: Element) -> Element:
        if function == "pi":
            return PI
        if function in ("sqrt", "cbrt"):
            sign = self.field.sign(self._algebraic(arguments[0]))
            return sign * self.power(sign * arguments[0], ONE / (2 if function == "sqrt" else 3))
        multiple, rest = divmod(self.field.reduce(arguments[0]), PI)
        if not rest.is_zero():
            raise IntractableError(_TRANSCENDENTAL)
        turn = self._rational(multiple)
        turn = turn if function == "cos" else fmpq(1, 2) - turn
        if turn.q > 4 * MAX_FIELD_DEGREE:
            raise IntractableError(_TOO_MANY)
        doubled = fmpz_poly.cos_minpoly(int((turn / 2).q))  # its roots are 2 cos(2πj/n)
        polynomial = from_coefficients(doubled.coeffs(), 2 * Z)
        return self._adjoined(polynomial, arb.cos_pi_fmpq(turn), "cos", ONE * turn)

    @precise
    def root(self, polynomial: Callable[[Element], Element], guess: Element) -> Element:
        simple = self.field.squarefree(self._algebraic(polynomial(Z)))
        target = self.field.ball(self._algebraic(guess))
        near = Balls().root(lambda _: self.field.balls(simple), target)
        return self._adjoined(simple, near, "root")

    def _algebraic(self, value: Element) -> Element:
        if value.degrees()[2] > 0:
            raise IntractableError(_TRANSCENDENTAL)
        return self.vetted(value)

    def _rational(self, value: Element) -> fmpq:
        if not (value := self.field.reduce(value)).is_constant():
            raise IntractableError(_TRANSCENDENTAL)
        return value[0, 0, 0]

    def _adjoined(self, simple: Element, near: Ball, function: str, *arguments: Element) -> Element:
        """The root of a squarefree polynomial at `near`, once the field holds it."""
        field, balls = self.field, self.field.balls(simple)
        if degree(simple) == 1:
            return Z - field.monic(simple)
        newton = balls(near.mid()) / balls.derivative()(near.mid())
        step = (1000 * abs(newton) + abs(near) * arb(2) ** (20 - PRECISION)).upper()
        low, high = near.mid() - step, near.mid() + step
        root = low.union(high)
        wide = root + arb(0, 1e-250)
        if not balls(low) * balls(high) < 0 or balls.derivative()(wide).contains(0):
            raise IntractableError(_NOT_ISOLATED)
        for known in (irrational.value for irrational in self.irrationals):
            solves = field.reduce(simple.compose(known, A, PI)).is_zero()
            if solves and wide.contains(field.ball(known)):
                return known
        larger, old, new = _extension(field, field.monic(simple), root)

        def lifted(value: Element) -> Element:
            return larger.reduce(value.compose(new, old, PI))

        irrationals = [
            replace(x, value=lifted(x.value), arguments=tuple(map(lifted, x.arguments)))
            for x in [*self.irrationals, Irrational(Z, function, arguments)]
        ]
        raise _FieldGrewError(_Algebraic(larger, irrationals))


def _extension(field: Field, monic: Element, root: Ball) -> tuple[Field, Element, Element]:
    """The field with the root added, and in it the old generator and the root.

    For all but finitely many n, the powers of b = z + n·a span the polynomials modulo `monic`.
    One linear solve then gives the equation of b, and a and z as polynomials in b.
    """
    terms = degree(monic)
    size = terms * field.degree
    if size > MAX_FIELD_DEGREE:
        raise IntractableError(_TOO_MANY)
    for n in count():
        powers = [ONE]
        for _ in range(size):
            powers.append(check_size(field.reduce(powers[-1] * (Z + n * A) % monic)))
        basis = field.columns(powers[:-1], terms)
        if basis.rank() == size:
            break
    wanted = field.columns([powers[-1], field.reduce(A), Z], terms)
    top, old, new = basis.solve(wanted).transpose().tolist()
    generator = root + n * field.generator
    factors = (factor for factor, _ in fmpq_poly([*(-c for c in top), 1]).factor()[1])
    found = [f for f in factors if arb_poly(f.coeffs())(generator).contains(0)]
    if len(found) > 1:
        raise IntractableError(_NOT_ISOLATED)
    return Field(found[0], generator), from_coefficients(old, A), from_coefficients(new, A)
