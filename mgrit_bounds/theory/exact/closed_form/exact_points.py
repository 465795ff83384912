"""The z at which the coarse step is exact (Friedhoff and Southworth 2019, Corollary 2)."""

from dataclasses import dataclass

from flint import acb

from mgrit_bounds.inputs.balls import precise, roots
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.symbolic import z
from mgrit_bounds.theory.exact.algebra.field import IntractableError, Z, degree, valuation
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair, Quotient
from mgrit_bounds.theory.exact.closed_form.product import Product
from mgrit_bounds.theory.exact.closed_form.rational_bound import TOO_LARGE
from mgrit_bounds.theory.exact.closed_form.writer import Writer

_MAX_DEGREE = 70
_MAX_IRRATIONAL_DEGREE = 30
_MAX_BITS = 4000
_NEUTRAL = 1e-12


@dataclass(frozen=True)
class ExactPoints:
    """The roots of Ψ − F in the whole plane, but for z = 0."""

    polynomial: Symbolic
    """A sympy polynomial in z with exactly these roots."""
    points: list[complex]
    """Repeated by multiplicity."""
    stable: list[complex]
    """Those at which every step decays."""


@precise
def exact_points(pair: ExactPair, writer: Writer) -> ExactPoints:
    """Raises IntractableError if they are too many."""
    field, steps = pair.field, pair.steps
    if pair.coincide:
        raise IntractableError("it is exact for every hλ")
    if any(step.rate for step in steps):
        raise IntractableError("an exponential makes them infinitely many")
    most = _MAX_DEGREE if field.degree == 1 else _MAX_IRRATIONAL_DEGREE
    if pair.degree > most or pair.degree * field.degree > 4 * _MAX_IRRATIONAL_DEGREE:
        raise IntractableError(TOO_LARGE)
    if pair.degree * pair.height > _MAX_BITS:
        raise IntractableError(TOO_LARGE)
    top = pair.difference().top
    top = top // Z ** valuation(top)
    for step in steps:  # a pole of both Ψ and F is no root
        while degree(common := field.gcd(top, step.bottom)) > 0:
            top = field.divmod(top, common)[0]
    written = 1 + 0 * z
    for factor, n in Product.of(field, top).factors:
        written *= writer.polynomial(factor, z) ** n
    points = sorted(roots(field.balls(top)), key=lambda p: (-p.real, p.imag))
    stable = [p for p in points if all(_decays(pair, step, p) for step in steps)]
    return ExactPoints(written, points, stable)


def _decays(pair: ExactPair, step: Quotient, point: complex) -> bool:
    top, bottom = (pair.field.balls(part)(acb(point)) for part in (step.top, step.bottom))
    return bool(abs(top) < abs(bottom) * (1 - _NEUTRAL))
