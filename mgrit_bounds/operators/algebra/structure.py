"""Structure that a sparse matrix has, to round-off.

Each entry is judged against its own row and column, so that a stiff block cannot hide a
small non-normal one.
"""

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.algebra import Matrix

_TOLERANCE, _SINGLE_TOLERANCE = 1e-12, 2e-7
_SPREAD, _SINGLE_SPREAD = 1e4, 10.0
_PROBED_ENTRIES = 100_000
"""From so many entries, two products are much quicker than a transposition."""


def adjoint(matrix: Matrix) -> Matrix:
    """The conjugate transpose."""
    return matrix.conj().T if np.iscomplexobj(matrix) else matrix.T


def row_sums(matrix: Matrix) -> Real:
    """The sum of the moduli in each row."""
    if isinstance(matrix, csr_array):  # abs() would copy the indices too.
        moduli = csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    else:
        moduli = abs(matrix)
    sums: Real = moduli @ np.ones(matrix.shape[1])
    return sums


def row_maxima(matrix: csr_array, entries: Real | None = None) -> Real:
    """The largest entry in each row of a matrix that has no negative ones.

    `entries` takes the place of the stored values.
    """
    maxima, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    values = matrix.data if entries is None else entries
    maxima[filled] = np.maximum.reduceat(values, matrix.indptr[:-1][filled])
    return maxima


def local_sizes(matrix: csr_array) -> Real:
    """The size of each unknown's row and column, which a far larger neighbour does not inflate.

    An entry A_ij counts as |A_ij|² over the largest entry of j: what eliminating j would leave.
    """
    diagonal: Real = np.abs(matrix.diagonal())
    least = diagonal.min()
    if np.count_nonzero(np.abs(matrix.data) > least) == np.count_nonzero(diagonal > least):
        return diagonal  # No other entry exceeds one of these, as on most uniform meshes.
    moduli = abs(matrix)
    moduli = csr_array(moduli.maximum(moduli.T))
    moduli.eliminate_zeros()
    shares = moduli.data / row_maxima(moduli)[moduli.indices]
    return np.asarray(np.maximum(row_maxima(moduli, moduli.data * shares), diagonal))


def is_graded(sizes: Real, *, single: bool = False) -> bool:
    """Whether rows of these sizes differ so much that the largest would swamp the slow modes."""
    spread = _SINGLE_SPREAD if single else _SPREAD
    return bool(sizes.max() > spread * sizes.min(initial=np.inf, where=sizes > 0))


def scaled(matrix: csr_array, diagonal: Real) -> csr_array:
    """D^(-1/2) A D^(-1/2). A zero in D leaves its row and column as they are."""
    roots, result = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)), csr_array(matrix, copy=True)
    result.data = np.repeat(roots, np.diff(result.indptr)) * result.data * roots[result.indices]
    return result


def is_diagonal(matrix: csr_array) -> bool:
    """Whether nothing is stored off the diagonal."""
    return bool(matrix.nnz == np.count_nonzero(matrix.diagonal()))


def bandwidths(matrix: csr_array) -> tuple[int, int]:
    """How far entries lie below and above the diagonal."""
    if matrix.has_sorted_indices:  # Only the ends of each row count.
        rows = np.flatnonzero(np.diff(matrix.indptr))
        first, last = (
            matrix.indices[matrix.indptr[rows]],
            matrix.indices[matrix.indptr[rows + 1] - 1],
        )
        return int((rows - first).max(initial=0)), int((last - rows).max(initial=0))
    offsets = matrix.indices - entry_rows(matrix)
    return -int(offsets.min(initial=0)), int(offsets.max(initial=0))


def is_hermitian(matrix: csr_array, sign: int = 1, *, single: bool = False) -> bool:
    """Whether A* = A, or A* = -A for sign = -1. `single` allows for that precision's round-off."""
    if matrix.nnz > _PROBED_ENTRIES and sign > 0 and np.isrealobj(matrix):
        # If A = Aᵀ exactly, both products add the same terms in the same order.
        probe = 1 + np.random.default_rng(0).random(matrix.shape[0])
        if np.array_equal(image := matrix @ probe, matrix.T @ probe) and np.isfinite(image).all():
            return True
    defect = (matrix - adjoint(matrix) if sign > 0 else matrix + adjoint(matrix)).tocoo()
    if defect.nnz == 0:
        return True
    roots = np.sqrt(2 * (_SINGLE_TOLERANCE if single else _TOLERANCE) * local_sizes(matrix))
    return bool((np.abs(defect.data) <= roots[defect.row] * roots[defect.col]).all())


def is_normal(matrix: Matrix) -> bool:
    """Whether A A* = A* A on random vectors, which takes no matrix product."""
    probes = np.random.default_rng(0).standard_normal((matrix.shape[0], 2))
    transposed, sizes = adjoint(matrix), abs(matrix)
    defect = np.abs(matrix @ (transposed @ probes) - transposed @ (matrix @ probes)).max(axis=1)
    rows, columns = row_sums(matrix), row_sums(transposed)
    local = sizes @ columns + sizes.T @ rows
    return bool((defect <= _TOLERANCE * local).all())


def circulant_spectrum(matrix: csr_array) -> Array | None:
    """The eigenvalues on the modes exp(2πijm/n) if the matrix is exactly circulant, else None."""
    size, counts = matrix.shape[0], np.diff(matrix.indptr)
    if (counts != counts[0]).any():
        return None
    first = matrix[[0]].toarray().ravel()
    if (matrix.data != first[(matrix.indices - entry_rows(matrix)) % size]).any():
        return None
    return np.fft.ifft(first, norm="forward")


def entry_rows(matrix: csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
