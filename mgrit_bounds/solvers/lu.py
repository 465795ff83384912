"""Factor a matrix once, in the way that suits its form, and solve for batches of row states."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.banded import Partitioned, is_banded, offsets
from mgrit_bounds.solvers.matrices import Matrix, Solve, is_sparse, march, multiply, pieces

FEW = 2**12  # numbers in a batch, below which the calls of the partition method outweigh its gain
_ALIKE = 4  # rows within this factor of each other are not weighted, which costs a tenth of a solve
_SHORT_COLUMN = 200
_ROUND_OFF = 2e-13  # what products with the inverse of a block of some 30 unknowns may lose


def factor(matrix: Matrix) -> Solve:
    """The solve for each row of a batch. Raises LinAlgError if the matrix is singular."""
    if matrix.ndim == 1:
        if not matrix.all():
            raise np.linalg.LinAlgError
        return lambda states: np.asarray(states / matrix)
    return SparseSolver(matrix) if is_sparse(matrix) else _pivoted(matrix)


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
        self._substitute = self._tridiagonal or _pivoted(matrix)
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
        exact = generator.uniform(1, 2, shape) / _units(matrix)
        exact[1, generator.random(shape[1]) < 0.5] *= -1  # the first keeps one sign, as if smooth
        with np.errstate(all="ignore"):
            try:
                solve = Partitioned(matrix, _pivoted)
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


def _pivoted(matrix: Matrix) -> Solve:
    weights = _row_weights(matrix)
    decompose = _factor_sparse if is_sparse(matrix) else _factor_dense
    alike = weights.max() <= _ALIKE * weights.min()
    solve = decompose(matrix) if alike else _after(weights, decompose(matrix * weights[:, None]))
    if matrix.dtype.kind == "c":
        return solve
    return lambda b: solve(b.real) + 1j * solve(b.imag) if b.dtype.kind == "c" else solve(b)


def _units(matrix: Matrix) -> Array:
    units = np.sqrt(np.abs(matrix.diagonal()))
    return np.where(units > 0, units, 1)


def _after(weights: Array, solve: Solve) -> Solve:
    return lambda states: solve(states * weights)


def _row_weights(matrix: Matrix) -> Array:
    """Powers of two that give all rows one size, whatever the units of the unknowns.

    Pivoting compares rows, so without them a penalty row or a change of units would mislead it.
    """
    sizes = abs(matrix) @ (1 / _units(matrix))
    exponents = np.frexp(sizes)[1]
    return np.asarray(np.ldexp(1.0, int(np.median(exponents)) - exponents))


def _factor_sparse(matrix: Matrix) -> Solve:
    from scipy.sparse.linalg import splu

    columns = matrix.tocsc()
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    try:
        factors = splu(columns, **(symmetric if _pivots_on_diagonal(columns) else {}))
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
    return lambda states: np.asarray(factors.solve(states.T).T)


def _pivots_on_diagonal(columns: Matrix) -> bool:
    """Whether an ordering for diagonal pivots is likely to pay. On a 2D mesh it halves the fill.

    Pivoting goes on as ever, so a wrong guess costs only time. Long columns slow that ordering.
    """
    lengths = np.diff(columns.indptr)
    diagonal = np.repeat(np.abs(columns.diagonal()), lengths)
    return bool(lengths.max() <= _SHORT_COLUMN and (np.abs(columns.data) <= diagonal).all())


def _factor_dense(matrix: Matrix) -> Solve:
    from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

    with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
        factors = lu_factor(matrix, check_finite=False)
    if not factors[0].diagonal().all():
        raise np.linalg.LinAlgError
    return lambda states: np.asarray(lu_solve(factors, states.T, check_finite=False).T)
