"""The steps of the time grids as linear maps of any kind, with the norm to measure errors in.

An array of errors has the unknowns in its rows and the time points in its columns, so that one
product takes a step at all time points.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.theory.propagators.setup import Quantity

Linear: TypeAlias = Any
"""A numpy array, or a `LinearOperator` with an adjoint."""
WithAdjoint: TypeAlias = Callable[[Array, bool], Array]
"""A linear map, or its adjoint if the second argument says so."""

_NEGLIGIBLE = 1e-70
_LONG_RUN = 8


class Steps:
    """Steps that are only applied, never formed. `DenseSteps` is faster for small matrices.

    `fine` lists the steps of one coarse interval in order, each with its count. `coarse` has the
    step of each coarse level. The norm is √(u* gram u), or the 2-norm. With a `gram`, either give
    `solve_gram`, or let each step's adjoint be the one in that inner product; then the `gram` may
    be semidefinite. `ideal` is F, if there is a faster way to it than through all fine steps.
    """

    def __init__(
        self,
        fine: Sequence[tuple[Linear, int]],
        coarse: Sequence[Linear],
        gram: Matrix | None = None,
        solve_gram: Callable[[Array], Array] | None = None,
        ideal: Linear | None = None,
    ) -> None:
        self.fine = [(aslinearoperator(step), count) for step, count in fine]
        self._coarse_steps = [aslinearoperator(step) for step in coarse]
        self.coarse, self.gram, self.solve_gram = self._coarse_steps[0], gram, solve_gram
        powers = (step**count for step, count in self.fine)
        self.ideal = reduce(lambda a, b: b @ a, powers) if ideal is None else ideal
        self.difference = self.coarse - self.ideal
        parts = [self.ideal, *self._coarse_steps, *([] if gram is None else [gram])]
        self.real = not any(map(np.iscomplexobj, parts))

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.coarse.shape[0])

    @property
    def dtype(self) -> type:
        """That of the coordinates, which may be complex although the steps are real."""
        return float if self.real and np.isrealobj(self.coarse) else complex

    def levels(self, factors: Sequence[int]) -> list["Steps"]:
        """These steps, and those that join each coarse level to the next, in the same basis."""
        steps = self._coarse_steps[: len(factors)]
        deeper = zip(steps[:-1], factors[1:], steps[1:], strict=True)
        return [self, *(Steps([(fine, k)], [coarse]) for fine, k, coarse in deeper)]

    def correction(self, theta: float, acts_on: Quantity) -> tuple[Linear, Linear]:
        """A = θΨ and B = θΨ − F. An error meets (I − wA)⁻¹B, and a residual B(I − wA)⁻¹."""
        if theta == 1:
            return self.coarse, self.difference
        return theta * self.coarse, theta * self.difference + (theta - 1) * self.ideal

    def spread(self, errors: Array, points: int) -> Array:
        """Σ Φⱼ*Φⱼ errors, over a C-point and the F-points after it, `points` in all."""
        steps = [step for step, count in self.fine for _ in range(count)][: points - 1]
        reached = [errors]
        for step in steps:
            reached.append(step @ reached[-1])
        total = self._dual(reached.pop())
        for step in reversed(steps):
            total = self._dual(reached.pop()) + step.H @ total
        return total

    def on_errors(self, propagator: WithAdjoint) -> WithAdjoint:
        """A product of these steps as a map of errors, if the steps have other coordinates."""
        return propagator

    def physical(self, errors: Array) -> Array:
        """Errors in the coordinates in which the steps were given."""
        return errors

    def _dual(self, errors: Array) -> Array:
        """What the steps' adjoints act on."""
        plain = self.gram is None or self.solve_gram is None
        return errors if plain else np.asarray(self.gram @ errors)


class Stepping:
    """Solves u[j] = step·u[j − 1] + b[j] along the columns, and the adjoint system."""

    def __init__(self, step: Linear) -> None:
        self._powers = [step]

    @cached_property
    def _adjoint(self) -> "Stepping":
        return Stepping(adjoint(self._powers[0]))

    def __call__(self, columns: Array, backward: bool = False, period: int = 0) -> Array:
        """With a `period`, the stepping starts afresh after so many columns."""
        size, points = columns.shape
        period = min(period or points, points)
        count, dtype = -(-points // period), np.result_type(columns, self._powers[0].dtype)
        # With the unknowns last, every other time point is a view that BLAS can take.
        rows = np.zeros((count * period, size), dtype)
        order = np.s_[:: -1 if backward else 1]
        rows[order][:points] = columns.T
        (self._adjoint if backward else self)._advance(rows.reshape(count, period, size))
        return np.ascontiguousarray(rows[order][:points].T)

    def _advance(self, runs: Array) -> None:
        step, (count, period, _) = self._powers[0], runs.shape
        if isinstance(step, np.ndarray) and period > _LONG_RUN * count:
            self._reduce(runs, 0)
            return
        for j in range(1, period):
            runs[:, j] += (step @ runs[:, j - 1].T).T

    def _reduce(self, runs: Array, level: int) -> None:
        """Cyclic reduction: the odd points form such a system with the square of the step."""
        even, odd, powers = runs[:, ::2], runs[:, 1::2], self._powers
        if not odd.size:
            return
        if level == len(powers):
            powers.append(flushed(powers[-1] @ powers[-1]))
        odd += even[:, : odd.shape[1]] @ powers[level].T
        self._reduce(odd, level + 1)
        even[:, 1:] += odd[:, : even.shape[1] - 1] @ powers[level].T


def adjoint(step: Linear) -> Linear:
    """The conjugate transpose."""
    return step.conj().T if isinstance(step, np.ndarray) else step.H


def times(step: Linear, columns: Array) -> Array:
    """step @ columns, in real arithmetic if the step is a real matrix."""
    if isinstance(step, np.ndarray) and step.dtype.kind == "f" and columns.dtype.kind == "c":
        return np.asarray((step @ np.ascontiguousarray(columns).view(float)).view(complex))
    return np.asarray(step @ columns)


def matrix_power(step: Array, count: int) -> Array:
    """So many steps at once."""
    return flushed(np.array(np.linalg.matrix_power(step, count)))


def flushed(array: Array) -> Array:
    """The array with negligible entries set to 0 in place: subnormal numbers are very slow."""
    for part in (array.real, array.imag) if np.iscomplexobj(array) else (array,):
        part[np.abs(part) < _NEGLIGIBLE] = 0
    return array
