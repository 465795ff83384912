"""A square matrix, from a file or from Python."""

import numpy as np
from scipy.sparse import csr_array, issparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.limits import MAX_DENSE, MAX_ENTRIES, check_matrix_shape, check_size
from mgrit_bounds.operators.operator import Matrix
from mgrit_bounds.operators.readers.formats import Text, read_source
from mgrit_bounds.operators.readers.table import read_table

_MAX_ENTRY = 1e60
"""Products of a few entries, and of their inverses, must not overflow."""


def read_matrix(source: object, origin: str) -> tuple[Matrix, list[str]]:
    """A dense or sparse matrix of finite entries, and notes on how it was read."""
    matrix, notes = read_source(source, origin, check_matrix_shape, _is_square)
    if isinstance(matrix, Text):
        matrix, notes = _from_text(matrix)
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
    return matrix, notes


def _is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def _from_text(text: Text) -> tuple[Matrix, list[str]]:
    if text.selector is not None:
        raise InputError(f"{text.path}: the file holds one matrix. Leave out :{text.selector}.")
    table = read_table(text.content, text.path, MAX_DENSE**2, comma_separates=True)
    values, notes = table.values, table.notes
    rows, columns = values.shape
    if columns == rows + 1 and table.names and table.counts_rows():
        values, notes = values[:, 1:], [*notes, f"{text.path}: column 1 is taken as an index."]
    elif columns == 3 and rows > 3 and not (values[:, :2].real % 1).any():
        raise InputError(
            f"{text.path}: these look like (row, column, value) triplets. Begin the file with "
            "the line %%MatrixMarket matrix coordinate real general, and a line with the "
            "numbers of rows, columns and entries."
        )
    elif rows == columns + 1 and (values[0] == np.arange(columns)).all():
        values, notes = values[1:], [*notes, f"{text.path}: row 1 is taken as column numbers."]
    check_matrix_shape(values.shape, text.path, sparse=False)
    return values, notes
