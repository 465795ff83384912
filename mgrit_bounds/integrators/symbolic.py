"""A tableau's stability function and entries as sympy expressions."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, midpoint, short_fraction
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.tableau import Coefficients, Tableau

z = sympy.Symbol("z")

_MAX_IRRATIONAL_STAGES = 8


def stability_function(tableau: Tableau, rational: Rational) -> Any:
    """R(z), exact unless the tableau is rounded or too large to write exactly."""
    if len(tableau.samples) > 1:
        return _from_balls(rational)
    try:
        coefficients = tableau.evaluate(Exact())
    except InputError:
        return _from_balls(rational)
    entries = [entry for row in [*coefficients.A, coefficients.b] for entry in row]
    if tableau.stages > _MAX_IRRATIONAL_STAGES and not all(x.is_Rational for x in entries):
        return _from_balls(rational)
    numerator, denominator = _polynomials(coefficients, rational.order)
    unreduced = Rational.of(*tableau.samples[0])
    numerator, denominator = (
        [_tidied(value, balls[j]) for j, value in enumerate(values)]
        for values, balls in (
            (numerator, unreduced.numerator),
            (denominator, unreduced.denominator),
        )
    )
    if unreduced.degree > rational.degree:
        return sympy.cancel(_written(numerator) / _written(denominator), z, extension=True)
    return _written(numerator) / _factored(coefficients.A, denominator)


def parametric_stability_function(tableau: Tableau, symbols: Mapping[str, Any]) -> Any:
    """R(z) with the named parameters left as the given symbols."""
    numerator, denominator = _polynomials(tableau.evaluate(Exact(), symbols), 0)
    return sympy.factor(_written(numerator) / _written(denominator))


def _polynomials(coefficients: Coefficients, order: int) -> tuple[list[Any], list[Any]]:
    """The coefficients of P and Q, by the formula of `Rational.of`.

    Irrational numbers are carried as unknowns, which keeps the algebra polynomial and quick.
    Up to the known `order`, the series of R is that of the exponential.
    """
    whole = sympy.Matrix([*coefficients.A, coefficients.b])
    radicals = {power for power in whole.atoms(sympy.Pow) if not power.exp.is_Integer}
    irrational = radicals | whole.atoms(sympy.CRootOf, sympy.Function, sympy.NumberSymbol)
    unknowns = {number: sympy.Dummy() for number in irrational}
    numbers = {unknown: number for number, unknown in unknowns.items()}
    stacked = DomainMatrix.from_Matrix(whole.xreplace(unknowns)).to_field().to_dense()
    field, matrix, row = stacked.domain, stacked[:-1, :], stacked[-1:, :]
    denominator, series = matrix.charpoly(), [field.one]
    for j in range(1, matrix.shape[0] + 1):
        term = sum(row.to_list()[0], field.zero)
        series.append(series[-1] / field.convert(j) if j <= order else term)
        row *= matrix
    numerator = [
        sum((denominator[i] * series[j - i] for i in range(j + 1)), field.zero)
        for j in range(len(series))
    ]
    top, bottom = (
        [field.to_sympy(value).xreplace(numbers) for value in part]
        for part in (numerator, denominator)
    )
    return top, bottom


def _tidied(value: Any, enclosure: Ball) -> Any:
    """An exact number in a short form. Its ball tells if it is rational, as simplify may not."""
    fraction = short_fraction(enclosure)
    return tidy(value) if fraction is None else sympy.Rational(fraction)


def tidy(value: Any) -> Any:
    """An exact number multiplied out, with no square root left in a denominator."""
    return sympy.expand(sympy.radsimp(value))


def _written(coefficients: list[Any]) -> Any:
    return sympy.Add(*(value * z**j for j, value in enumerate(coefficients)))


def _factored(A: list[list[Any]], denominator: list[Any]) -> Any:
    if sympy.Matrix(A).is_lower:
        return sympy.Mul(*(1 - tidy(row[i]) * z for i, row in enumerate(A)))
    return _written(denominator)


def _from_balls(rational: Rational) -> Any:
    def number(value: Ball) -> Any:
        fraction = short_fraction(value)
        if fraction is not None and fraction.numerator.bit_length() < 16:
            return sympy.Rational(fraction)
        return sympy.Float(sympy.Rational(midpoint(value)), 17)

    numerator, denominator = (
        _written([number(value) for value in part.coeffs()])
        for part in (rational.numerator, rational.denominator)
    )
    return numerator / denominator
