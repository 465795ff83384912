"""Diagonal, dense and sparse matrices behind one interface, acting on batches of row states.

A diagonal matrix is held as the vector of its entries, and needs no scipy.
"""

import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError


class Sparse(Protocol):
    """A scipy sparse matrix or array."""

    def tocsr(self) -> object: ...


MatrixLike: TypeAlias = ArrayLike | Sparse
Matrix: TypeAlias = Any  # a vector, a two-dimensional array or a scipy sparse array (untyped)
Solve = Callable[[Array], Array]
Writer = Callable[[Array, Array], object]  # fills its second argument from the first
_ALIKE = 4  # rows within this factor of each other are not weighted, which costs a tenth of a solve
FEW = 2**12  # numbers in a batch, below which the calls of the partition method outweigh its gain
_PIECE, _LEAST_ROWS = 2**15, 8  # numbers and states that are worked on together, at least
_SHORT_COLUMN = 200
_ROUND_OFF = 2e-13  # what products with the inverse of a block of some 30 unknowns may lose


def is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "tocsr")


def as_matrix(given: MatrixLike, name: str) -> Matrix:
    """A checked copy in double precision. A number or a vector stands for a diagonal matrix."""
    if is_sparse(given):
        from scipy.sparse import csr_array

        matrix: Matrix = csr_array(given)
        entries = matrix.data
    else:
        entries = matrix = np.atleast_1d(np.asarray(given))
    if matrix.ndim > 2 or matrix.shape[0] != matrix.shape[-1] or matrix.shape[0] == 0:
        raise InputError(f"{name}: its shape is {matrix.shape}. Give a square matrix.")
    if entries.dtype.kind not in "biufc" or not np.isfinite(entries).all():
        raise InputError(f"{name}: not all its entries are finite numbers. Check how it was made.")
    if matrix.ndim == 2 and np.count_nonzero(entries) == np.count_nonzero(matrix.diagonal()):
        matrix = matrix.diagonal()
    return matrix.astype(complex if entries.dtype.kind == "c" else float)


def in_common_form(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """Both diagonal, both sparse or both dense, so that they can be added."""
    pair = (first, second)
    if first.ndim == second.ndim == 1:
        return pair
    if any(matrix.ndim == 2 and not is_sparse(matrix) for matrix in pair):
        return dense(first), dense(second)
    from scipy.sparse import diags_array

    first, second = (m if is_sparse(m) else diags_array(m, format="csr") for m in pair)
    return first, second


def dense(matrix: Matrix) -> Array:
    if is_sparse(matrix):
        return np.asarray(matrix.toarray())
    return np.diag(matrix) if matrix.ndim == 1 else np.asarray(matrix)


def multiply(matrix: Matrix, states: Array) -> Array:
    """The matrix times each row of `states`."""
    if matrix.ndim == 1:
        return np.asarray(states * matrix)
    return np.asarray((matrix @ states.T).T if is_sparse(matrix) else states @ matrix.T)


def factor(matrix: Matrix) -> Solve:
    """Factor once, and solve for each row of a batch. Raises LinAlgError if singular."""
    if matrix.ndim == 1:
        if not matrix.all():
            raise np.linalg.LinAlgError
        return lambda states: np.asarray(states / matrix)
    if not is_sparse(matrix):
        return _pivoted(matrix)
    write = solver_into(matrix)

    def solve(states: Array) -> Array:
        out = np.empty(states.shape, np.result_type(matrix.dtype, states))
        write(states, out)
        return out

    return solve


def solver_into(matrix: Matrix) -> Writer:
    """As `factor` for a sparse matrix, but the solutions overwrite a second batch."""
    pivoted, matrix = _pivoted(matrix), matrix.tocsr()
    banded = cache(lambda: _partitioned(matrix, pivoted) if is_banded(matrix) else None)

    def write(states: Array, out: Array) -> None:
        partitioned = banded() if states.size >= FEW else None
        for part in pieces(states):
            if partitioned:
                partitioned(states[part], out[part])
            else:
                out[part] = pivoted(states[part])

    return write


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


def pieces(states: Array) -> list[slice]:
    """Cuts a batch into nearly equal parts, whose temporaries stay in the cache."""
    count = min(states.size // _PIECE, len(states) // _LEAST_ROWS)
    if count < 2:
        return [slice(None)]
    return [slice(*ends) for ends in pairwise(len(states) * i // count for i in range(count + 1))]


def is_banded(matrix: Matrix) -> bool:
    """Whether the matrix is sparse, with a band that is narrow and long enough to partition."""
    if not is_sparse(matrix):
        return False
    from mgrit_bounds.solvers.banded import MAX_WIDTH, block_length, half_width

    size, width = matrix.shape[0], half_width(matrix.tocsr())
    return width <= MAX_WIDTH and size > 3 * block_length(size, width)


def _pivoted(matrix: Matrix) -> Solve:
    weights = _row_weights(matrix)
    decompose = _factor_sparse if is_sparse(matrix) else _factor_dense
    alike = weights.max() <= _ALIKE * weights.min()
    solve = decompose(matrix) if alike else _after(weights, decompose(matrix * weights[:, None]))
    if matrix.dtype.kind == "c":
        return solve
    return lambda b: solve(b.real) + 1j * solve(b.imag) if b.dtype.kind == "c" else solve(b)


def _partitioned(matrix: Matrix, pivoted: Solve) -> Writer | None:
    """The partition method, if it finds random solutions about as well as pivoting does."""
    from mgrit_bounds.solvers.banded import Partitioned

    generator, shape = np.random.default_rng(0), (2, matrix.shape[0])
    exact = generator.uniform(1, 2, shape) / _units(matrix)
    exact[1] *= generator.choice([-1, 1], shape[1])  # the first has one sign, as smooth modes do
    with np.errstate(all="ignore"):
        try:
            solve = Partitioned(matrix, _pivoted)
        except np.linalg.LinAlgError:
            return None
        right = multiply(matrix, exact)
        found = solve(right)
        error, usual = (np.abs(x / exact - 1).max() for x in (found, pivoted(right)))
        defect = np.abs(multiply(matrix, found) - right) / multiply(abs(matrix), np.abs(exact))
    return solve if error <= max(10 * usual, _ROUND_OFF) and defect.max() <= _ROUND_OFF else None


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
