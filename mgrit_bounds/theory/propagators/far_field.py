"""The two-level factor far out on a ray, where double precision cannot tell whether it passes 1.

F(∞) = R(∞)ᵏ may underflow, or vanish beside 1, and still decide the matter: under the trapezoidal
rule any F(∞) ≠ 0 makes φ_FCF unbounded. Ball arithmetic keeps such numbers.
"""

import math
from fractions import Fraction

import numpy as np
from flint import acb, arb

from mgrit_bounds.inputs.balls import ball, precise
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.pair import Pair

_LARGEST = 1e300


@precise
def far_value(
    pair: Pair, method: Method, all_points: bool, angle: Fraction, radius: float
) -> float:
    """A lower bound on the factor at |z| = radius ≤ ∞. It exceeds 1 only if the factor does.

    It is the symbol of `weighted` at the two w for which Ψw is real. That is the factor itself
    without weights, and tends to it wherever the coarse step ceases to damp.
    """
    z = None if radius == math.inf else acb(ball(angle / 180)).exp_pi_i() * radius
    fine = [(step.far_factor(z), count) for step, count in pair.fine_steps]
    coarse = pair.coarse_step.far_factor(None if z is None else pair.k * z)
    powers = [factor**count for factor, count in fine if factor is not None]
    if coarse is None or len(powers) < len(fine) or pair.coincide:
        return 0.0
    ideal = math.prod(powers)
    spread = pair.modes(np.array([_LARGEST / pair.k])).spread[0] if all_points else 1
    c, g = arb(method.c_weight), arb(method.correction_weight)
    turn = 1 if abs(coarse).contains(0) else abs(coarse) / coarse
    best = 0.0
    for side in (1, -1):
        # The poles are kept apart from the rest, since they may lie on the circle.
        defect = 1 - ideal * turn * side
        relaxation = abs(1 - c + c * ideal * turn * side)
        gaps = [1 - theta * side * abs(coarse) for theta in method.thetas]
        sizes = [abs(gap - g * defect) for gap in gaps]
        sizes += [relaxation] * (method.sweeps * len(gaps))
        top = math.prod(sizes, start=arb(float(spread)))
        bottom = math.prod((arb(0) if gap.contains(0) else abs(gap) for gap in gaps), start=arb(1))
        if top > bottom:
            size = math.inf if bottom.contains(0) else float(top / bottom)
            best = max(best, size, math.nextafter(1, 2))
    return best
