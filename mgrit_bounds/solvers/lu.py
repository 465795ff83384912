"""Factor a matrix once, in the way that suits its form, and solve for batches of row states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.banded import Partitioned, is_banded, offsets
from mgrit_bounds.solvers.matrices import Matrix, Solve, is_sparse, march, multiply, pieces
from mgrit_bounds.solvers.pivoting import pivoted, units

FEW = 2**12  # numbers in a batch, below which the calls of the partition method outweigh its gain
_ROUND_OFF = 2e-13  # what products with the inverse of a block of some 30 unknowns may lose


def factor(matrix: Matrix) -> Solve:
    """The solve for each row of a batch. Raises LinAlgError if the matrix is singular."""
    if matrix.ndim == 1:
        if not matrix.all():
            raise np.linalg.LinAlgError
        return lambda states: np.asarray(states / matrix)
    return SparseSolver(matrix) if is_sparse(matrix) else pivoted(matrix)


def factor_coupled(mass: Matrix, coupling: Array, stiffness: Matrix) -> Solve:
    """Factor I ⊗ M + coupling ⊗ K, for batches of shape (states, stages, unknowns)."""
    identity = np.eye(len(coupling))
    if stiffness.ndim == 1:
        inverses = np.linalg.inv(
            mass[:, None, None] * identity + stiffness[:, None, None] * coupling
        )
        return lambda stages: np.asarray((inverses @ stages.T).T)
    kron: Callable[[Matrix, Matrix], Matrix] = np.kron
    if is_sparse(stiffness):
        from scipy import sparse

        kron = sparse.kron
    coupled = kron(identity, mass) + kron(coupling, stiffness)
    solve = factor(coupled.tocsr() if is_sparse(coupled) else coupled)
    return lambda stages: solve(stages.reshape(len(stages), -1)).reshape(stages.shape)


class SparseSolver:
    """Solves by substitution or, for large batches and a narrow band, by the partition method."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix = matrix.tocsr()
        self._tridiagonal = _DefiniteTridiagonal.of(matrix)
        self._substitute = self._tridiagonal or pivoted(matrix)
        self.beats_inverse = self._tridiagonal is not None
        """Whether even a single small solve is faster than a product with the inverse."""

    def __call__(self, states: Array) -> Array:
        out = np.empty(states.shape, np.result_type(self._matrix.dtype, states))
        self.write(states, out)
        return out

    def write(self, states: Array, out: Array) -> None:
        """Overwrite `out` with the solutions."""
        partitioned = self.partitioned if states.size >= FEW else None
        for part in pieces(states):
            if partitioned:
                partitioned(states[part], out[part])
            else:
                out[part] = self._substitute(states[part])

    def march(self, rows: Array) -> None:
        """Add to each row but the first, in turn, the solution for the row before."""
        if rows.shape[1] >= FEW:
            march(lambda state: self(state[None])[0], rows)
        elif self._tridiagonal and rows.dtype == float and rows.flags.c_contiguous:
            self._tridiagonal.march(rows)
        else:
            march(self._substitute, rows)

    @cached_property
    def partitioned(self) -> Partitioned | None:
        """The partition method, if it finds random solutions about as well as substitution does."""
        matrix = self._matrix
        if not is_banded(matrix):
            return None
        generator, shape = np.random.default_rng(0), (2, matrix.shape[0])
        exact = generator.uniform(1, 2, shape) / units(matrix)
        exact[1, generator.random(shape[1]) < 0.5] *= -1  # the first keeps one sign, as if smooth
        with np.errstate(all="ignore"):
            try:
                solve = Partitioned(matrix, pivoted)
            except np.linalg.LinAlgError:
                return None
            right = multiply(matrix, exact)
            found = solve(right)
            error, usual = (np.abs(x / exact - 1).max() for x in (found, self._substitute(right)))
            defect = np.abs(multiply(matrix, found) - right) / multiply(abs(matrix), np.abs(exact))
        accurate = error <= max(10 * usual, _ROUND_OFF) and defect.max() <= _ROUND_OFF
        return solve if accurate else None


@dataclass(frozen=True)
class _DefiniteTridiagonal:
    """The factors L D Lᵀ of a real, positive definite tridiagonal matrix. They need no pivoting."""

    pivots: Array
    lower: Array

    @classmethod
    def of(cls, matrix: Matrix) -> Self | None:
        from scipy.linalg import lapack

        if matrix.dtype != float or np.abs(offsets(matrix)).max(initial=0) != 1:
            return None
        beside = matrix.diagonal(1)
        pivots, lower, indefinite = lapack.dpttrf(matrix.diagonal(), beside)
        return None if indefinite or (beside != matrix.diagonal(-1)).any() else cls(pivots, lower)

    def __call__(self, states: Array) -> Array:
        from scipy.linalg import lapack

        if states.dtype.kind == "c":
            return self(states.real) + 1j * self(states.imag)
        return np.asarray(lapack.dpttrs(self.pivots, self.lower, states.T)[0].T)

    def march(self, rows: Array) -> None:
        """For real, adjoining rows. A solve is so quick that Python's calls would double it."""
        from scipy.linalg import blas, lapack

        add_to, solve, pivots, lower = blas.daxpy, lapack.dpttrs, self.pivots, self.lower
        for before, after in pairwise(rows):
            add_to(solve(pivots, lower, before)[0], after)
