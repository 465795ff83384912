"""The propagator of a cycle on more than two levels, for any linear steps.

It is the cycle of `multilevel.propagator`, composed from linear operators, so that its adjoint
comes with it. A vector holds the unknowns in rows and the time points in columns.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import TypeAlias

import numpy as np
from scipy.sparse import eye_array, kron
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.steps import Linear, Stepping, Steps, adjoint
from mgrit_bounds.theory.propagators.setup import Setup

_Map: TypeAlias = Callable[[Array], Array]


def cycle_propagator(levels: Sequence[Steps], setup: Setup, nt: int) -> LinearOperator:
    """One cycle for each θ, on the C-points. `levels[l]` joins the levels l and l + 1."""
    with np.errstate(all="ignore"):
        thetas = setup.unrolled.method.thetas
        cycles = {theta: _Cycle(levels, setup, nt, theta).propagator() for theta in set(thetas)}
    passed = [cycles[theta] for theta in thetas]
    return LinearOperator(
        passed[0].shape,
        lambda vector: reduce(lambda u, cycle: cycle.matvec(u), passed, vector),
        lambda vector: reduce(lambda u, cycle: cycle.rmatvec(u), passed[::-1], vector),
        dtype=levels[0].dtype,
    )


class _Cycle:
    """The approximate inverses that a cycle makes of each level's system."""

    def __init__(self, levels: Sequence[Steps], setup: Setup, nt: int, theta: float) -> None:
        self._levels, self._setup, self._theta, self._size = levels, setup, theta, levels[0].size
        self._points = [nt // math.prod(setup.factors[:j]) + 1 for j in range(len(levels) + 1)]
        self._inverses: dict[tuple[int, bool], LinearOperator] = {}

    def propagator(self) -> LinearOperator:
        """(I − g B S)(I − c S)^ν for the ideal system S. A residual meets B and S in turn."""
        method, identity = self._setup.method, self._identity(1)
        ideal = identity - self._link(self._levels[0].ideal, 1)
        inverse = self._inverse(1, method.f_cycle)
        solved = inverse @ ideal if self._setup.acts_on == "error" else ideal @ inverse
        sweeps = (identity - method.c_weight * ideal) ** method.sweeps
        correction = identity - method.correction_weight * solved
        relaxed = self._setup.acts_on == "relaxed-residual"
        return sweeps @ correction if relaxed else correction @ sweeps

    def _inverse(self, level: int, f_cycle: bool) -> LinearOperator:
        """What takes the place of a solve on a coarse level."""
        if self._theta == 0 and self._setup.method.correction_weight == 1:
            return self._identity(level)  # without a step, the system is the identity
        if (level, f_cycle) not in self._inverses:
            step = self._theta * self._levels[level - 1].coarse
            if level == len(self._levels):
                inverse = self._stepping(step, level, self._points[level])
            else:
                system = self._identity(level) - self._link(step, level)
                inverse = self._from_zero(level, step, system, f_cycle)
                if f_cycle:
                    inverse = self._then(inverse, self._inverse(level, False), system, level)
            self._inverses[level, f_cycle] = inverse
        return self._inverses[level, f_cycle]

    def _from_zero(
        self, level: int, step: Linear, system: LinearOperator, f_cycle: bool
    ) -> LinearOperator:
        """One cycle from a zero guess: F-relaxation, then sweeps and a correction at C-points."""
        k, method = self._setup.factors[level], self._setup.method
        times = eye_array(self._points[level], format="csr")[::k]
        restrict = aslinearoperator(kron(eye_array(self._size), times, format="csr"))
        identity, coarse_identity = self._identity(level), self._identity(level + 1)
        ideal_step = self._levels[level].ideal * np.float64(self._theta) ** k
        ideal = coarse_identity - self._link(ideal_step, level + 1)
        updates = [method.c_weight * coarse_identity] * method.sweeps
        updates.append(method.correction_weight * self._inverse(level + 1, f_cycle))
        at_c_points = reduce(lambda a, b: self._then(a, b, ideal, level + 1), updates)
        intervals = self._stepping(step, level, k)
        relaxed = intervals @ (identity - restrict.T @ restrict)
        return self._then(relaxed, intervals @ restrict.T @ at_c_points @ restrict, system, level)

    def _then(
        self, first: LinearOperator, second: LinearOperator, system: LinearOperator, level: int
    ) -> LinearOperator:
        """`first`, and then `second` on the residual that it leaves. Each is applied once."""

        def forward(b: Array) -> Array:
            u = first.matvec(b)
            return np.asarray(u + second.matvec(b - system.matvec(u)))

        def backward(b: Array) -> Array:
            u = second.rmatvec(b)
            return np.asarray(u + first.rmatvec(b - system.rmatvec(u)))

        return self._operator(level, forward, backward)

    def _stepping(self, step: Linear, level: int, period: int) -> LinearOperator:
        """Sequential stepping that starts afresh every `period` points."""
        stepping = Stepping(step)

        def solved(vector: Array, *, backward: bool = False) -> Array:
            return stepping(vector.reshape(self._size, -1), period, backward=backward).ravel()

        return self._operator(level, solved, partial(solved, backward=True))

    def _link(self, step: Linear, level: int) -> LinearOperator:
        """`step` times the point before."""
        early, late = slice(-1), slice(1, None)

        def moved(matrix: Linear, sources: slice, places: slice, vector: Array) -> Array:
            image = matrix @ vector.reshape(self._size, -1)[:, sources]
            result = np.zeros((self._size, self._points[level]), image.dtype)
            result[:, places] = image
            return result.ravel()

        forward = partial(moved, step, early, late)
        backward = partial(moved, adjoint(step), late, early)
        return self._operator(level, forward, backward)

    def _identity(self, level: int) -> LinearOperator:
        return self._operator(level, np.asarray, np.asarray)

    def _operator(self, level: int, forward: _Map, backward: _Map) -> LinearOperator:
        order = self._size * self._points[level]
        return LinearOperator((order, order), forward, backward, dtype=self._levels[0].dtype)
