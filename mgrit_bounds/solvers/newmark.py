"""Newmark's step for M u'' + C u' + K u = f, as a predictor and a corrector in physical space."""

from functools import cache

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.lu import factor
from mgrit_bounds.solvers.matrices import Solve, dense, is_sparse, multiply
from mgrit_bounds.solvers.stepper import Intervals
from mgrit_bounds.solvers.system import System


class NewmarkStepper:
    """Steps states (u, v) of a system with the matrix [[0, −I], [K, C]] and the mass diag(I, M).

    The acceleration is not carried along: each step takes it from the equation, as MGRIT must
    after a correction. See Hughes, The Finite Element Method, section 9.1.
    """

    def __init__(self, beta: float, gamma: float, system: System) -> None:
        self.beta, self.gamma, self.system = beta, gamma, system
        n, u, v = system.size // 2, np.s_[: system.size // 2], np.s_[system.size // 2 :]
        matrix, mass = (m if is_sparse(m) else dense(m) for m in (system.stiffness, system.mass))
        probe = np.random.default_rng(0).random(system.size)
        if system.size % 2 or ((matrix @ probe)[u] + (mass @ np.roll(probe, n))[u]).any():
            raise InputError(
                "Newmark's method is for M u'' + C u' + K u = f. Give the matrix [[0, −I], [K, C]] "
                "and the mass diag(I, M), for states (u, v)."
            )
        self._mass, self._damping, self._stiffness = mass[v, v], matrix[v, v], matrix[v, u]
        self._solver = cache(self._factor)

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        h, beta, gamma = intervals.dt, self.beta, self.gamma
        u, v = np.hsplit(states, 2)
        before = self._solver(0.0)(self._force(u, v, intervals.start))
        u, v = u + h * v + h * h * (0.5 - beta) * before, v + h * (1 - gamma) * before
        after = self._solver(h)(self._force(u, v, intervals.end))
        return np.hstack([u + h * h * beta * after, v + h * gamma * after])

    def _force(self, u: Array, v: Array, times: Array) -> Array:
        load = 0 if self.system.forcing is None else np.hsplit(self.system.loads(times), 2)[1]
        return np.asarray(load - multiply(self._damping, v) - multiply(self._stiffness, u))

    def _factor(self, h: float) -> Solve:
        try:
            return factor(
                self._mass + h * self.gamma * self._damping + h * h * self.beta * self._stiffness
            )
        except np.linalg.LinAlgError:
            raise InputError(
                f"--dt: Newmark's equations are singular for a step of {h:g}. Change the step, "
                "and check that the mass matrix is invertible."
            ) from None
