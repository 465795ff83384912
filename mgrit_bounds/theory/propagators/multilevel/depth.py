"""A free bound on a cycle's norm, and on how much each of the coarser levels matters to it.

A cycle on all the points of a level has E = P ((1 − g) + g (T + E′(I − T))) ((1 − c) + cFS)^ν R.
Here c and g are the weights, R picks the C-points, S delays by one of them, T is the two-level
propagator without sweeps or weights, E′ belongs to the cycles on the level below, and the F-sweep P
has ‖P‖² ≤ Σ |step|²ⁱ over an interval. An F-cycle's E′ is the product of a V-cycle's and an
F-cycle's. The residual's propagator has the same factors in the opposite order.
"""

import math
from collections.abc import Sequence

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.theory.propagators.modes import Modes, power_sum
from mgrit_bounds.theory.propagators.setup import Setup


@np.errstate(all="ignore")
def truncation_errors(levels: Sequence[Modes], setup: Setup) -> Real:
    """Row l bounds the change in each mode's E, on C-points, if level l is solved exactly.

    Row 0 thus bounds ‖E‖. With θ, the bounds are ∞.
    """
    method, shape = setup.method, (len(levels), len(levels[0].margin))
    c, g = method.c_weight, method.correction_weight
    if method.thetas != (1.0,):
        return np.full(shape, np.inf)

    # The same rows for a V-cycle on the level below, and for all that stands in for its solve.
    v_cycle, solve = np.zeros(shape), np.zeros(shape)
    for level, modes in reversed(list(enumerate(levels))):
        memory = np.where(modes.margin > 0, 1 / modes.margin, np.inf)
        if setup.nt is not None:  # Σ |Ψ|ⁱ over the coarse steps
            steps = setup.nt // math.prod(setup.factors[: level + 1])
            memory = power_sum(np.log1p(-modes.margin) / 2, max(steps, 1))
        two_level = np.abs(modes.difference) * memory
        gain = (abs(1 - c) + np.abs(c * modes.ideal)) ** method.sweeps
        if level:
            gain *= np.sqrt(power_sum(np.log1p(-levels[level - 1].margin), setup.factors[level]))
        for errors in (v_cycle, solve):
            errors *= gain * abs(g) * (1 + two_level)
            errors[level] = gain * (abs(1 - g) + abs(g) * two_level)
            errors[level] += errors[level + 1 :][:1].sum(axis=0)
        if level and method.f_cycle:
            solve[level + 1 :] = (v_cycle * solve[level] + v_cycle[level] * solve)[level + 1 :]
            solve[level] *= v_cycle[level]
    return np.where(solve >= 0, solve, np.inf)
