"""The MGRIT cycle, in full approximation storage (FAS) form.

Falgout, Friedhoff, Kolev, MacLachlan and Schroder 2014; with spatial transfers, Howse et al. 2019.
"""

from collections.abc import Iterator
from itertools import cycle as repeat_in_turn

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.coarse import CoarseLevel, Regrid
from mgrit_bounds.solvers.level import Level, Work
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.stepper import as_stepper
from mgrit_bounds.solvers.timing import StepClock


class Cycle:
    """Iterates on a fine level in place. Every level relaxes in full; the last is solved exactly.

    With `linear` the coarse steppers are linear maps, so that FAS reduces to solving for the
    error from a zero guess. That saves a sweep, and the round-off in a difference of solutions.

    Each rank runs this on its own slice of every level. A serial run has one slice.
    """

    def __init__(self, method: Method, fine: Level, regrid: Regrid, *, linear: bool) -> None:
        self.method = method
        self.fine = fine
        self.regrid = regrid
        self.linear = linear
        self.work = (fine.work, *(Work() for _ in method.factors))
        self.clocks = (fine.clock, *(StepClock() for _ in method.factors))

    def residuals(self, *, after_sweeps: bool) -> Iterator[Array]:
        """Iterate for ever, pausing once an iteration to yield the residual at the C-points.

        The pause is after the first F-relaxation or, with `after_sweeps`, after the last. Either
        residual is a by-product of the iteration, and costs no step of its own. The next one
        overwrites it.
        """
        level, k = self.fine, self.method.k
        level.f_relax(k)
        targets = first = None  # reused, since fresh memory takes as long as a banded solve
        for theta in repeat_in_turn(self.method.thetas):
            targets = level.c_targets(k, targets)
            if not after_sweeps:
                first = np.subtract(targets[1:], level.u[k::k], out=first)
                yield first
            residual = self._cf_sweeps(level, k, targets)
            if after_sweeps:
                yield residual[1:]
            self._correct(0, level, residual, theta, f_cycle=self.method.f_cycle)

    def _cf_sweeps(self, level: Level, k: int, targets: Array) -> Array:
        """Relax (CF)^n once the F-points are relaxed, and turn `targets` into its residual."""
        weight = self.method.c_weight
        c_points, asked = level.u[k::k], targets[1:]
        for _ in range(self.method.sweeps):
            c_points[:] = asked if weight == 1 else c_points + weight * (asked - c_points)
            level.f_relax(k)
            level.sweep(k - 1, k, out=asked)
        asked -= c_points
        return targets

    def _correct(
        self, depth: int, level: Level, residual: Array, theta: float, *, f_cycle: bool
    ) -> None:
        """Add the coarse-grid correction at the C-points, and relax the F-points."""
        k = self.method.factors[depth]
        c_points = level.u[::k]
        below = self.regrid(depth, c_points)
        start = None if self.linear else below.restrict(c_points)
        coarse = self._coarse_level(depth + 1, level, below, residual, start, theta)

        self._solve(depth + 1, coarse, theta, f_cycle=f_cycle)

        error = coarse.slices.moved(coarse.u, level.slices.coarsened(k))
        del coarse  # frees its source
        if start is not None:
            error -= start
        correction, weight = below.prolong(error)[1:], self.method.correction_weight
        c_points[1:] += correction if weight == 1 else weight * correction
        level.f_relax(k)

    def _coarse_level(
        self,
        depth: int,
        above: Level,
        below: CoarseLevel,
        residual: Array,
        start: Array | None,
        theta: float,
    ) -> Level:
        """The equations of a coarse level: for the solution from `start`, or else for the error.

        They are formed where the C-points lie. The level is then cut at its own C-points, so that
        its sweeps too are shared evenly. That moves a few states between neighbours.
        """
        k, next_k = (*self.method.factors, 1)[depth - 1 : depth + 1]
        source = below.restrict(residual)
        coarse = Level(
            as_stepper(below.stepper),
            above.slices.coarsened(k),
            np.zeros(source.shape, source.dtype) if start is None else start.copy(),
            k * above.dt,
            above.t0,
            scale=theta,
            work=self.work[depth],
            clock=self.clocks[depth],
        )
        if start is not None:
            source = source + start
            source[1:] -= coarse.sweep(0, 1)
        return coarse.recut(Slices.of(coarse.slices.ranks, coarse.slices.nt, next_k), source)

    def _solve(self, depth: int, level: Level, theta: float, *, f_cycle: bool) -> None:
        """Stand in for the exact solve of a coarse level: a V-cycle, or an F- and a V-cycle."""
        if depth == len(self.method.factors):
            level.march()
            return
        k = self.method.factors[depth]
        level.f_relax(k)  # a cycle ends with this, so the second one need not repeat it
        for as_f_cycle in (True, False) if f_cycle else (False,):
            residual = self._cf_sweeps(level, k, level.c_targets(k))
            self._correct(depth, level, residual, theta, f_cycle=as_f_cycle)
