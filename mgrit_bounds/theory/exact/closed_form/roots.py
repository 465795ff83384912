"""A real algebraic number in radicals, or else as the root of its minimal polynomial."""

from collections.abc import Iterable

import sympy
from flint import arb, ctx, fmpq_poly, fmpz_poly

from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.algebra.field import IntractableError

x = sympy.Symbol("x")

MAX_ROOT_DEGREE = 40
_MAX_ROOT_BITS = 4000
_MATCH_BITS = 110
_TOO_LARGE = "its minimal polynomial would be too large"


def minimal_polynomial(candidates: Iterable[fmpq_poly], near: Ball) -> tuple[fmpz_poly, int]:
    """The irreducible factor with a real root at `near`, and that root's place in rising order."""
    factors = {str(f): f for whole in candidates for f, _ in whole.numer().factor()[1]}
    with ctx.workprec(2 * _MATCH_BITS):
        window = near * arb(1, 2.0**-_MATCH_BITS)
        found = []
        for factor in (f for f in factors.values() if f(window).contains(0)):
            if factor.degree() > MAX_ROOT_DEGREE or factor.height_bits() > _MAX_ROOT_BITS:
                raise IntractableError(_TOO_LARGE)
            real = sorted(root.real for root, _ in factor.complex_roots() if root.imag == 0)
            found += [(factor, j) for j, root in enumerate(real) if root.overlaps(window)]
    if len(found) != 1:
        raise IntractableError("it could not be singled out among the roots")
    return found[0]


def algebraic_number(candidates: Iterable[fmpq_poly], near: Ball) -> Symbolic:
    """The root at `near` of one of some polynomials over Q."""
    factor, place = minimal_polynomial(candidates, near)
    numbers = [sympy.Integer(int(c)) for c in factor.coeffs()]
    if len(numbers) == 2:
        return -numbers[0] / numbers[1]
    if factor.height_bits() < 64:  # sympy factorises whatever is under a root
        if len(numbers) == 3:
            return _quadratic(*numbers)[place]
        if len(numbers) == 5 and not (numbers[1] or numbers[3]):
            sizes = [sympy.sqrt(y) for y in _quadratic(*numbers[::2]) if y > 0]
            return [*(-size for size in sizes[::-1]), *sizes][place]
    # The public constructor would factorise the polynomial again, and its coefficients too.
    return sympy.CRootOf._new(sympy.PurePoly(numbers[::-1], x), place)


def _quadratic(c: Symbolic, b: Symbolic, a: Symbolic) -> list[Symbolic]:
    """The two real roots of a x² + b x + c with a > 0, in rising order."""
    return [(-b + sign * sympy.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (-1, 1)]
