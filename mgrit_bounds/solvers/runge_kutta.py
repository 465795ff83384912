"""Runge–Kutta steps for M u' + K u = f, from the stage equations in physical space."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.lu import FEW, SparseSolver
from mgrit_bounds.solvers.matrices import ASSEMBLY_LIMIT, is_sparse, march, pieces
from mgrit_bounds.solvers.matrix_step import product_step
from mgrit_bounds.solvers.stages import StageSolver, stage_solver
from mgrit_bounds.solvers.stepper import Intervals, LinearStep
from mgrit_bounds.solvers.system import System

if TYPE_CHECKING:
    from mgrit_bounds.integrators.catalogue import HasTableau


class RungeKutta:
    """A Runge–Kutta stepper for a linear system. It factors once for each step size.

    Parameters
    ----------
    tableau : object with ``.A`` and ``.b``
        Any real Butcher tableau.
    system : System
        The equations to step.

    Notes
    -----
    Without forcing a step is a linear map. For a diagonal, dense or small system that map is
    found once, by solving the stage equations for the unit vectors, and then applied as a product.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> from types import SimpleNamespace
    >>> euler = mb.solvers.RungeKutta(SimpleNamespace(A=[[1]], b=[1]), mb.solvers.System([1.0]))
    >>> mb.solvers.sequential(euler, [1.0], nt=1, dt=1).tolist()
    [[1.0], [0.5]]
    """

    def __init__(self, tableau: "HasTableau", system: System) -> None:
        self.A, self.b = _coefficients(tableau)
        self.system = system
        self.stiffly_accurate = np.array_equal(self.A[-1], self.b)
        self._steps: dict[float, StageSolver] = {}
        self._linear_steps: dict[float, LinearStep] = {}

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        system, dt = self.system, intervals.dt
        if states.shape[1:] != (system.size,):
            raise InputError(
                f"initial: its shape is {states.shape[1:]}. Give a vector of {system.size} entries."
            )
        if system.forcing is not None:
            loads = [system.loads(intervals.start + c * dt) for c in self.A.sum(axis=1)]
            return self._stages(dt)(states, loads)
        out = np.empty(states.shape, np.result_type(system.dtype, states))
        self._linear_step(dt).write(states, out)
        return out

    def _as_linear_step(self, states: Array, dt: float) -> LinearStep | None:
        """The step for a level with these states, unless `step` has more to do or to refuse."""
        system = self.system
        plain = system.forcing is None and getattr(self.step, "__func__", None) is _OWN_STEP
        fits = states.shape[1:] == (system.size,) and np.can_cast(system.dtype, states.dtype)
        return self._linear_step(dt) if plain and fits else None

    def _linear_step(self, dt: float) -> LinearStep:
        if dt not in self._linear_steps:
            self._linear_steps[dt] = self._unforced(dt)
        return self._linear_steps[dt]

    def _unforced(self, dt: float) -> LinearStep:
        system, stiffness = self.system, self.system.stiffness
        large = system.size > ASSEMBLY_LIMIT and is_sparse(stiffness)
        euler = len(self.b) == 1 and self.stiffly_accurate
        if not (euler and is_sparse(stiffness) and not system.has_mass):
            solved = _piece_by_piece(self._factor(dt))
            return solved if large else _assembled(solved, system)

        # A step is a single sparse solve, which is faster than the product if the batch is large.
        with _regular(dt):
            solver = SparseSolver(system.mass + self.b[0] * dt * stiffness)
        solved = LinearStep(solver.write, solver.march)
        if large or solver.beats_inverse:
            return solved
        product = _assembled(solved, system)

        def write(states: Array, out: Array) -> None:
            many = states.size >= 4 * FEW and solver.partitioned
            (solved if many else product).write(states, out)

        return LinearStep(write, product.march)

    def _stages(self, dt: float) -> StageSolver:
        if dt not in self._steps:
            self._steps[dt] = self._factor(dt)
        return self._steps[dt]

    def _factor(self, dt: float) -> StageSolver:
        with _regular(dt):
            return stage_solver(self.system, self.A, self.b, dt)


_OWN_STEP = RungeKutta.step
"""A `step` that was overridden or wrapped must be called, and not bypassed."""


@contextmanager
def _regular(dt: float) -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            f"--dt: the stage equations are singular for a step of {dt:g}. Change the step, "
            "or take a stiffly accurate SDIRK or Radau scheme if the mass matrix is singular."
        ) from None


def _piece_by_piece(stages: StageSolver) -> LinearStep:
    def write(states: Array, out: Array) -> None:
        for part in pieces(states):
            out[part] = stages(states[part], None)

    return LinearStep(write, partial(march, lambda state: stages(state[None], None)[0]))


def _assembled(step: LinearStep, system: System) -> LinearStep:
    """The same map, as a product with the images of the unit vectors."""
    diagonal = system.stiffness.ndim == 1
    units = np.ones((1, system.size)) if diagonal else np.eye(system.size)
    images = np.empty(units.shape, system.dtype)
    step.write(units, images)
    if diagonal:
        times = partial(np.multiply, images[0])
        return LinearStep(times, partial(march, times))
    return product_step(images)


def _coefficients(tableau: "HasTableau") -> tuple[Real, Real]:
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
