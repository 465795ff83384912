"""Diagonal, dense and sparse matrices behind one interface, acting on batches of row states.

A diagonal matrix is held as the vector of its entries, and needs no scipy.
"""

from collections.abc import Callable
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
ASSEMBLY_LIMIT = 256
"""Up to this size one dense product is faster than a sparse solve."""
_NEGLIGIBLE = 1e-150
_PIECE, _LEAST_ROWS = 2**15, 8  # numbers and states that are worked on together, at least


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


def march(step: Solve, rows: Array) -> None:
    """Add to each row but the first, in turn, the step from the row before."""
    for before, after in pairwise(rows):
        after += step(before)


def pieces(states: Array) -> list[slice]:
    """Cuts a batch into nearly equal parts, whose temporaries stay in the cache."""
    if states.size < 2 * _PIECE or len(states) < 2 * _LEAST_ROWS:
        return [slice(None)]
    count = min(states.size // _PIECE, len(states) // _LEAST_ROWS)
    return [slice(*ends) for ends in pairwise(len(states) * i // count for i in range(count + 1))]


def flushed(matrix: Array) -> Array:
    """A copy without the entries that would make products subnormal, which is very slow."""
    return np.ascontiguousarray(np.where(np.abs(matrix) < _NEGLIGIBLE, 0, matrix))
