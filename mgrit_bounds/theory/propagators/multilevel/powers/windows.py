"""The part of a long grid that matters to each mode.

A mode forgets its start, so a shorter grid has almost the same norm. And on fine levels where it
hardly moves, an unweighted V-cycle is all but exact. Those levels then only sum the residual up,
or spread the error out, which multiplies the norm of the levels below by a known factor, once.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.modes import Modes, power_sum
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import SHORT_RUN, Cycles, c_points
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.setup import Setup


class Windows(NamedTuple):
    """How closely a window follows the whole grid."""

    whole: int
    """A grid of so many C-points is taken as it is."""
    slow: float
    """A level is dropped if its step changes the mode by less than this."""
    memories: float
    """The length, in the mode's longest memories for each iteration."""
    fewest: int
    most: int
    safety: float
    """What a norm is multiplied by, for what the window leaves out."""

    @np.errstate(all="ignore")
    def of(self, hierarchy: Hierarchy, setup: Setup, power: int) -> Array:
        """For each mode, the C-points of its window and the number of levels that it drops."""
        method, points = setup.method, c_points(setup)
        if points <= self.whole:
            return np.tile([points, 0], (len(hierarchy), 1))
        strides = np.cumprod([1.0, *setup.factors[1:]])
        coarse = np.array([modes.coarse for modes in hierarchy.levels])
        droppable = (points / strides[:-1] > self.whole) & (not method.weighted)
        slow = (np.abs(1 - coarse[:-1]) < self.slow) & droppable[:, np.newaxis]
        dropped = np.cumprod(slow & (not method.f_cycle), axis=0).sum(axis=0)

        # Each level delays the mode by its steps until it has decayed, and by its sweeps.
        size, sweeps = np.abs(coarse) * max(map(abs, method.thetas)), method.sweeps + 1
        memory = np.nan_to_num(size / np.maximum(1 - size, 0), nan=np.inf, posinf=np.inf)
        iterations, visits = power * len(method.thetas), len(strides) if method.f_cycle else 1
        memories, solves = self.memories * iterations, visits * iterations
        if power > SHORT_RUN:
            # Many delays add up to about their mean. That is two memories at most for each pole
            # (Borwein and Erdélyi 1996), which a weighted correction comes close to.
            memories = min(memories, 2 * solves + self.memories * math.sqrt(solves))
            # A level above the coarsest only steps to its next C-point.
            memory[:-1] = np.minimum(memory[:-1], visits * sweeps * np.vstack(setup.factors)[1:])
        delay = memories * memory + iterations * sweeps * (size > 0.1)
        if method.f_cycle:  # each of its visits to the coarsest level may add the longest delay
            visited = solves * (self.memories / 2 * memory[-1] + sweeps)
            delay[-1] = np.maximum(delay[-1], np.where(size[-1] > 0.1, visited, 0))
        span = (strides[:, np.newaxis] * delay).max(axis=0)
        needed = span / strides[dropped] + 4 * iterations * sweeps
        rounded = self.fewest * 2 ** np.ceil(np.log2(np.maximum(needed / self.fewest, 1)))
        lengths = np.minimum(np.minimum(rounded, self.most), (points - 1) // strides[dropped]) + 1
        return np.column_stack([lengths, dropped]).astype(int)

    @np.errstate(all="ignore")
    def cycles(self, hierarchy: Hierarchy, setup: Setup, points: int, dropped: int) -> Cycles:
        """The cycles of some modes that share a window."""
        top, *below = hierarchy.levels
        gain = np.log(self.safety * (top.spread if setup.all_points else np.ones(len(hierarchy))))
        for k in setup.factors[1 : dropped + 1]:
            gain += np.log(power_sum(np.log(np.abs(top.coarse)), k)) / 2
            ideal, top = top.ideal**k, below.pop(0)
            top = Modes(ideal, top.coarse, top.coarse - ideal, top.margin)
        factors = (math.prod(setup.factors[: dropped + 1]), *setup.factors[dropped + 1 :])
        last = setup.nt or 0
        nt = min(last, (points - 1) * factors[0])
        strides = np.cumprod(factors)
        if setup.method.correction_weight == 1:
            # The first level that is left without a step makes those below it idle.
            factors = factors[: 1 + sum(strides <= nt)]
        elif nt < last:
            # Each level weights its correction once more, so the window needs a point of them all.
            factors = tuple(k if 2 * s <= nt else 1 for k, s in zip(factors, strides, strict=True))
        inside = replace(setup.with_method(factors=factors), nt=nt, all_points=False)
        return Cycles(Hierarchy((top, *below)[: len(factors)]), inside, gain)


SHARP = Windows(whole=4096, slow=0.04, memories=4, fewest=256, most=2**21, safety=1.5)
SCREENING = Windows(whole=256, slow=0.15, memories=1.5, fewest=256, most=1024, safety=0.7)
"""Its norms are too low, and may be far too low."""
