"""The levels of MGRIT with spatial coarsening, and a run on them."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.coarse import CoarseLevel
from mgrit_bounds.solvers.coarsening.grids import Grids, blocks
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.coarsening.remap import Remap
from mgrit_bounds.solvers.coarsening.selection import select
from mgrit_bounds.solvers.coarsening.steppers import TimeGrid, galerkin, rediscretised
from mgrit_bounds.solvers.driver import run_method, sequential
from mgrit_bounds.solvers.keywords import Callback, Rows
from mgrit_bounds.solvers.ranks import Ranks
from mgrit_bounds.solvers.run import Run
from mgrit_bounds.solvers.slices import Slices

Coarsening = Literal["none", "uniform", "adaptive"]
# States, grids, remaps and factors, if adaptive coarsening keeps most cells on every level.
_BYTES_PER_FINE_CELL = 200
_BYTES_PER_STEP = 2000  # the small objects that hold the factors of a sequential step
_BYTES_FOR_BLOCKS = 2**25  # temporary arrays, and all that is kept of small levels


def memory_needed(problem: Problem) -> int:
    """An upper estimate, in bytes, for any method."""
    return (_BYTES_PER_FINE_CELL * problem.nx + _BYTES_PER_STEP) * (
        problem.nt + 1
    ) + _BYTES_FOR_BLOCKS


@dataclass(frozen=True)
class SpaceTimeMethod:
    """A cycle in time, and how space is coarsened. `galerkin` needs implicit steps."""

    implicit: bool
    coarsening: Coarsening
    time: Method
    galerkin: bool = True

    @property
    def uses_galerkin(self) -> bool:
        return self.galerkin and self.implicit and self.coarsening != "none"


class SpaceTimeLevels:
    """Builds each level when the cycle first needs it, and again if it depends on the solution.

    A rank forms the equations of a level on one slice of time, and relaxes on another that is cut
    at C-points. So it holds the grids of a window that covers both.
    """

    def __init__(self, problem: Problem, method: SpaceTimeMethod, ranks: Ranks) -> None:
        self.problem, self.method, self.ranks = problem, method, ranks
        self._factors = (*method.time.factors, 1)
        sizes = method.time.steps_per_level(problem.nt)
        self.formed = [Slices.of(ranks, nt) for nt in sizes]
        self.relaxed = [Slices.of(ranks, nt, k) for nt, k in zip(sizes, self._factors, strict=True)]
        self._windows = [
            [
                range(min(a.start, b.start), max(a.stop, b.stop))
                for a, b in zip(formed.held, relaxed.held, strict=True)
            ]
            for formed, relaxed in zip(self.formed, self.relaxed, strict=True)
        ]
        self._grids = {0: Grids.uniform(problem.nx, 1, len(self._windows[0][ranks.rank]))}
        self._masks: dict[int, Array] = {}
        self._levels: dict[int, CoarseLevel] = {}
        self._follows_solution = method.coarsening == "adaptive" and problem.speed is None
        self.stepper = rediscretised(
            problem, self._grids[0], self._time(0), implicit=method.implicit
        )

    def dt(self, level: int) -> float:
        return self.problem.dt * math.prod(self.method.time.factors[:level])

    def grids(self, level: int) -> Grids:
        """The grids of a level at the points of this rank's slice in `relaxed`."""
        return self._grids[level][self._rows(level, self.relaxed)]

    def below(self, level: int, states: Real) -> CoarseLevel:
        """The level under `level`, given the states at this rank's C-points of that."""
        if level in self._levels and not self._follows_solution:
            return self._levels[level]
        self._levels.pop(level, None)  # frees its memory first
        problem, method, time = self.problem, self.method, self._time(level + 1)
        parents, grids = self._coarsened(level, states)
        self._grids[level + 1], restrict = grids, Remap.between(parents, grids)
        stepper = (
            galerkin(problem, restrict, time)
            if method.uses_galerkin
            else rediscretised(problem, grids, time, implicit=method.implicit)
        )
        restrict = restrict[self._rows(level + 1, self.formed)]
        self._levels[level] = CoarseLevel(stepper, restrict, restrict.reversed())
        return self._levels[level]

    def step_sequentially(self) -> Real:
        """The solution at the points of this rank's slice in `formed[0]`."""
        problem, slices = self.problem, self.formed[0]
        stepper, initial = replace(self.stepper, reused=False), problem.initial_values()
        states = sequential(stepper, initial, nt=problem.nt, dt=problem.dt, comm=self.ranks)
        return slices.with_start(states)

    def run(
        self,
        guess: Rows,
        atol: float,
        evaluations: int,
        callback: Callback | None = None,
        *,
        tol: float = 0.0,
    ) -> Run:
        """Iterate until the residual after relaxation meets a tolerance, or was taken so often.

        Advection too runs in FAS form, as published. Where coarse levels are unstable the form
        matters, since they amplify its round-off.
        """
        return run_method(
            self.method.time,
            self.stepper,
            self.problem.initial_values(),
            nt=self.problem.nt,
            dt=self.problem.dt,
            regrid=self.below,
            guess=guess,
            tol=tol,
            atol=atol,
            max_iterations=evaluations - 1,
            divergence=math.inf,  # an unstable coarse grid may still converge in the end
            residual_after_sweeps=True,
            callback=callback,
            comm=self.ranks,
        )

    def settle(self, solution: Real) -> list[float]:
        """Fit all levels to a fine solution, and return the largest Courant number on each."""
        numbers, states = [self._courant_number(0, solution)], solution
        for level, k in enumerate(self.method.time.factors):
            states = self.below(level, states[::k]).restrict(states[::k])
            states = self.formed[level + 1].moved(states, self.relaxed[level + 1])
            numbers.append(self._courant_number(level + 1, states))
        return [max(each) for each in zip(*self.ranks.all(numbers), strict=True)]

    def _coarsened(self, level: int, states: Real) -> tuple[Grids, Grids]:
        """The grids of `level` and of the next, at the times of the next one's window."""
        problem, method, k = self.problem, self.method, self._factors[level]
        slices, windows = self.formed[level + 1], self._windows[level + 1]
        nx, count = problem.nx, len(windows[self.ranks.rank])
        if method.coarsening != "adaptive":
            base = 2 if method.coarsening == "uniform" else 1
            return Grids.uniform(nx, base**level, count), Grids.uniform(
                nx, base ** (level + 1), count
            )
        parents, times = self.grids(level)[::k], np.array(slices.points) * (k * self.dt(level))
        keep = select(
            problem, parents, states, level, self.dt(level), times, implicit=method.implicit
        )
        width = max(self.ranks.all(int(keep.sum(axis=1).max())))  # states pass between ranks
        self._masks[level + 1] = keep = slices.fetch(keep, windows)
        if not level:
            parents = parents.repeated(count)
        elif self.ranks.size > 1:
            above = self._masks[level][self._rows(level, self.relaxed)][::k]
            parents = Grids.from_mask(slices.fetch(above, windows), parents.width)
        return parents, Grids.from_mask(keep, width)

    def _time(self, level: int) -> TimeGrid:
        first = self._windows[level][self.ranks.rank].start
        return TimeGrid(self.dt(level), self._factors[level], first)

    def _rows(self, level: int, slices: list[Slices]) -> slice:
        """Where this rank's slice lies in its window."""
        points, first = slices[level].points, self._time(level).first
        return slice(points.start - first, points.stop - first)

    def _courant_number(self, level: int, states: Real) -> float:
        """The largest share of a cell that leaves it in a step. Forward Euler needs at most 1."""
        problem, grids, dt, largest = self.problem, self.grids(level), self.dt(level), 0.0
        times = dt * (np.array(self.relaxed[level].steps) + float(self.method.implicit))
        if problem.speed is not None:
            grids = grids[1:2] if problem.steady_speed and grids.steady else grids[1:]
        for rows in blocks(len(grids), grids.width):
            part = grids[rows]
            if problem.speed is None:
                outflow = abs(states[rows])
            else:
                speed = problem.speed(problem.x(part.faces), times[rows, None])
                outflow = np.maximum(speed, 0) - np.minimum(part.to_the_left(speed), 0)
            largest = max(largest, float((outflow * part.inverse_widths).max()))
        return largest * dt / problem.h
