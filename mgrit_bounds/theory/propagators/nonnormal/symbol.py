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
    times,
)
from mgrit_bounds.theory.propagators.setup import Quantity

_SUBSTITUTED = 20
"""Blocks up to this order are solved row by row, and larger ones in halves."""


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
            columns = (1 - g) * columns - g * w.times(change)
            columns = columns if self.relaxes_first else self._relaxed(w, columns)
        return flushed(columns)

    def matrix(self, w: "Point") -> Array:
        """e(w) of dense steps, up to a factor of modulus 1."""
        (coarse, difference), *others = self.corrections
        method = self.method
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
            columns = (1 - c) * columns + c * w.times(times(self.ideal, columns))
        return columns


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


@dataclass(frozen=True, eq=False)
class Sweep:
    """A w of modulus 1 for each column. They share the matrix, so the work is matrix products."""

    w: Complex

    def times(self, columns: Array) -> Array:
        return np.asarray(self.w * columns)

    def solve(self, matrix: Array, columns: Array) -> Array:
        columns = np.ascontiguousarray(columns)
        gains = self.w / (1 - self.w * matrix.diagonal()[:, np.newaxis])
        _substitute(matrix, gains, columns)
        columns *= self.w.conj()
        return columns


def _substitute(matrix: Array, gains: Array, columns: Array) -> None:
    """Overwrite b with u = gains·(b + N u), where N is the strict upper triangle."""
    size = len(matrix)
    if size <= _SUBSTITUTED:
        block = matrix.copy()
        block.flat[:: size + 1] = 1
        parts = columns.view(block.dtype)
        for row in reversed(range(size)):
            parts[row] = block[row, row:].dot(parts[row:])
            columns[row] *= gains[row]
        return
    top, bottom = np.s_[: size // 2], np.s_[size // 2 :]
    _substitute(matrix[bottom, bottom], gains[bottom], columns[bottom])
    columns[top] += times(matrix[top, bottom], columns[bottom])
    _substitute(matrix[top, top], gains[top], columns[top])


class Delay:
    """The columns are the errors at successive C-points, and w moves each to the next."""

    def __init__(self) -> None:
        self._steppings: dict[int, Stepping] = {}

    def times(self, columns: Array) -> Array:
        return np.hstack([np.zeros_like(columns[:, :1]), columns[:, :-1]])

    def solve(self, matrix: Linear, columns: Array) -> Array:
        """The matrix need not be triangular here."""
        return self._steppings.setdefault(id(matrix), Stepping(matrix))(columns)
