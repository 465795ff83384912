"""The stability function R = P/Q in ball arithmetic, and what follows from P and Q alone."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

from flint import arb, arb_poly, fmpq

from mgrit_bounds.inputs.balls import Ball, Polynomial, ball, cleaned, common_factor, precise, roots
from mgrit_bounds.integrators.polynomials import Polynomials

REAL_AXIS = Fraction(0)
IMAGINARY_AXIS = Fraction(90)


@dataclass(frozen=True, eq=False)
class Rational:
    """R(w) = P(w)/Q(w) ≈ eʷ, with P(0) = Q(0) = 1. Vanishing coefficients are exactly zero."""

    numerator: Polynomial
    denominator: Polynomial
    repaired: bool = False
    """Whether identities that held only within the digits typed were made exact."""

    @classmethod
    def of(cls, polynomials: Polynomials) -> "Rational":
        """From coefficients that are balls."""
        return cls(
            cleaned(arb_poly(polynomials.numerator)), cleaned(arb_poly(polynomials.denominator))
        )

    @precise
    def reduced(self) -> "Rational":
        """In lowest terms: a stage that never reaches the result leaves no pole."""
        factor = common_factor(self.numerator, self.denominator)
        if factor.degree() < 1:
            return self
        factor *= 1 / factor[0]
        parts = (cleaned(part // factor).coeffs() for part in (self.numerator, self.denominator))
        numerator, denominator = (arb_poly([1, *part[1:]]) for part in parts)
        return Rational(numerator, denominator, self.repaired)

    @precise
    def reflected(self) -> tuple[list[Ball], list[Ball]]:
        """The coefficients of P(−z) and Q(−z)."""
        P, Q = (
            [(-1) ** j * c for j, c in enumerate(part.coeffs())]
            for part in (self.numerator, self.denominator)
        )
        return P, Q

    @property
    def degree(self) -> int:
        """The larger of the degrees of P and Q."""
        return int(max(self.numerator.degree(), self.denominator.degree()))

    @cached_property
    def zeros(self) -> list[complex]:
        """The roots of P, repeated by multiplicity."""
        return roots(self.numerator)

    @cached_property
    def poles(self) -> list[complex]:
        """The roots of Q, repeated by multiplicity."""
        return roots(self.denominator)

    @cached_property
    @precise
    def at_infinity(self) -> float:
        """R(∞), which is infinite if P has the higher degree."""
        top = self.denominator.degree()
        if self.numerator.degree() > top:
            return math.inf
        return float(self.numerator[top] / self.denominator[top])

    @precise
    def defects(self) -> list[Ball]:
        """The coefficients of w, w², … in P − Q eʷ, as far as they can all vanish."""
        most = self.numerator.degree() + self.denominator.degree()
        defect = self.numerator - self.denominator * _exponential(most)
        return [defect[j] for j in range(1, most + 1)]

    @cached_property
    def order(self) -> int:
        """The order on linear problems, which can exceed the classical order."""
        defects = self.defects()
        return next((j for j, defect in enumerate(defects) if not defect.contains(0)), len(defects))

    @precise
    def slack(self, angle: Fraction, weight: float = 1.0) -> Polynomial:
        """|Q|² − weight² |P|² at w = −t e^(i·angle°), in t: positive where |weight · R| < 1."""
        turns = [fmpq(j * angle.numerator, 180 * angle.denominator) for j in range(self.degree + 1)]
        slack = arb_poly([])
        scale = ball(Fraction(str(weight)))
        for wave in (arb.cos_pi_fmpq, arb.sin_pi_fmpq):
            phases = [(-1) ** j * wave(turn) for j, turn in enumerate(turns)]
            P, Q = (
                arb_poly([part[j] * phase for j, phase in enumerate(phases)])
                for part in (self.numerator, self.denominator)
            )
            slack += Q * Q - P * P * (scale * scale)
        return slack

    @cached_property
    def a_stable(self) -> bool:
        """No pole with Re w ≤ 0, and |Q(iy)|² − |P(iy)|² ≥ 0 (Hairer and Wanner, IV.3)."""
        no_pole = all(pole.real > 0 for pole in self.poles)
        return no_pole and ray_stability(self, IMAGINARY_AXIS, 1.0).first_growth() == math.inf


@lru_cache(maxsize=8)
def _exponential(degree: int) -> Polynomial:
    return arb_poly([1 / arb.fac_ui(j) for j in range(degree + 1)])


@dataclass(frozen=True)
class RayStability:
    """Where |R| is below, at and above 1 along one ray."""

    roots: tuple[complex, ...]
    """The nonzero roots of the slack polynomial. Those near the real line are near misses."""
    edges: tuple[float, ...]
    """0, every t > 0 with |R| = 1, and ∞."""
    signs: tuple[int, ...]
    """The sign of 1 − |R| between successive edges."""

    def first_growth(self, start: float = 0.0) -> float:
        """The least t ≥ start beyond which |R| > 1."""
        stretches = zip(pairwise(self.edges), self.signs, strict=True)
        growing = (max(a, start) for (a, b), sign in stretches if sign < 0 and b > start)
        return next(growing, math.inf)

    def first_without_decay(self, start: float = 0.0) -> float:
        """The least t ≥ start at or just beyond which |R| ≥ 1. The point t = 0 does not count."""
        stretches = zip(pairwise(self.edges), self.signs, strict=True)
        found = (b if sign > 0 else max(a, start) for (a, b), sign in stretches if b >= start)
        return next(found, math.inf)


@lru_cache(maxsize=1024)
@precise
def ray_stability(rational: Rational, angle: Fraction, weight: float) -> RayStability:
    """The stability of weight · R(−z) along a ray, from the real roots of its slack."""
    coefficients = cleaned(rational.slack(angle, weight)).coeffs()
    lowest = next((j for j, c in enumerate(coefficients) if not c.is_zero()), None)
    if lowest is None:
        return RayStability((), (0.0, math.inf), (0,))
    found = roots(arb_poly(coefficients[lowest:]))
    crossings = [root.real for root in found if root.imag == 0 and root.real > 0]
    edges = (0.0, *sorted(set(crossings)), math.inf)
    first = 1 if coefficients[lowest] > 0 else -1
    signs = (first * (-1) ** sum(t <= edge for t in crossings) for edge in edges[:-1])
    return RayStability(tuple(found), edges, tuple(signs))
