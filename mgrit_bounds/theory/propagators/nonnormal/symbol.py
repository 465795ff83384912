"""The symbol e(w) of `weighted`, with matrices for F and Ψ, applied to columns of errors.

The variable w may be one point of the unit circle, another point for each column, or the
delay by one coarse step. The last makes e(w) the error propagator on a finite grid.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices, flushed, product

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
    """The product over (A, B) of [1 − g − g w (I − wA)⁻¹B] · [1 − c + c w F]^sweeps."""

    corrections: list[tuple[Array, Array]]
    ideal: Array
    method: Method

    @classmethod
    def of(cls, steps: StepMatrices, method: Method) -> "MatrixSymbol":
        """The symbol of an iteration, or of one iteration for each of its θ."""
        return cls([steps.correction(theta) for theta in method.thetas], steps.ideal, method)

    def without_sweeps(self) -> "MatrixSymbol":
        """A cheaper symbol of the same norm on the circle: plain sweeps only multiply B by F."""
        if self.method.c_weight != 1 or self.method.correction_weight != 1:
            return self
        corrections = self.corrections
        for _ in range(self.method.sweeps):
            corrections = [(a, product(self.ideal, b)) for a, b in corrections]
        return MatrixSymbol(corrections, self.ideal, replace(self.method, sweeps=0))

    def __call__(self, w: Variable, columns: Array) -> Array:
        c, g = self.method.c_weight, self.method.correction_weight
        for coarse, difference in self.corrections:
            for _ in range(self.method.sweeps):
                columns = (1 - c) * columns + c * w.times(times(self.ideal, columns))
            columns = (1 - g) * columns - g * w.times(w.solve(coarse, times(difference, columns)))
        return flushed(columns)

    @cached_property
    def mirror(self) -> "MatrixSymbol":
        """The adjoint, with the unknowns in reverse order so that it is upper triangular again."""

        def flipped(matrix: Array) -> Array:
            return np.ascontiguousarray(matrix.conj().T[::-1, ::-1])

        corrections = [(flipped(a), flipped(b)) for a, b in self.corrections]
        return MatrixSymbol(corrections, flipped(self.ideal), self.method)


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
    """Its own w for each column. The columns share the matrix, so the work is matrix products."""

    w: Complex

    def times(self, columns: Array) -> Array:
        return np.asarray(self.w * columns)

    def solve(self, matrix: Array, columns: Array) -> Array:
        size = len(matrix)
        if size <= _SUBSTITUTED:
            inverses = 1 / (1 - self.w * matrix.diagonal()[:, np.newaxis])
            columns *= inverses
            gains, block = self.w * inverses, matrix.astype(complex)
            for row in reversed(range(size - 1)):
                columns[row] += gains[row] * block[row, row + 1 :].dot(columns[row + 1 :])
            return columns
        top, bottom = np.s_[: size // 2], np.s_[size // 2 :]
        self.solve(matrix[bottom, bottom], columns[bottom])
        columns[top] += self.w * times(matrix[top, bottom], columns[bottom])
        self.solve(matrix[top, top], columns[top])
        return columns


class Delay:
    """The columns are the errors at successive C-points, and w moves each to the next."""

    def __init__(self) -> None:
        self._powers: dict[int, list[Array]] = {}

    def times(self, columns: Array) -> Array:
        return np.hstack([np.zeros_like(columns[:, :1]), columns[:, :-1]])

    def solve(self, matrix: Array, columns: Array) -> Array:
        # 1/(1 − x) = (1 + x)(1 + x²)(1 + x⁴)…, and high powers of w leave the grid.
        powers = self._powers.setdefault(id(matrix), [matrix])
        for level in range((columns.shape[1] - 1).bit_length()):
            if level == len(powers):
                powers.append(product(powers[-1], powers[-1]))
            columns[:, 2**level :] += powers[level] @ columns[:, : -(2**level)]
        return columns


def times(matrix: Array, columns: Array) -> Array:
    """matrix @ columns, in real arithmetic if the matrix is real."""
    if matrix.dtype.kind == "f" and columns.dtype.kind == "c":
        return np.asarray((matrix @ np.ascontiguousarray(columns).view(float)).view(complex))
    return np.asarray(matrix @ columns)
