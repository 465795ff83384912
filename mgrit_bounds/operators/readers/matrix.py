"""A square matrix, from a file or from Python."""

import copy

import numpy as np
from scipy.sparse import csr_array, issparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_matrix_shape, check_size
from mgrit_bounds.operators.readers.interface import Shape, Wanted
from mgrit_bounds.operators.readers.matrix_table import matrix_from_table
from mgrit_bounds.operators.readers.source import read_source

_MAX_ENTRY = 1e60
"""Products of a few entries, and of their inverses, must not overflow."""


def read_matrix(source: object, origin: str) -> tuple[Matrix, list[Note]]:
    """A dense or sparse matrix of finite entries, and notes on how it was read."""
    found = read_source(source, origin, Wanted(True, check_matrix_shape, _is_square))
    matrix = found.content
    if isinstance(matrix, str):
        matrix = matrix_from_table(found.file, matrix, found.selector)
        check_matrix_shape(matrix.shape, origin, sparse=issparse(matrix))
    if not matrix.dtype.isnative:
        matrix = _in_native_order(matrix)
    if issparse(matrix):
        check_size(matrix.nnz, MAX_ENTRIES, "entries", origin)
        matrix = csr_array(matrix)
    if matrix.dtype.char not in "fdFD":
        with np.errstate(over="ignore"):
            matrix = matrix.astype(complex if np.iscomplexobj(matrix) else float)
    largest = float(np.abs(matrix.data if issparse(matrix) else matrix).max(initial=0))
    if not np.isfinite(largest):
        entries = csr_array(matrix).tocoo()
        bad = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(
            f"{origin}: the entry in row {entries.row[bad] + 1:,}, column {entries.col[bad] + 1:,} "
            f"is {'NaN' if np.isnan(entries.data[bad]) else 'infinite'}. Check the assembly."
        )
    if largest and not 1 / _MAX_ENTRY <= largest <= _MAX_ENTRY:
        raise InputError(
            f"{origin}: its largest entry, {largest:.3g}, is outside the range from "
            f"{1 / _MAX_ENTRY:.0e} to {_MAX_ENTRY:.0e}. Rescale the problem."
        )
    return matrix, found.file.notes


def _in_native_order(matrix: Matrix) -> Matrix:
    """scipy reads a big-endian sparse matrix, but cannot compute with it or convert it."""
    native = matrix.dtype.newbyteorder("=")
    if not issparse(matrix):
        return matrix.astype(native)
    matrix = copy.copy(matrix)
    matrix.data = matrix.data.astype(native)
    return matrix


def _is_square(shape: Shape) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1
