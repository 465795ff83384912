"""φ far out on a ray, where double precision cannot tell whether it passes 1.

F(∞) = R(∞)ᵏ may underflow, or vanish beside 1, and still decide the matter: under the trapezoidal
rule any F(∞) ≠ 0 makes φ_FCF unbounded. Ball arithmetic keeps such numbers.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb

from mgrit_bounds.inputs.balls import Ball, ball, precise
from mgrit_bounds.schemes.rational import Rational
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.search.ray import Supremum, hump_range

_LARGEST = 1e300
_BISECTIONS = 64


@precise
def with_tail(found: Supremum, predictor: Predictor, angle: Fraction, start: float) -> Supremum:
    """`found`, corrected if the unweighted two-level φ passes 1 on its way to |z| = ∞.

    The threshold is ∞ if that happens beyond the range of doubles.
    """
    pair, sweeps = predictor.pair, predictor.setup.iteration.sweeps
    steps = [(step.rational, count) for step, count in pair.fine_steps]
    fine = [(rational, count) for rational, count in steps if rational is not None]
    coarse = pair.coarse.rational
    if found.threshold is not None or coarse is None or len(fine) < len(steps) or pair.coincide:
        return found
    spread = (
        pair.modes(np.array([_LARGEST / pair.k])).spread[0] if predictor.setup.all_points else 1
    )

    def excess(factor: Any) -> Ball:
        """(φ − 1)(1 − |Ψ|), from factor(R, scale) = R(−scale·z)."""
        ideal: Any = math.prod(factor(rational, 1) ** count for rational, count in fine)
        step = factor(coarse, pair.k)
        relaxed = math.prod([abs(ideal)] * sweeps, start=arb(float(spread)))
        return relaxed * abs(step - ideal) - _chopped(1 - abs(step))

    if not excess(lambda rational, _: _at_infinity(rational)) > 0:
        return found
    direction = acb(ball(angle / 180)).exp_pi_i()

    def passes(t: float) -> bool:
        return bool(excess(lambda rational, scale: _value(rational, -direction * t * scale)) > 0)

    low, high = max(start, hump_range(predictor.objective)[1]), _LARGEST
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    value = math.inf if (1 - abs(_at_infinity(coarse))).contains(0) else max(found.value, 1.0)
    return Supremum(value, math.inf, high if passes(_LARGEST) else math.inf)


def _at_infinity(rational: Rational) -> Ball:
    top = rational.denominator.degree()
    return rational.numerator[top] / rational.denominator[top]


def _value(rational: Rational, w: Any) -> Any:
    return acb_poly(rational.numerator)(w) / acb_poly(rational.denominator)(w)


def _chopped(value: Ball) -> Ball:
    return arb(0) if value.contains(0) else value
