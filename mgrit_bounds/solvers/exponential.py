"""The exact step of M u' + K u = 0, by the matrix exponential."""

import math

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.lu import factor
from mgrit_bounds.solvers.matrices import dense, multiply
from mgrit_bounds.solvers.stepper import Intervals
from mgrit_bounds.solvers.system import System

SIZE_LIMIT = 4096  # the exponential of a sparse matrix is dense
_WIDE = 1e6  # scipy's exponential errs by about ε times the matrix's norm
_SINGULAR = 1e14
_TAYLOR_TERMS, _TAYLOR_RADIUS = 8, 1 / 32


class Exponential:
    """A stepper that multiplies by exp(-dt M⁻¹K), computed once for each step size."""

    def __init__(self, system: System) -> None:
        if system.forcing is not None:
            raise InputError(
                "forcing: the exact scheme cannot integrate it. Use a Runge–Kutta scheme."
            )
        diagonal = system.stiffness.ndim == 1
        if system.size > SIZE_LIMIT and not diagonal:
            raise InputError(
                f"exact: the matrix exponential is limited to {SIZE_LIMIT} unknowns, and there "
                f"are {system.size}. Use a Runge–Kutta scheme."
            )
        try:
            solve = factor(system.mass)
            if system.has_mass and not diagonal and _hides_null_space(dense(system.mass)):
                raise np.linalg.LinAlgError
        except np.linalg.LinAlgError:
            raise InputError(
                "exact: the matrix exponential needs M⁻¹, and the mass matrix is singular. Use an "
                "implicit Runge–Kutta scheme."
            ) from None
        self._rate = solve(system.stiffness) if diagonal else solve(dense(system.stiffness).T).T
        self._steps: dict[float, Array] = {}

    def step(self, states: Array, intervals: Intervals) -> Array:
        dt = intervals.dt
        if dt not in self._steps:
            self._steps[dt] = _exponential(-dt * self._rate)
        return multiply(self._steps[dt], states)


def _hides_null_space(mass: Array) -> bool:
    """Whether only round-off kept a pivot from being zero, in any units."""
    units = np.sqrt(np.abs(mass.diagonal()))
    return bool(units.all() and np.linalg.cond(mass / np.outer(units, units), 1) > _SINGULAR)


def _exponential(matrix: Array) -> Array:
    if matrix.ndim == 1:
        return np.exp(matrix)
    size = np.abs(matrix).sum(axis=0).max()
    if not _WIDE < size < math.inf:
        from scipy.linalg import expm

        return np.asarray(expm(matrix))
    # Scaling and squaring rounds the slow modes of a stiff matrix away against the identity.
    # So the difference from the identity is squared: (I + X)² = I + 2X + X².
    halvings = math.ceil(math.log2(size / _TAYLOR_RADIUS))
    small, identity = matrix / 2.0**halvings, np.eye(len(matrix))
    change = small / _TAYLOR_TERMS
    for term in range(_TAYLOR_TERMS - 1, 0, -1):
        change = small @ (identity + change) / term
    for _ in range(halvings):
        change = 2 * change + change @ change
    return np.asarray(identity + change)
