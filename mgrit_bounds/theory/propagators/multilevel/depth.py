"""How many levels matter to a mode. A stiff one is all but solved before it reaches the coarsest.

Let a level step with Ψ, and let D be the inverse of its system less what a cycle makes of that.
Without weights D = P (ideal inverse − coarse inverse + D') (FS)^ν R, where D' belongs to the level
below, S delays by a point, and ‖P‖² and ‖R‖² are at most Σ |Ψ|²ⁱ over an interval. An F-cycle
follows that with a V-cycle, which multiplies two such D and the system, of norm below 2.
"""

from collections.abc import Sequence

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes


@np.errstate(all="ignore")
def truncation_errors(levels: Sequence[Modes], method: Method) -> Real:
    """Row l bounds the change in each mode's E, on C-points, if level l is solved exactly.

    Row 0 thus bounds ‖E‖. The bounds hold for every nt, and are ∞ where a step does not decay.
    """
    errors = np.zeros((len(levels), len(levels[0].margin)))
    if method.weighted:
        return errors + np.inf
    for level in reversed(range(len(levels))):
        modes, ideal = levels[level], np.abs(levels[level].ideal)
        own, below = np.abs(modes.difference) / modes.margin, errors[level + 1 :]
        if level:
            # Round-off must not make a step that barely decays look harmless.
            own /= np.maximum(1 - ideal - ROUND_OFF, 0)
            gain = np.minimum(method.factors[level], 1 / levels[level - 1].margin)
        else:
            own, gain = own / (1 + ideal), 1 + ideal
        errors[level] = np.where(modes.margin > 0, own + below[:1].sum(axis=0), np.inf)
        errors[level:] *= gain * ideal**method.sweeps
        if level and method.f_cycle:
            errors[level:] *= np.maximum(1, 4 * errors[level])
    decays = np.all([modes.margin > 0 for modes in levels], axis=0)
    return np.where(decays & (errors >= 0), errors, np.inf)
