"""What exact algebra proves of φ at the end x = 0, where x is |z| or 1/|z|.

φ = |G| (1 + |Ψ|) / (1 − |Ψ|²) with G = F^ν (Ψ − F). Both G and 1 − |Ψ|² may vanish at the end,
and no ball can show that a number is zero, so their orders are found here.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

from flint import acb, acb_poly, arb, arb_poly, fmpq

from mgrit_bounds.inputs.balls import Ball, Polynomial, precise
from mgrit_bounds.theory.exact.algebra.field import (
    ONE,
    Element,
    IntractableError,
    Z,
    coefficients,
    valuation,
)
from mgrit_bounds.theory.exact.algebra.quotients import (
    ExactPair,
    Quotient,
    expanded,
    slack_on_axis,
    subtracted,
)


@dataclass(frozen=True)
class End:
    """One end of a ray. At the `far` one, the rational parts of `pair` are functions of 1/z."""

    pair: ExactPair
    angle: Fraction
    sweeps: int
    far: bool

    @property
    def on_axis(self) -> bool:
        """Whether the ray is the real or the imaginary axis."""
        return self.angle in (0, 90)

    @property
    def oscillates(self) -> bool:
        """Whether F holds an exponential that turns for ever and does not decay."""
        return self.far and self.angle == 90 and self.pair.ideal_rate > 0

    @cached_property
    @precise
    def direction(self) -> Ball:
        """exp(i · angle): real on the real axis, and exact on both axes."""
        sine, cosine = arb.sin_cos_pi_fmpq(fmpq(*(self.angle / 180).as_integer_ratio()))
        return acb(cosine, sine) if self.angle else arb(1)

    @precise
    def along(self, polynomial: Element) -> Polynomial:
        """A polynomial in z or 1/z as one in x."""
        balls = self.pair.field.balls(polynomial)
        if not self.angle:
            return balls
        turn = self.direction.conjugate() if self.far else self.direction
        return acb_poly([number * turn**j for j, number in enumerate(balls.coeffs())])

    @precise
    def squared(self, polynomial: Element) -> Polynomial:
        """The squared modulus of a polynomial, as one in x."""
        numbers = self.along(polynomial).coeffs()
        real, imaginary = arb_poly([c.real for c in numbers]), arb_poly([c.imag for c in numbers])
        return real * real + imaginary * imaginary

    @precise
    def slack(self, step: Quotient) -> Polynomial:
        """|bottom|² − |top|². On the axes, and in the constant term, what vanishes is exactly 0."""
        field = self.pair.field
        if self.on_axis:
            return field.balls(slack_on_axis(field, step, self.angle == 90))
        constant = field.ball(field.reduce(step.bottom**2 - step.top**2) % Z)
        higher = (self.squared(step.bottom) - self.squared(step.top)).coeffs()[1:]
        return arb_poly([constant, *higher])

    @cached_property
    def margin_order(self) -> int:
        """The order to which 1 − |Ψ|² vanishes. It must not vanish everywhere."""
        if self.pair.coarse.rate:
            return 0 if self.far else 1
        numbers = self.slack(self.pair.coarse).coeffs()
        order = next(j for j, number in enumerate(numbers) if not number.is_zero())
        if numbers[order].contains(0):
            raise IntractableError("the order to which 1 − |Ψ| vanishes at ∞ was not decided")
        return order

    @cached_property
    def error_order(self) -> int:
        """An order to which G is proved to vanish: its true one, if that is below the margin's."""
        pair, margin = self.pair, self.margin_order
        if not self.far:
            return _difference_order(pair, max(margin, min(pair.coarse.degree * 2, 8)) + 1)
        if not margin or pair.ideal_vanishing < 0:
            return 0
        # From here on |Ψ(∞)| = 1.
        if pair.ideal_rate and not self.oscillates:
            return margin if self.sweeps else 0
        if pair.ideal_vanishing or self.oscillates:
            return min(margin, self.sweeps * pair.ideal_vanishing)
        return _difference_order(pair, margin) if self._ideal_may_be_unit() else 0

    @property
    def unbounded(self) -> bool:
        """Whether φ is proved to be unbounded towards this end."""
        decays = self.pair.ideal_rate and not self.oscillates
        grows = self.pair.ideal_vanishing < 0 and not decays
        return grows or (self.pair.ideal_vanishing >= 0 and self.error_order < self.margin_order)

    def limit_is_one(self) -> bool:
        """Whether φ on C-points is proved to tend to exactly 1."""
        pair, field, order = self.pair, self.pair.field, self.margin_order
        if self.oscillates or self.error_order != order or pair.ideal_vanishing < 0:
            return False
        if order == 0:
            ideal, coarse = (self._limit(step) for step in (pair.ideal(1), pair.coarse))
            error = field.reduce(field.power(ideal, self.sweeps) * (coarse - ideal))
            return bool(field.sign(error) * error == 1 - field.sign(coarse) * coarse)
        if not self.on_axis or pair.ideal_vanishing or (self.far and pair.ideal_rate):
            return False
        # Here |F| and |Ψ| tend to 1, so φ tends to 2 |Ψ − F| / (1 − |Ψ|²).
        difference = _difference(pair, order + 1)
        error = 2 * self._limit(Quotient(difference.top // Z**order, difference.bottom))
        slack = slack_on_axis(field, pair.coarse, self.angle == 90) // Z**order
        margin = self._limit(Quotient(slack, pair.coarse.bottom**2))
        return not pair.coarse.rate and bool(field.sign(error) * error == margin)

    @property
    def level(self) -> bool:
        """Whether φ has slope 0 at the end because it is even in x, but for the corner of |Ψ|."""
        return self.angle == 90 and self.pair.coarse.vanishing != 1

    def _limit(self, step: Quotient) -> Element:
        return 0 * ONE if step.rate else self.pair.field.divide(step.top % Z, step.bottom % Z)

    @precise
    def _ideal_may_be_unit(self) -> bool:
        size = arb(1)
        for step, count in self.pair.fine:
            size *= abs(self.pair.field.ball(self._limit(step.stripped()))) ** count
        return bool(size.contains(1))


def _difference(pair: ExactPair, terms: int) -> Quotient:
    """Ψ − F, right to so many terms."""
    field, steps = pair.field, (pair.coarse, pair.ideal(terms))
    return subtracted(field, *(expanded(field, step, terms) for step in steps))


@lru_cache(maxsize=4)
def _difference_order(pair: ExactPair, most: int) -> int:
    """The order of the zero of Ψ − F, up to `most`. All relaxations share it."""
    head = _difference(pair, most).top % Z**most
    return valuation(head) if coefficients(head) else most
