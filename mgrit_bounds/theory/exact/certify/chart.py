"""Jets of φ² in the variable x of one end of a ray, smooth up to and at that end."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import mul

from flint import arb

from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.theory.exact.certify import jets
from mgrit_bounds.theory.exact.certify.boxes import value_at
from mgrit_bounds.theory.exact.certify.ends import End
from mgrit_bounds.theory.exact.certify.factor import Factor
from mgrit_bounds.theory.exact.certify.jets import Function, Jet, NotSmoothError, power, times_power

_FEW_STEPS = 8
_LOW_ORDER = 5
_POINT_BITS = 40
"""A ball that is this narrow loses nothing in a division by x."""


class Chart:
    """φ² on 0 ≤ x ≤ 1. Make and use it within `jet_arithmetic`."""

    def __init__(self, end: End, all_points: bool) -> None:
        self.end, self.all_points = end, all_points
        self.coarse = Factor.of(end, end.pair.coarse)
        self.fine = [(Factor.of(end, step), count) for step, count in end.pair.fine]
        self.stripped = [(step.stripped, count) for step, count in self.fine]
        self.k = sum(count for _, count in self.fine)
        self.ideal_vanishing = end.pair.ideal_vanishing
        self.ripples = bool(end.angle) and (self.k > _FEW_STEPS or end.pair.ideal_rate > 0)

    def size(self, x: Ball | Jet) -> Ball | Jet:
        """|z| at a rational x; None stands for ∞."""
        return x if not self.end.far else 1 / x if x else None

    def attained(self, x: Ball, terms: int) -> Jet:
        """A value that the supremum reaches. An F that turns for ever meets its ceiling at ∞."""
        return (self.ceiling if x.is_zero() and self.end.oscillates else self.squared)(x, terms)

    def squared(self, x: Ball, terms: int) -> Jet:
        """φ². Raises NotSmoothError unless |Ψ| < 1 is proved on the ball, the end aside."""
        # Away from the end, powers of x that cancel again would only widen the balls.
        away = self._is_away(x)
        order, margin_order = (0, 0) if away else (self.end.error_order, self.end.margin_order)
        weight = self._weight(x, terms, margin_order)
        error = self._divided(self._error, x, terms, order)
        return self._completed(error * weight, x, order - margin_order)

    def ceiling(self, x: Ball, terms: int) -> Jet:
        """φ² with |Ψ| + |F| in place of |Ψ − F|: a bound that does not oscillate."""
        ideal = self._ideal(lambda step, n: power(step.modulus(x, terms), n), x)
        error = power(ideal, self.end.sweeps) * (ideal + self.coarse.modulus(x, terms))
        order = self.end.margin_order
        return self._completed(error * self._weight(x, terms, order), x, -order)

    @cached_property
    def limit_is_one(self) -> bool:
        """Whether φ is proved to tend to exactly 1 at the end."""
        limit = value_at(self.squared, arb(0))
        # If the first fine step vanishes at the end, the factor for all points tends to 1.
        unscaled = not self.all_points or self.fine[0][0].zero > 0
        possible = unscaled and limit.is_finite() and limit.contains(1)
        return possible and self.end.limit_is_one()

    def _ideal(self, repeated: Callable[[Factor, int], Jet], x: Ball) -> Jet:
        """F or |F|. Away from the end, a step with a pole there is best kept in one piece."""
        steps, order = (self.fine, 0) if x > 0 else (self.stripped, self.ideal_vanishing)
        powers = (repeated(step, count) for step, count in steps)
        return times_power(reduce(mul, powers), x, order)

    def _error(self, x: Ball, terms: int) -> Jet:
        """G = F^ν (Ψ − F)."""
        ideal = self._ideal(lambda step, n: step.power(n)(x, terms), x)
        difference = self.coarse.value(x, terms) - ideal
        return power(ideal, self.end.sweeps) * difference if self.end.sweeps else difference

    def _is_away(self, x: Ball) -> bool:
        """Whether Ψ − F cancels so little here that it may be taken as it stands."""
        reach = self.k * (4 if self.end.error_order <= _LOW_ORDER else 1)
        return bool(x > 0 and (x.rel_accuracy_bits() > _POINT_BITS or reach * x > 1))

    def _weight(self, x: Ball, terms: int, order: int) -> Jet:
        """x^order / (1 − |Ψ|), for an order to which the margin is proved to vanish."""
        coarse = self.coarse
        if coarse.rate is None:
            return coarse.weight(order)(x, terms)
        return coarse.over_margin(self._divided(coarse.margin, x, terms, order), x, terms)

    def _completed(self, weighted: Jet, x: Ball, order: int) -> Jet:
        """φ² from a jet whose modulus is φ / x^order."""
        squared, terms = jets.squared_modulus(times_power(weighted, x, order)), weighted.prec
        if not self.all_points:
            return squared
        return squared * jets.spread((step.squared(x, terms), n) for step, n in self.fine)

    def _divided(self, function: Function, x: Ball, terms: int, order: int) -> Jet:
        """f / x^order, for an f that is proved to vanish to that order at 0.

        Its coefficient j at x is a weighted mean, over [0, x], of coefficient j + order of f.
        """
        if not order:
            return function(x, terms)
        direct = times_power(function(x, terms), x, -order) if x > 0 else None
        if self._is_away(x):
            return direct
        try:
            whole = function(x if x.is_zero() else x.union(arb(0)), terms + order)
        except NotSmoothError:
            if direct is None:
                raise
            return direct
        numbers = [whole[j + order] for j in range(terms)]
        if direct is not None:
            numbers = [c if c.rad() < direct[j].rad() else direct[j] for j, c in enumerate(numbers)]
        return type(whole)(numbers, prec=min(terms, whole.prec - order))
