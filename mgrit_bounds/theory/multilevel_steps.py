"""One MGRIT cycle for one mode, as a recurrence that runs forward over the C-points.

Every part of a cycle looks only backwards in time, so the new error at a C-point follows from
the old error there and a few numbers carried along. Which numbers change depends on the deepest
level that the point belongs to, so there is one kind of step for each level. The cycle is
written in full approximation storage, where every coarse source is a multiple of some Ψ − F,
and nothing cancels when those are tiny.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.iteration import Iteration
from mgrit_bounds.theory.modes import Modes
from mgrit_bounds.theory.multilevel_riccati import Step
from mgrit_bounds.theory.weighted import unit, with_theta


def state_counts(iteration: Iteration, coarse_levels: int, *, f_cycle: bool) -> list[int]:
    """How many numbers each coarse level carries. An F-cycle visits level l as often as l times."""
    return [
        len(iteration.thetas)
        * (level if f_cycle else 1)
        * (iteration.sweeps + (1 if level == coarse_levels else 2))
        for level in range(1, coarse_levels + 1)
    ]


def weighted_levels(levels: Sequence[Modes], factors: Sequence[int], theta: float) -> list[Modes]:
    """θ multiplies every step of every coarse level."""
    with np.errstate(over="ignore"):
        fine_weights = [1.0, *(float(np.float64(theta) ** k) for k in factors[1:])]
    return [with_theta(m, theta, weight) for m, weight in zip(levels, fine_weights, strict=True)]


def cycle_steps(
    stages: Sequence[Sequence[Modes]], iteration: Iteration, *, f_cycle: bool
) -> list[Step]:
    """The step at a point whose deepest level is 1, 2, ...; `stages` has the levels of each θ."""
    counts = state_counts(iteration, len(stages[0]), f_cycle=f_cycle)
    arrays = (a for levels in stages for m in levels for a in (m.ideal, m.coarse, m.difference))
    dtype = np.result_type(*{array.dtype for array in arrays}, float)
    steps = []
    for depth in range(1, len(counts) + 1):
        point = _Point(iteration, counts[:depth], len(stages[0][0].margin), dtype)
        error = point.basis[-1]
        for levels in stages:
            error = point.cycle(levels, 0, error, np.zeros(1), f_cycle=f_cycle)
        rows = point.rows
        steps.append(
            Step(
                point.decay, point.phase, rows[..., :-1], rows[..., -1], error[:, :-1], error[:, -1]
            )
        )
    return steps


class _Point:
    """The cycle at one time point. Each value is a row of weights on (states, old error)."""

    def __init__(
        self, iteration: Iteration, counts: Sequence[int], modes: int, dtype: np.dtype[np.generic]
    ) -> None:
        self.iteration = iteration
        self.depth = len(counts)
        *self.unused, size = accumulate(counts, initial=0)
        self.basis = np.eye(size + 1)
        self.rows = np.zeros((modes, size, size + 1), dtype)
        self.decay, self.phase = np.full((modes, size), -np.inf), np.ones((modes, size), dtype)

    def cycle(
        self, levels: Sequence[Modes], level: int, value: Array, source: Array, *, f_cycle: bool
    ) -> Array:
        """Relax and correct at a C-point of `level`, with the source gathered since the last."""
        c, g = self.iteration.c_weight, self.iteration.correction_weight
        for _ in range(self.iteration.sweeps):
            arrival = self._carry(level)
            self.rows[:, arrival] = levels[level].ideal[:, np.newaxis] * value
            value = (1 - c) * value + c * (self.basis[arrival] + source)
        solved = self._solve(levels, level, value, source, f_cycle=f_cycle)
        return (1 - g) * value + g * solved

    def _solve(
        self, levels: Sequence[Modes], level: int, guess: Array, source: Array, *, f_cycle: bool
    ) -> Array:
        """Solve v = Ψ·(previous v) − (Ψ − F)·(previous guess) + source on the level below."""
        modes = levels[level]
        coarse = modes.coarse[:, np.newaxis]
        defect = -modes.difference[:, np.newaxis] * guess
        arrival = self._carry(level)
        value: Array = self.basis[arrival] + source + np.zeros_like(defect)
        if level + 1 == len(levels):
            self.rows[:, arrival] = coarse * source + defect
            slow = np.abs(modes.margin) < 0.5
            self.decay[:, arrival] = np.where(
                slow, np.log1p(-modes.margin), np.log(np.abs(modes.coarse))
            )
            self.phase[:, arrival] = unit(modes.coarse)
            return value
        gathering = self._carry(level)
        gathered = self.basis[gathering] + source
        if level + 1 < self.depth:
            value = guess
            for kind in (True, False) if f_cycle else (False,):
                value = self.cycle(levels, level + 1, value, gathered, f_cycle=kind)
            gathered = np.zeros(1)
        self.rows[:, arrival] = coarse * value + defect
        self.rows[:, gathering] = coarse * gathered + defect
        return value

    def _carry(self, level: int) -> int:
        """A new state, which passes from one C-point of `level` to the next."""
        self.unused[level] += 1
        return self.unused[level] - 1
