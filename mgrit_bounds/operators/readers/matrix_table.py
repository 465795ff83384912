"""A plain table of numbers as a matrix: its rows in full, triplets, or compressed rows."""

import re

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_DENSE, MAX_ENTRIES, check_matrix_shape
from mgrit_bounds.operators.readers.compressed_rows import find_compressed_rows
from mgrit_bounds.operators.readers.streams import Origin
from mgrit_bounds.operators.readers.table import Table, read_table
from mgrit_bounds.operators.readers.triplets import Triplets, are_whole, check_count

_TRIPLET_WIDTHS = (3, 4)
_SIZE_COMMENT = re.compile(
    r"(?:[ \t]*(?:[#%].*)?\n)*?[ \t]*[#%] *size[ =:]+(\d{1,18})[ ,x×]+\1\b", re.IGNORECASE
)
_SIZE_LINE = re.compile(r"\s*(\d{1,18})[ \t]+\1(?=\s*\n\s*\S+[ \t]+\S+[ \t]+\S)")
_ROW_NAME = re.compile(r"i|rows?(?:[ _]?(?:ind|idx|index))?")
_COLUMN_NAME = re.compile(r"j|col(?:umn)?s?(?:[ _]?(?:ind|idx|index))?")


def matrix_from_table(file: Origin, text: str, selector: str | None) -> Matrix:
    """The matrix in `text`. The selector `dense` or `triplets` settles what the rows are."""
    if selector not in (None, "1", "dense", "triplets"):
        raise file.error(f"the file holds one matrix. Leave out :{selector}.")
    size = None
    if stated := _SIZE_LINE.match(text):  # as FreeFEM writes a dense array
        size, text = int(stated[1]), "\n" * stated[0].count("\n") + text[stated.end() :]
    elif stated := _SIZE_COMMENT.match(text[:10_000]):
        size = int(stated[1])
    if size is not None:
        check_matrix_shape((size, size), file.path, sparse=True)
    table = read_table(text, file.path, _most_numbers, comma_separates=True)
    file.notes += table.notes
    values = table.values
    if selector != "dense" and (named := _named_triplets(file, table)) is not None:
        return _from_triplets(file, named, size)
    if selector == "triplets" or (selector != "dense" and _holds_triplets(file, table, size)):
        return _from_triplets(file, values, size)
    if selector != "dense" and (sparse := _from_three_arrays(file, values)) is not None:
        return sparse
    rows, columns = values.shape
    if columns == rows + 1 and table.names and table.counts_rows():
        values = values[:, 1:]
        file.note(remark("file-layout", "column 1 is taken as an index."))
    elif rows == columns + 1 and (values[0] == np.arange(columns)).all():
        values = values[1:]
        file.note(remark("file-layout", "row 1 is taken as column numbers."))
    check_matrix_shape(values.shape, file.path, sparse=False)
    return values


def _most_numbers(width: int) -> int:
    return width * MAX_ENTRIES if width <= max(_TRIPLET_WIDTHS) else MAX_DENSE**2


