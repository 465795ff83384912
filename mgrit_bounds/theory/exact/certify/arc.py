"""Jets of φ² along an arc that closes a sector."""

import math
from functools import reduce

from flint import acb, acb_series, arb, fmpq

from mgrit_bounds.inputs.balls import Ball, Polynomial
from mgrit_bounds.theory.exact.certify import jets
from mgrit_bounds.theory.exact.certify.boxes import Point
from mgrit_bounds.theory.exact.certify.ends import End
from mgrit_bounds.theory.exact.certify.jets import Jet, NotSmoothError, over, power, squared_modulus


class Arc:
    """φ² at z = radius · exp(i x · angle) for 0 ≤ x ≤ 1, where `end` gives the sector's edge."""

    ripples = True

    def __init__(self, end: End, radius: Point, all_points: bool) -> None:
        self.sweeps, self.radius, self.all_points = end.sweeps, radius, all_points
        self.turn = acb(0, arb.pi() * fmpq(*(end.angle / 180).as_integer_ratio()))
        self.steps = [
            (end.pair.field.balls(step.top), end.pair.field.balls(step.bottom), step.rate, count)
            for step, count in [(end.pair.coarse, 1), *end.pair.fine]
        ]

    def size(self, x: Point) -> Point:
        """|z|."""
        return self.radius

    def squared(self, x: Ball, terms: int) -> Jet:
        """φ². Raises NotSmoothError unless |Ψ| < 1 is proved on the ball."""
        (coarse, _), *fine = self._values(x, terms)
        ideal = math.prod(power(step, count) for step, count in fine)
        error = squared_modulus(power(ideal, self.sweeps) * (coarse - ideal))
        return self._completed(error, _modulus(coarse), fine)

    attained = squared

    def ceiling(self, x: Ball, terms: int) -> Jet:
        """φ² with |Ψ| + |F| in place of |Ψ − F|."""
        (coarse, _), *fine = self._values(x, terms)
        ideal = math.prod(power(_modulus(step), count) for step, count in fine)
        error = power(ideal, self.sweeps) * (_modulus(coarse) + ideal)
        return self._completed(error * error, _modulus(coarse), fine)

    def _values(self, x: Ball, terms: int) -> list[tuple[Jet, int]]:
        z = acb_series([self.turn * x, self.turn], prec=terms).exp() * arb(self.radius)
        return [
            ((-rate * z).exp() if rate else over(_at(top, z), _at(bottom, z)), count)
            for top, bottom, rate, count in self.steps
        ]

    def _completed(self, error: Jet, coarse: Jet, fine: list[tuple[Jet, int]]) -> Jet:
        if not coarse[0] < 1:
            raise NotSmoothError
        squared = over(over(error, 1 - coarse), 1 - coarse)
        if not self.all_points:
            return squared
        return squared * jets.spread((squared_modulus(step), count) for step, count in fine)


def _at(polynomial: Polynomial, z: Jet) -> Jet:
    return reduce(lambda total, number: total * z + number, polynomial.coeffs()[::-1], z * 0)


def _modulus(value: Jet) -> Jet:
    return jets.square_root(squared_modulus(value))
