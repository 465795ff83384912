"""The symbol e(w) of `weighted`, with matrices for F and Ψ, applied to columns of errors.

The variable w may be one point of the unit circle, another point for each column, or the
delay by one coarse step. The last makes e(w) the error propagator on a finite grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.nonnormal.steps import (
    Linear,
    Stepping,
    Steps,
    adjoint,
    flushed,
    matrix_power,
    times,
)
from mgrit_bounds.theory.propagators.setup import Quantity

_BLOCK = 16
"""So many rows of a triangular system are solved one by one, between matrix products."""


class Variable(Protocol):
    """What w does to an array of columns."""

    def times(self, columns: Array) -> Array:
        """w·columns."""

    def solve(self, matrix: Array, columns: Array) -> Array:
        """(I − w·matrix)⁻¹ columns for an upper triangular matrix. May overwrite the columns."""


@dataclass(frozen=True, eq=False)
class MatrixSymbol:
    """The product over (A, B) of [1 − g − g w (I − wA)⁻¹B] · [1 − c + c w F]^sweeps.

    For a residual, B(I − wA)⁻¹ takes the place of (I − wA)⁻¹B. For a relaxed one, the two
    brackets also change places.
    """

    corrections: list[tuple[Linear, Linear]]
    ideal: Linear
    method: Method
    solves_first: bool = False
    relaxes_first: bool = True

    @classmethod
    def of(cls, steps: Steps, method: Method, acts_on: Quantity = "error") -> "MatrixSymbol":
        """The symbol of an iteration, or of one iteration for each of its θ."""
        each = {theta: steps.correction(theta, acts_on) for theta in set(method.thetas)}
        corrections = [each[theta] for theta in method.thetas]
        orders = acts_on != "error", acts_on != "relaxed-residual"
        return cls(corrections, steps.ideal, method, *orders)

    def without_sweeps(self) -> "MatrixSymbol":
        """A cheaper symbol of the same norm on the circle: plain sweeps only multiply B by F."""
        method, symbol = self.method, self
        if method.c_weight != 1 or method.correction_weight != 1 or self.solves_first:
            return self
        for _ in range(method.sweeps):
            symbol = symbol.mapped(np.asarray, lambda b: flushed(b @ self.ideal))
        return replace(symbol, method=replace(method, sweeps=0))

    def mapped(
        self, coarse: Callable[[Linear], Linear], difference: Callable[[Linear], Linear]
    ) -> "MatrixSymbol":
        """With each A and B changed. Iterations that shared their matrices still do."""
        distinct = {id(pair): pair for pair in self.corrections}
        changed = {key: (coarse(a), difference(b)) for key, (a, b) in distinct.items()}
        return replace(self, corrections=[changed[id(pair)] for pair in self.corrections])

    def __call__(self, w: Variable, columns: Array) -> Array:
        g = self.method.correction_weight
        for coarse, difference in self.corrections:
            columns = self._relaxed(w, columns) if self.relaxes_first else columns
            if self.solves_first:
                change = times(difference, w.solve(coarse, columns.copy()))
            else:
                change = w.solve(coarse, times(difference, columns))
            columns = _mixed(columns, w.times(-change), g)
            columns = columns if self.relaxes_first else self._relaxed(w, columns)
        return flushed(columns)

    def matrix(self, w: "Point") -> Array:
        """e(w) of dense steps, up to a factor of modulus 1."""
        (coarse, difference), *others = self.corrections
        method = self.method
        if others and len(set(method.thetas)) == 1:
            once = replace(self, corrections=[(coarse, difference)]).matrix(w)
            return matrix_power(once, len(self.corrections))
        if others or method.sweeps or method.correction_weight != 1 or self.solves_first:
            return self(w, np.eye(len(coarse), dtype=complex))
        return flushed(w.solve(coarse, difference.astype(complex)))

    @cached_property
    def adjoint(self) -> "MatrixSymbol":
        """The adjoint, if it is called with the conjugate of w."""
        return self._reversed(adjoint)

    @cached_property
    def mirror(self) -> "MatrixSymbol":
        """The adjoint, with the unknowns in reverse order so that A is upper triangular again."""
        return self._reversed(lambda matrix: np.ascontiguousarray(matrix.conj().T[::-1, ::-1]))

    def _reversed(self, turned: Callable[[Linear], Linear]) -> "MatrixSymbol":
        corrections = self.mapped(turned, turned).corrections[::-1]
        orders = not self.solves_first, not self.relaxes_first
        return MatrixSymbol(corrections, turned(self.ideal), self.method, *orders)

    def _relaxed(self, w: Variable, columns: Array) -> Array:
        c = self.method.c_weight
        for _ in range(self.method.sweeps):
            columns = _mixed(columns, w.times(times(self.ideal, columns)), c)
        return columns


def _mixed(old: Array, new: Array, weight: float) -> Array:
    return new if weight == 1 else (1 - weight) * old + weight * new


@dataclass(frozen=True)
class Point:
    """One w for all columns."""

    w: complex

    def times(self, columns: Array) -> Array:
        return self.w * columns

    def solve(self, matrix: Array, columns: Array) -> Array:
        shifted = matrix * -self.w
        shifted.flat[:: len(matrix) + 1] += 1
        solve = linalg.get_blas_funcs("trsm", [shifted])
        return np.asarray(solve(1.0, shifted.T, columns.T, side=1, lower=1).T)


class Sweep:
    """A w of modulus 1 for each column. They share the matrix, so the work is matrix products."""

    def __init__(self, w: Complex) -> None:
        self._w = w
        self._substitutions: dict[int, Callable[[Array], Array]] = {}

    def times(self, columns: Array) -> Array:
        return np.asarray(self._w * columns)

    def solve(self, matrix: Array, columns: Array) -> Array:
        if id(matrix) not in self._substitutions:
            self._substitutions[id(matrix)] = _substitution(matrix, self._w)
        return self._substitutions[id(matrix)](columns)


def _substitution(matrix: Array, w: Complex) -> Callable[[Array], Array]:
    """b ↦ u/w, where u = gains·(b + N u), and N is the strict upper triangle of the matrix.

    Python's loop over the rows sets the cost, so the views that it needs are made only once.
    """
    gains = w / (1 - w * matrix.diagonal()[:, np.newaxis])
    u, total = np.empty_like(gains), np.empty_like(w)
    parts, total_parts = u.view(matrix.dtype), total.view(matrix.dtype)
    blocks = []
    for first in reversed(range(0, len(matrix), _BLOCK)):
        here, later = np.s_[first : first + _BLOCK], np.s_[first + _BLOCK :]
        block = matrix[here, here].copy()
        np.fill_diagonal(block, 1)
        rows = list(zip(block, gains[here], u[here], strict=True))[::-1]
        blocks.append((parts[here], matrix[here, later], parts[later], rows))

    def solved(b: Array) -> Array:
        u[:] = b
        for unknown, coupling, known, rows in blocks:
            unknown += coupling @ known
            for weights, gain, row in rows:
                weights.dot(unknown, total_parts)
                np.multiply(total, gain, row)
        return np.asarray(u * w.conj())

    return solved


class Delay:
    """The columns are the errors at successive C-points, and w moves each to the next.

    If the symbol is a `multiple` of a power of w, those moves are left to the caller.
    """

    def __init__(self, *, multiple: bool) -> None:
        self._multiple = multiple
        self._steppings: dict[int, Stepping] = {}

    def times(self, columns: Array) -> Array:
        if self._multiple:
            return columns
        return np.hstack([np.zeros_like(columns[:, :1]), columns[:, :-1]])

    def solve(self, matrix: Linear, columns: Array) -> Array:
        """The matrix need not be triangular here."""
        return self._steppings.setdefault(id(matrix), Stepping(matrix))(columns)
