"""The stability function that a rounded tableau stands for.

Rounding leaves Gauss4 with |R(∞)| = 1 ± 1e-16 and a third-order scheme with order 0, and the
limits of φ at 0 and ∞ turn on exactly such identities. So each identity that holds within the
noise is made exact, by the least change of P and Q in units of their noise.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

from flint import arb, arb_mat, arb_poly, fmpz_mat

from mgrit_bounds.inputs.balls import PRECISION, Ball, precise
from mgrit_bounds.integrators.conditions import Samples
from mgrit_bounds.integrators.polynomials import BallAlgebra, Entries, tableau_polynomials
from mgrit_bounds.integrators.rational import IMAGINARY_AXIS, Rational
from mgrit_bounds.integrators.rounding import noise, vanishes

_NEWTON_STEPS = 10
_LARGEST_SHIFT = 20
_MODEST_ORDER = 8
_SCALE = arb(2**200)
_SLACK_BITS = PRECISION // 4


@precise
def repaired_rational(as_typed: Rational, jittered: Samples) -> Rational:
    """R in lowest terms, from R as typed and the further `Tableau.samples`."""
    return repaired([as_typed, *(_replica(A, b) for A, b in jittered)])


@precise
def repaired(replicas: list[Rational]) -> Rational:
    """R in lowest terms, from R as typed and then as it is with the rounded numbers moved."""
    typed = replicas[0].reduced()
    if typed is not replicas[0]:
        reduced = [typed, *(replica.reduced() for replica in replicas[1:])]
        replicas = reduced if len({replica.degree for replica in reduced}) == 1 else replicas
    exact = _repair(replicas) if len(replicas) > 1 else None
    return typed if exact is None else exact.reduced()


class _FixedPointAlgebra(BallAlgebra):
    """For multiples of 2⁻²⁰⁰. With many coupled stages, whole numbers are 100 times faster here."""

    def characteristic(self, matrix: Entries) -> list[Ball]:
        whole = fmpz_mat([[(x * _SCALE).unique_fmpz() for x in row] for row in matrix])
        return [c / _SCALE**j for j, c in enumerate(whole.charpoly().coeffs()[::-1])]


def _replica(A: list[list[Ball]], b: list[Ball]) -> Rational:
    """R for the entries rounded far below their noise."""
    entries = [[(x * _SCALE + 0.5).mid().floor() / _SCALE for x in row] for row in [*A, b]]
    return Rational.of(tableau_polynomials(entries, _FixedPointAlgebra()))


def _repair(replicas: list[Rational]) -> Rational | None:
    """The repaired function, or None if the typed one needs no repair."""
    size = max(replica.degree for replica in replicas)
    columns = list(zip(*(_coefficients(replica, size) for replica in replicas), strict=True))
    kept = [not vanishes(column) for column in columns]
    start = [
        column[0].mid() if keep else arb(0) for column, keep in zip(columns, kept, strict=True)
    ]
    units = [
        noise(column) + abs(x) * 2.0**-100 if keep else arb(0)
        for column, x, keep in zip(columns, start, kept, strict=True)
    ]
    shape = _assembled(start)
    order = _order(replicas, shape)
    powers = _vanishing_powers(replicas, shape, order)
    dropped = any(not keep and not c[0].contains(0) for c, keep in zip(columns, kept, strict=True))
    if not dropped and all(value.contains(0) for value in _residuals(replicas[0], order, powers)):
        return None
    # If no small change meets them all, the highest order conditions were lost in the noise.
    lower = [p for p in (order - 1, _MODEST_ORDER) if 0 < p < order]
    attempts = [(p, _vanishing_powers(replicas, shape, p)) for p in (order, *lower)]
    for p, held in [*attempts, (order, []), (1, [])]:
        solution = _projected(lambda x: _residuals(_assembled(x), p, held), start, units)  # noqa: B023
        if solution is not None:
            return _assembled(solution)
    return shape


def _coefficients(rational: Rational, size: int) -> list[Ball]:
    return [part[j + 1] for part in (rational.numerator, rational.denominator) for j in range(size)]


def _assembled(x: Sequence[Ball]) -> Rational:
    half = len(x) // 2
    return Rational(arb_poly([1, *x[:half]]), arb_poly([1, *x[half:]]), repaired=True)


def _order(replicas: list[Rational], shape: Rational) -> int:
    """The order of R, within the noise."""
    defects = zip(*(replica.defects() for replica in replicas), shape.defects(), strict=False)
    return len(list(takewhile(lambda defect: vanishes(defect[:-1]), defects)))


def _vanishing_powers(replicas: list[Rational], shape: Rational, order: int) -> list[int]:
    """The powers of y beyond the order that vanish at either end of |Q(iy)|² − |P(iy)|²."""
    slacks = [replica.slack(IMAGINARY_AXIS) for replica in replicas]

    def vanishing(powers: Iterable[int]) -> list[int]:
        return list(takewhile(lambda j: vanishes([slack[j] for slack in slacks]), powers))

    free = range(order + 2 - order % 2, 2 * shape.degree + 1, 2)  # the order settles the lower ones
    return list(dict.fromkeys(vanishing(reversed(free)) + vanishing(free)))


def _residuals(rational: Rational, order: int, powers: list[int]) -> list[Ball]:
    slack = rational.slack(IMAGINARY_AXIS) if powers else arb_poly([])
    return [*rational.defects()[:order], *(slack[j] for j in powers)]


def _projected(
    residuals: Callable[[list[Ball]], list[Ball]], start: list[Ball], units: list[Ball]
) -> list[Ball] | None:
    """The nearest zero of `residuals` by Gauss–Newton, or None if none is near."""
    x, free = start, [j for j, unit in enumerate(units) if not unit.is_zero()]
    for _ in range(_NEWTON_STEPS):
        widened = [arb(value, abs(value) * arb(2) ** (_SLACK_BITS - PRECISION)) for value in x]
        if all(value.contains(0) for value in residuals(widened)):
            return widened
        slopes = arb_mat([_slope(residuals, x, j, units[j]) for j in free]).mid()
        target = arb_mat([[value.mid()] for value in residuals(x)])
        try:
            step = slopes * (slopes.transpose() * slopes).solve(target)
        except ZeroDivisionError:
            return None
        if not all(abs(shift) < _LARGEST_SHIFT for shift in step.entries()):
            return None
        shifts = dict(zip(free, step.entries(), strict=True))
        x = [(value - shifts.get(j, 0) * units[j]).mid() for j, value in enumerate(x)]
    return None


def _slope(
    residuals: Callable[[list[Ball]], list[Ball]], x: list[Ball], j: int, unit: Ball
) -> list[Ball]:
    """A central difference, which is exact because the residuals are at most quadratic."""
    up, down = (residuals([*x[:j], x[j] + shift, *x[j + 1 :]]) for shift in (unit, -unit))
    return [(high - low) / 2 for high, low in zip(up, down, strict=True)]
