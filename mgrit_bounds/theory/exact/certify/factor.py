"""Jets of one step along a ray: its value, its modulus and its margin."""

from functools import cache, cached_property
from typing import ClassVar

from flint import acb_series, arb, arb_series, ctx

from mgrit_bounds.inputs.balls import Ball, Polynomial
from mgrit_bounds.theory.exact.algebra.quotients import Quotient
from mgrit_bounds.theory.exact.certify.ends import End
from mgrit_bounds.theory.exact.certify.jets import (
    Function,
    Jet,
    NotSmoothError,
    PoleError,
    flat_exponential,
    over,
    power,
    quotient,
    remembered,
    square_root,
    times_power,
)

_KEPT_FACTORS = 16


class Factor:
    """A step as a function of the x of an end. Make and use it within `jet_arithmetic`."""

    _shared: ClassVar[dict[object, "Factor"]] = {}

    @classmethod
    def of(cls, end: End, step: Quotient) -> "Factor":
        """The proofs for other k and relaxations share it, with the jets that it has found."""
        key = end.pair.field.key, step.key, end.angle, end.far, ctx.prec
        factor = cls._shared.pop(key) if key in cls._shared else cls(end, step)
        cls._shared[key] = factor
        if len(cls._shared) > _KEPT_FACTORS:
            del cls._shared[next(iter(cls._shared))]
        return factor

    def __init__(self, end: End, step: Quotient) -> None:
        self.end, self.step = end, step
        self.rate = step.rate * end.direction if step.rate else None
        # Multiplying by 1 rounds the balls to the working precision.
        self.top, self.bottom = end.along(step.top) * 1, end.along(step.bottom) * 1
        self.zero = max(step.vanishing, 0)
        """The order of its zero at the end, which is split off before any root is taken."""
        self.value, self.modulus = remembered(self._value), remembered(self._modulus)
        self.power, self.weight = cache(self._power), cache(self._weight)

    @cached_property
    def stripped(self) -> "Factor":
        """The step over its power of x."""
        order = self.step.vanishing
        if not order:
            return self
        stripped = Factor(self.end, self.step.stripped())
        stripped.top = self.top.right_shift(self.zero)
        stripped.bottom = self.bottom.right_shift(self.zero - order)
        return stripped

    @cached_property
    def top_squared(self) -> Polynomial:
        """|top / x^zero|²."""
        return self.end.squared(self.step.top).right_shift(2 * self.zero) * 1

    @cached_property
    def bottom_squared(self) -> Polynomial:
        """|bottom|²."""
        return self.end.squared(self.step.bottom) * 1

    @cached_property
    def slack(self) -> Polynomial:
        """|bottom|² − |top|²."""
        return self.end.slack(self.step) * 1

    def _value(self, x: Ball, terms: int) -> Jet:
        """The step."""
        if self.rate is not None:
            return self._exponential(self.rate, x, terms)
        return quotient(self.top, self.bottom, x, terms)

    def _power(self, count: int) -> Function:
        """So many steps."""
        if count == 1:
            return self.value
        if count % 2 or self.end.angle:
            return remembered(lambda x, terms: power(self.value(x, terms), count))
        half = self.power(count // 2)
        return remembered(lambda x, terms: power(half(x, terms), 2))

    def _weight(self, order: int) -> Function:
        """x^order / (1 − |step|) for a rational step whose margin vanishes to that order."""

        def weight(x: Ball, terms: int) -> Jet:
            if not self.end.angle and not self.value(x, terms)[0].contains(0):
                return self._real_weight(x, terms, order)
            return self.over_margin(self.margin(x, terms, order), x, terms)

        return remembered(weight)

    def over_margin(self, margin: Jet, x: Ball, terms: int) -> Jet:
        """(1 + |step|) / margin, if the margin is proved to be positive."""
        if not margin[0] > 0:
            raise PoleError
        return over(1 + self.modulus(x, terms), margin)

    def squared(self, x: Ball, terms: int) -> Jet:
        """|step|²."""
        if self.rate is not None:
            return self._exponential(2 * self.rate.real, x, terms)
        rest = quotient(self.top_squared, self.bottom_squared, x, terms)
        return times_power(rest, x, 2 * self.zero)

    def _modulus(self, x: Ball, terms: int) -> Jet:
        """|step|, which has a corner at each zero of the step but the one at the end."""
        if self.rate is not None:
            return self._exponential(self.rate.real, x, terms)
        if self.end.angle:
            rest = square_root(quotient(self.top_squared, self.bottom_squared, x, terms))
            direct = times_power(rest, x, self.zero)
            if x.is_exact() or not (direct[0] > 0.5 and direct[0].contains(1)):
                return direct
            # Only the margin can show that a high power of this decays.
            other = 1 - self.margin(x, terms)
            return square_root(other) if other[0].rad() < 2 * direct[0].rad() else direct
        rest = quotient(self.top.right_shift(self.zero), self.bottom, x, terms)
        if terms > 1 and rest[0].contains(0):
            raise NotSmoothError
        rest = rest * rest[0].sgn() if terms > 1 else arb_series([abs(rest[0])], prec=1)
        return times_power(rest, x, self.zero)

    def margin(self, x: Ball, terms: int, order: int = 0) -> Jet:
        """1 − |step|², over x^order if the step is rational."""
        if self.rate is not None:
            return 1 - self.squared(x, terms)
        return quotient(self.slack.right_shift(order), self.bottom_squared, x, terms)

    def _real_weight(self, x: Ball, terms: int, order: int) -> Jet:
        """The weight of a real, rational step of one sign. One quotient keeps the balls narrow."""
        value = self.value(x, terms)[0]
        rest = self.bottom - self.top if value > 0 else self.bottom + self.top
        shift = order if value * self.top[0] * self.bottom[0] > 0 else 0
        weight = quotient(self.bottom, rest.right_shift(shift), x, terms)
        if not weight[0] > 0:
            raise PoleError
        return times_power(weight, x, order - shift)

    def _exponential(self, rate: Ball, x: Ball, terms: int) -> Jet:
        if rate.is_zero():
            return arb_series([1], prec=terms)
        if self.end.far:
            return flat_exponential(rate, x, terms)
        kind = arb_series if isinstance(rate, arb) else acb_series
        return kind([-rate * x, -rate], prec=terms).exp()
