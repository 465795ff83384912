"""Proofs that φ is unbounded at a finite z: a coarse step that does not decay, or a pole."""

import math
from collections.abc import Iterator

from flint import acb_poly, arb, fmpq

from mgrit_bounds.inputs.balls import MAX_DEGREE, Ball, Balls, Polynomial, cleaned, precise, roots
from mgrit_bounds.theory.exact.algebra.field import (
    ONE,
    PI,
    A,
    Element,
    IntractableError,
    Z,
    valuation,
)
from mgrit_bounds.theory.exact.algebra.quotients import slack_on_axis, squared_on_axis
from mgrit_bounds.theory.exact.certify.boxes import Point
from mgrit_bounds.theory.exact.certify.ends import End

_BRACKET = fmpq(1, 2**46)
"""The relative half-width of an interval about a root that was found in double precision."""


@precise
def unbounded_by(end: End, low: Point, high: Point | None) -> Point | None:
    """A |z| in [low, high] by which φ is proved to have become unbounded, or None.

    None proves nothing: the search that follows must bound φ on every interval in any case.
    """
    coarse, field = end.pair.coarse, end.pair.field
    neutral = end.angle == 90 if coarse.rate else end.slack(coarse).degree() < 0
    found = [low] if neutral else list(_growing(end, low, high))
    # Ψ − F is analytic, so unless it vanishes everywhere it does so at isolated points only.
    if found and not _differ(end, arb(low) if low == high else 1 / arb.pi()):
        raise IntractableError("Ψ could not be told apart from F")
    if end.on_axis and not coarse.rate and not neutral:
        slack = slack_on_axis(field, coarse, end.angle == 90)
        found += [b for a, b in _zeros(end, slack, low, high) if _differ(end, _hull(a, b))]
    others = [coarse.bottom, *(step.top for step, _ in end.pair.fine)]
    for step, _ in end.pair.fine if end.on_axis else []:
        poles = _zeros(end, squared_on_axis(field, step.bottom, end.angle == 90), low, high)
        found += [
            b for a, b in poles if not any(end.along(p)(_hull(a, b)).contains(0) for p in others)
        ]
    return min(found, default=None)


@precise
def sharpened(end: End, size: Point) -> Ball:
    """To full precision, the point of a ray at which a barrier that lies just before `size` is."""
    polynomials = [end.slack(end.pair.coarse), *(end.squared(s.bottom) for s, _ in end.pair.fine)]
    found = [
        Balls().root(lambda _: polynomial, arb(size))  # noqa: B023
        for polynomial in polynomials
        if polynomial.degree() <= MAX_DEGREE and _positive_roots(polynomial)
    ]
    for root in found:
        if abs(root / size - 1) < 4 * _BRACKET:
            return root
    raise IntractableError("the point at which φ becomes unbounded is a root of too high a degree")


@precise
def check_no_pole_inside(end: End, low: Point, high: Point | None) -> None:
    """Raise IntractableError unless every pole is proved to lie outside the sector of the ray."""
    field = end.pair.field
    for step in end.pair.steps:
        for pole in acb_poly(field.balls(field.squarefree(step.bottom))).roots(tol=1e-30):
            beyond = abs(pole) < low or (high is not None and abs(pole) > high)
            if not (beyond or pole.real < abs(pole) * end.direction.real):
                raise IntractableError("a step has a pole in the sector or on its edge")


def _growing(end: End, low: Point, high: Point | None) -> Iterator[Point]:
    """Values of |z| in the range at which, or for 0 just beyond which, |Ψ| > 1 is proved."""
    if not end.pair.coarse.rate:
        slack = end.slack(end.pair.coarse).right_shift(end.margin_order)
        for t in [low, *(root * (1 + _BRACKET) for root in _positive_roots(slack))]:
            t = t if high is None else min(t, high)
            if t >= low and slack(arb(t)) < 0:
                yield t


def _zeros(
    end: End, polynomial: Element, low: Point, high: Point | None
) -> Iterator[tuple[Point, Point]]:
    """Intervals within the range, each proved to hold a nonzero root of an exact polynomial."""
    field = end.pair.field
    polynomial = polynomial // Z ** valuation(polynomial)
    for root in _positive_roots(field.balls(polynomial)):
        first, last = max(low, root * (1 - _BRACKET)), root * (1 + _BRACKET)
        last = last if high is None else min(last, high)
        if first <= last:
            simple = field.squarefree(polynomial)
            signs = [field.sign(simple.compose(ONE * t, A, PI)) for t in (first, last)]
            if signs[0] * signs[1] <= 0:
                yield first, last


def _positive_roots(polynomial: Polynomial) -> list[Point]:
    """Approximate positive roots, as hints only."""
    if len({number > 0 for number in cleaned(polynomial).coeffs() if number != 0}) < 2:
        return []  # Descartes' rule of signs
    found = {root.real for root in roots(cleaned(polynomial)) if root.imag == 0 and root.real > 0}
    return [fmpq(*root.as_integer_ratio()) for root in sorted(found)]


def _differ(end: End, t: Ball) -> bool:
    """Whether Ψ ≠ F is proved on a ball of |z|."""
    factors = [(end.pair.coarse, 1), *end.pair.fine]
    coarse, *fine = (
        (end.along(step.top)(t) / end.along(step.bottom)(t)) ** count
        * (-count * step.rate * end.direction * t).exp()
        for step, count in factors
    )
    return not (coarse - math.prod(fine)).contains(0)


def _hull(first: Point, last: Point) -> Ball:
    return arb(first).union(arb(last))
