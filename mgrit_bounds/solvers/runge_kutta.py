"""Runge–Kutta steps for M u' + K u = f, from the stage equations in physical space."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.matrices import Solve, factor, factor_coupled, is_sparse, multiply
from mgrit_bounds.solvers.stepper import Intervals
from mgrit_bounds.solvers.system import System

# Up to this size one dense product is faster than a sparse solve.
ASSEMBLY_LIMIT = 256
# Entries of an assembled step below this are dropped: subnormal products are very slow.
NEGLIGIBLE = 1e-150

Loads = Sequence[Array] | None
Step = Callable[[Array, Loads], Array]


class RungeKutta:
    """A stepper for any tableau with `.A` and `.b`. It factors once for each step size.

    Without forcing a step is a linear map. For a diagonal, dense or small system that map is
    found once, by solving the stage equations for the unit vectors, and then applied as a product.
    """

    def __init__(self, tableau: Any, system: System) -> None:
        self.A, self.b = _coefficients(tableau)
        self.system = system
        self.stiffly_accurate = np.array_equal(self.A[-1], self.b)
        self._steps: dict[float, Step] = {}
        self._assembled: dict[float, Array] = {}

    def step(self, states: Array, intervals: Intervals) -> Array:
        system, dt = self.system, intervals.dt
        if states.shape[1:] != (system.size,):
            raise InputError(
                f"initial: its shape is {states.shape[1:]}. Give a vector of {system.size} entries."
            )
        if system.forcing is not None:
            loads = [system.loads(intervals.start + c * dt) for c in self.A.sum(axis=1)]
            return self._stages(dt)(states, loads)
        if dt not in self._assembled:
            if system.size > ASSEMBLY_LIMIT and is_sparse(system.stiffness):
                return self._stages(dt)(states, None)
            self._assembled[dt] = self._assemble(dt)
        assembled = self._assembled[dt]
        return states * assembled if assembled.ndim == 1 else states @ assembled

    def _assemble(self, dt: float) -> Array:
        step, size = self._factor(dt), self.system.size
        if self.system.stiffness.ndim == 1:
            return np.asarray(step(np.ones((1, size)), None)[0])
        images = step(np.eye(size), None)
        return np.ascontiguousarray(np.where(np.abs(images) < NEGLIGIBLE, 0, images))

    def _stages(self, dt: float) -> Step:
        if dt not in self._steps:
            self._steps[dt] = self._factor(dt)
        return self._steps[dt]

    def _factor(self, dt: float) -> Step:
        try:
            return self._coupled(dt) if np.triu(self.A, 1).any() else self._stage_by_stage(dt)
        except np.linalg.LinAlgError:
            raise InputError(
                f"--dt: the stage equations are singular for a step of {dt:g}. Change the step, "
                "and check that the mass matrix is invertible."
            ) from None

    def _stage_by_stage(self, dt: float) -> Step:
        """Explicit and diagonally implicit schemes, with increments d_i = dt u'(t + c_i dt).

        An implicit stage solves for its value, (M + a_ii dt K) U = M known + a_ii dt f. Unlike
        its slope that stays of the size of u, however stiff the problem is.
        """
        system = self.system
        solves: dict[float, Solve] = {
            a: factor(system.mass + a * dt * system.stiffness)
            for a in set(self.A.diagonal())
            if a != 0 or system.has_mass
        }

        def step(states: Array, loads: Loads) -> Array:
            increments: list[Array] = []
            for i, row in enumerate(self.A):
                known, a = _combine(states, row, increments), row[i]
                if a == 0:
                    rate = -multiply(system.stiffness, known)
                    rate = rate if loads is None else rate + loads[i]
                    increments.append(dt * (solves[0](rate) if system.has_mass else rate))
                    continue
                right = system.times_mass(known)
                value = solves[a](right if loads is None else right + a * dt * loads[i])
                if self.stiffly_accurate and i == len(self.b) - 1:
                    return value
                increments.append((value - known) / a)
            return _combine(states, self.b, increments)

        return step

    def _coupled(self, dt: float) -> Step:
        """Fully implicit schemes: one system with the matrix I ⊗ M + dt A ⊗ K for all stages."""
        system, count = self.system, len(self.b)
        solve = factor_coupled(system.mass, dt * self.A, system.stiffness)

        def from_values(states: Array, loads: Loads) -> Array:
            right = np.stack([system.times_mass(states)] * count, axis=1)
            if loads is not None:
                right = right + dt * self.A @ np.stack(loads, axis=1)
            return solve(right)[:, -1]

        def from_slopes(states: Array, loads: Loads) -> Array:
            right = np.stack([-multiply(system.stiffness, states)] * count, axis=1)
            if loads is not None:
                right = right + np.stack(loads, axis=1)
            return np.asarray(states + dt * self.b @ solve(right))

        return from_values if self.stiffly_accurate else from_slopes


def _combine(states: Array, weights: Real, increments: list[Array]) -> Array:
    terms = zip(weights, increments, strict=False)
    return sum((weight * increment for weight, increment in terms if weight), start=states)


def _coefficients(tableau: Any) -> tuple[Real, Real]:
    try:
        matrix, weights = np.array(tableau.A, dtype=float), np.array(tableau.b, dtype=float).ravel()
    except (AttributeError, TypeError, ValueError):
        raise InputError("tableau: it has no real coefficients. Give it .A and .b.") from None
    if matrix.shape != (len(weights), len(weights)) or not len(weights):
        raise InputError(
            f"tableau: A has shape {matrix.shape} and b has {len(weights)} entries. "
            "Give a square A with one row for each weight."
        )
    return matrix, weights
