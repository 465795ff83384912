"""The levels of MGRIT with spatial coarsening, and a run on them."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.coarsening.grids import Grids
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.coarsening.remap import Remap
from mgrit_bounds.solvers.coarsening.selection import select
from mgrit_bounds.solvers.coarsening.steppers import galerkin, rediscretised
from mgrit_bounds.solvers.cycle import CoarseLevel
from mgrit_bounds.solvers.driver import run_method, sequential
from mgrit_bounds.solvers.keywords import Callback
from mgrit_bounds.solvers.run import Run

Coarsening = Literal["none", "uniform", "adaptive"]
# States, geometry, remaps and temporaries, if adaptive coarsening keeps every cell on every level.
_BYTES_PER_FINE_CELL = 600
_BYTES_PER_STEP = 2000  # the small objects that hold the factors of a sequential step


def memory_needed(problem: Problem) -> int:
    """An upper estimate, in bytes, for any method."""
    return (_BYTES_PER_FINE_CELL * problem.nx + _BYTES_PER_STEP) * (problem.nt + 1)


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
    """Builds each level when the cycle first needs it, and again if it depends on the solution."""

    def __init__(self, problem: Problem, method: SpaceTimeMethod) -> None:
        self.problem, self.method = problem, method
        self.grids = {0: Grids.uniform(problem.nx, 1, problem.nt + 1)}
        self.stepper = rediscretised(problem, self.grids[0], problem.dt, implicit=method.implicit)
        self._levels: dict[int, CoarseLevel] = {}
        self._follows_solution = method.coarsening == "adaptive" and problem.speed is None

    def dt(self, level: int) -> float:
        return self.problem.dt * math.prod(self.method.time.factors[:level])

    def below(self, level: int, states: Real) -> CoarseLevel:
        """The level under `level`, given the states at the C-points of that."""
        if level in self._levels and not self._follows_solution:
            return self._levels[level]
        problem, method, dt = self.problem, self.method, self.dt(level + 1)
        k = method.time.factors[level]
        parents = self.grids[level][::k]
        if method.coarsening == "adaptive":
            grids = select(
                problem, parents, states, level, self.dt(level), k, implicit=method.implicit
            )
        else:
            stride = 2 ** (level + 1) if method.coarsening == "uniform" else 1
            grids = Grids.uniform(problem.nx, stride, len(parents))
        stepper = (
            galerkin(problem, grids, parents, dt)
            if method.uses_galerkin
            else rediscretised(problem, grids, dt, implicit=method.implicit)
        )
        self.grids[level + 1] = grids
        self._levels[level] = CoarseLevel(stepper, Remap(parents, grids), Remap(grids, parents))
        return self._levels[level]

    def step_sequentially(self) -> Real:
        problem = self.problem
        return sequential(self.stepper, problem.initial_values(), nt=problem.nt, dt=problem.dt)

    def run(
        self,
        guess: Real,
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
        )

    def settle(self, solution: Real) -> list[float]:
        """Fit all levels to a fine solution, and return the largest Courant number on each."""
        numbers, states = [self._courant_number(0, solution)], solution
        for level, k in enumerate(self.method.time.factors):
            states = self.below(level, states[::k]).restrict(states[::k])
            numbers.append(self._courant_number(level + 1, states))
        return numbers

    def _courant_number(self, level: int, states: Real) -> float:
        """The largest share of a cell that leaves it in a step. Forward Euler needs at most 1."""
        problem, grids, dt = self.problem, self.grids[level], self.dt(level)
        if problem.speed is None:
            outflow = abs(states)
        else:
            grids = grids[1:]
            times = dt * (np.arange(len(grids)) + float(self.method.implicit))
            speed = problem.speed(problem.x(grids.faces), times[:, None])
            outflow = np.maximum(speed, 0) - np.minimum(grids.to_the_left(speed), 0)
        return float((outflow * grids.inverse_widths).max()) * dt / problem.h