def _named_triplets(file: Origin, table: Table) -> Array | None:
    """The columns as (row, column, value), if the header names the two indices."""
    names = table.names
    indices = [
        [j for j, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (_ROW_NAME, _COLUMN_NAME)
    ]
    if [len(found) for found in indices] != [1, 1]:
        return None
    order = indices[0] + indices[1]
    order += [j for j in range(len(names)) if j not in order]
    if len(order) > 3 and order[2] == 0 and table.counts_rows():
        file.note(remark("file-layout", "column 1 is taken as an index."))
        del order[2]
    # The names i, j and k may also stand over a dense matrix.
    if len(order) not in _TRIPLET_WIDTHS or not are_whole(table.values[:, order[:2]]):
        return None
    return table.values[:, order]


def _holds_triplets(file: Origin, table: Table, size: int | None) -> bool:
    """Three triplets are also a 3 × 3 matrix. That is refused if both readings make sense."""
    values = table.values
    rows, width = values.shape
    if width not in _TRIPLET_WIDTHS:
        return False
    if not are_whole(values[:, :2]) or _is_indexed(table):
        return False
    numbered = rows == width + 1 and (values[0] == np.arange(width)).all()
    if (rows != width and not numbered) or size not in (None, width):
        # A few rows are more often a matrix with a row missing.
        return rows > width or size is not None or _fills_diagonal(values)
    if numbered or _fills_diagonal(values):
        raise file.error(
            f"it is ambiguous whether its {rows} rows are (row, column, value) triplets or a "
            f"{width} × {width} matrix. Write {file.path}:triplets or {file.path}:dense."
        )
    if values[:-1, 2:].any(axis=1).all():
        file.note(
            warning(
                "ambiguous-layout",
                f"read as a {width} × {width} matrix. If its rows are (row, column, value) "
                f"triplets, write {file.path}:triplets.",
            )
        )
    return False


def _is_indexed(table: Table) -> bool:
    """Whether it is a square matrix beside a column of row numbers, as pandas writes one."""
    rows, width = table.values.shape
    return width == rows + 1 and bool(table.names) and table.counts_rows()


def _fills_diagonal(values: Array) -> bool:
    """Whether a few rows, as triplets, would list the whole diagonal of a matrix and no zeros."""
    indices = values[:, :2].real
    diagonal = {row for row, column in indices.tolist() if row == column}
    complete = indices.min() <= 1 and len(diagonal) == indices.max() - indices.min() + 1
    return bool(complete and values[:-1, 2:].any(axis=1).all())


def _from_triplets(file: Origin, values: Array, size: int | None) -> Matrix:
    if values.shape[1] not in _TRIPLET_WIDTHS:
        raise file.error(
            f"triplets have 3 columns, or 4 if complex, but it has {values.shape[1]}. "
            "Leave out :triplets."
        )
    if size is None and _begins_with_sizes(values):
        size = int(values[0, 0].real)
        check_count(file, len(values) - 1, int(values[0, 2].real))
        file.note(
            remark("file-layout", "row 1 is taken as the numbers of rows, columns and entries.")
        )
        values = values[1:]
    if values.shape[1] == 4:
        file.note(remark("file-layout", "columns 3 and 4 are taken as real and imaginary parts."))
    return Triplets.from_table(file, values).guessed_matrix(size)


def _begins_with_sizes(values: Array) -> bool:
    """Whether the first row is `n n entries`, as in Matrix Market without its banner."""
    if len(values) < 2 or values.shape[1] != 3 or not are_whole(values[0]):
        return False
    n, columns, entries = values[0].real
    indices = values[1:, :2].real
    if n != columns or n < indices.max():
        return False
    if entries == len(indices):
        return True
    # With another count it is an entry, unless the list then jumps back to the first row.
    return bool(entries > len(indices) and n > 2 and (indices[0] == indices.min()).all())


def _from_three_arrays(file: Origin, values: Array) -> Matrix | None:
    """A sparse matrix whose indices and values are written one array after another."""
    rows, width = values.shape
    if width == 1 and (found := find_compressed_rows(file, values[:, 0])):
        triplets, shape, base = found
        file.note(
            remark("file-layout", f"read as compressed rows (CSR), with indices from {base}.")
        )
        triplets.note_default_digits()
        return triplets.matrix(shape, base=base)
    if rows == 3 and width > 4:
        whole = [are_whole(row) for row in values]
        if whole == [False, True, True]:  # deal.II's print_as_numpy_arrays
            file.note(
                remark("file-layout", "its three lines are taken as values, rows and columns.")
            )
            return Triplets(file, values[1], values[2], values[0]).guessed_matrix()
        if whole == [True, True, False]:
            file.note(
                remark("file-layout", "its three lines are taken as rows, columns and values.")
            )
            return Triplets.from_table(file, values.T).guessed_matrix()
    return None
