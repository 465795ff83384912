"""A scheme's stability function as a sympy expression."""

import sympy
from sympy.polys.matrices import DomainMatrix

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, midpoint, short_fraction
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import Symbolic, Value
from mgrit_bounds.integrators.polynomials import Entries, Polynomials
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.scheme import Scheme

z = sympy.Symbol("z")

_MAX_IRRATIONAL_STAGES = 8


def stability_function(scheme: Scheme, unreduced: Rational, rational: Rational) -> Symbolic:
    """R(z), exact unless the entries are rounded or too large to write exactly."""
    if scheme.has_rounded_entries:
        return _from_balls(rational)
    try:
        entries = scheme.entries(Exact())
    except InputError:
        return _from_balls(rational)
    irrational = not all(x.is_Rational for row in entries for x in row)
    if irrational and (scheme.stages or unreduced.degree) > _MAX_IRRATIONAL_STAGES:
        return _from_balls(rational)
    P, Q, diagonal, _ = _polynomials(scheme, entries, rational.order)
    numerator, denominator = (
        _written([_tidied(value, balls[j]) for j, value in enumerate(values)])
        for values, balls in ((P, unreduced.numerator), (Q, unreduced.denominator))
    )
    if unreduced.degree > rational.degree:
        return sympy.cancel(numerator / denominator, z, extension=True)
    if diagonal is not None:
        denominator = sympy.Mul(*(1 - tidy(d) * z for d in diagonal))
    return numerator / denominator


def parametric_stability_function(scheme: Scheme, entries: Entries) -> Symbolic:
    """R(z) from entries that hold symbols."""
    P, Q, _, rate = _polynomials(scheme, entries, 0)
    return sympy.factor(_written(P) / _written(Q)) * sympy.exp(rate * z)


class _DomainAlgebra:
    """The `Algebra` of one of sympy's fields."""

    def __init__(self, field: Symbolic) -> None:
        self.field, self.one = field, field.one

    def normal(self, value: Value) -> Value:
        return value

    def powers(self, row: list[Value], matrix: Entries) -> Entries:
        rows, factor = [self._matrix([row])], self._matrix(matrix)
        for _ in matrix[1:]:
            rows.append(rows[-1] * factor)
        return [each.to_list()[0] for each in rows]

    def characteristic(self, matrix: Entries) -> list[Value]:
        return list(self._matrix(matrix).charpoly())

    def _matrix(self, rows: Entries) -> DomainMatrix:
        return DomainMatrix(rows, (len(rows), len(rows[0])), self.field)


def _polynomials(scheme: Scheme, entries: Entries, order: int) -> Polynomials:
    """Irrational numbers are carried as unknowns, which keeps the algebra polynomial and quick."""
    flat = sympy.Tuple(*(x for row in entries for x in row))
    radicals = {power for power in flat.atoms(sympy.Pow) if not power.exp.is_Integer}
    irrational = radicals | flat.atoms(sympy.CRootOf, sympy.Function, sympy.NumberSymbol)
    unknowns = {number: sympy.Dummy() for number in irrational}
    numbers = {unknown: number for number, unknown in unknowns.items()}
    field, elements = sympy.construct_domain(list(flat.xreplace(unknowns)), field=True)
    remaining = iter(elements)
    rows = [[next(remaining) for _ in row] for row in entries]
    P, Q, diagonal, rate = scheme.polynomials(rows, _DomainAlgebra(field), order)

    def restored(values: list[Value]) -> list[Symbolic]:
        return [field.to_sympy(value).xreplace(numbers) for value in values]

    return Polynomials(restored(P), restored(Q), diagonal and restored(diagonal), rate)


def _tidied(value: Symbolic, enclosure: Ball) -> Symbolic:
    """An exact number in a short form. Its ball tells if it is rational, as simplify may not."""
    fraction = short_fraction(enclosure)
    return tidy(value) if fraction is None else sympy.Rational(fraction)


def tidy(value: Symbolic) -> Symbolic:
    """An exact number multiplied out, with no square root left in a denominator."""
    return sympy.expand(sympy.radsimp(value))


def _written(coefficients: list[Symbolic]) -> Symbolic:
    return sympy.Add(*(value * z**j for j, value in enumerate(coefficients)))


def _from_balls(rational: Rational) -> Symbolic:
    def number(value: Ball) -> Symbolic:
        fraction = short_fraction(value)
        if fraction is not None and fraction.numerator.bit_length() < 16:
            return sympy.Rational(fraction)
        return sympy.Float(sympy.Rational(midpoint(value)), 17)

    numerator, denominator = (
        _written([number(value) for value in part.coeffs()])
        for part in (rational.numerator, rational.denominator)
    )
    return numerator / denominator
