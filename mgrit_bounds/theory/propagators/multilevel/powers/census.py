"""The modes of a list that a search has passed over, and that could still be the worst.

Since ‖Eʲ‖ ≤ ‖E‖ʲ, a mode is ruled out if one iteration beats the rate of the worst so far. A free
bound shows that for many modes, and one Riccati test for others. Work is counted in C-points
times iterations.
"""

from functools import cached_property

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING, exceeds
from mgrit_bounds.theory.propagators.multilevel.powers.windows import Windows
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.setup import Setup

WORK = 5e7
"""What a list may take for one power: about a second."""
_SET_UP = 2000  # of one mode's run
_PROBE = 16


class Census:
    """What is known of ‖E‖ for each mode. It carries over from one power to the next."""

    def __init__(self, hierarchy: Hierarchy, setup: Setup, windows: Windows) -> None:
        self._hierarchy, self._setup, self._windows = hierarchy, setup, windows

    def rivals(self, modes: Array, power: int, rate: float, *, by_runs: bool) -> Array | None:
        """Those whose ‖E^power‖ may exceed rate^power; None if they would take too long."""
        rate = max(rate, 1 / CEILING)
        modes, test = modes[self._caps[modes] > rate], _test_work(self._setup)
        work = self._run_work(modes, power) if by_runs else np.full(modes.size, test * power**2)
        if np.minimum(work, test).sum() > WORK:
            return None

        # A part of the modes shows whether it is worth testing them all.
        for stride in (_PROBE, 1) if work.sum() > _PROBE * WORK / 8 else (1,):
            part, cost = modes[::stride], work[::stride]
            tested = part[(cost > test) & (self._caps[part] > rate)]
            self._caps[tested[~exceeds(self._hierarchy[tested], self._setup, rate)]] = rate
            if stride * cost[self._caps[part] > rate].sum() > WORK:
                return None
        return np.asarray(modes[self._caps[modes] > rate])

    def _run_work(self, modes: Array, power: int) -> Real:
        method = self._setup.method
        points = self._windows.of(self._hierarchy[modes], self._setup, power)[:, 0]
        return np.asarray((points * power + _SET_UP) * len(method.thetas) * (1.0 + method.f_cycle))

    @cached_property
    def _caps(self) -> Real:
        return np.asarray(self._hierarchy.caps(self._setup)[0])


def _test_work(setup: Setup) -> float:
    return 100.0 * setup.states**2
