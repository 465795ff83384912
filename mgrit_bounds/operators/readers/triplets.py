"""The one way from (row, column, value) triplets to a sparse matrix, for every format."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.round_off import printed_digits
from mgrit_bounds.operators.limits import MAX_ENTRIES, MAX_UNKNOWNS, check_size
from mgrit_bounds.operators.readers.interface import Shape
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import Origin

Symmetry: TypeAlias = Literal["general", "symmetric", "skew-symmetric", "hermitian"]
_ROUND_OFF = 1e-6
"""Of single precision, relative to the largest entry."""
_DEFAULT_DIGITS = 6
"""Of C's %g and of C++ streams."""


@dataclass(frozen=True, eq=False)
class Triplets:
    """Entries as a file lists them. The indices are not yet checked, and may be floats."""

    file: Origin
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def from_table(cls, file: Origin, table: Array) -> "Triplets":
        """From three columns, or from four with the real and imaginary parts."""
        values = table[:, 2] if table.shape[1] == 3 else table[:, 2] + 1j * table[:, 3]
        return cls(file, table[:, 0], table[:, 1], values)

    @classmethod
    def from_lines(cls, passage: Passage) -> "Triplets":
        """From text with one entry a line."""
        return cls.from_table(passage.file, passage.rows(3, 4))

    @classmethod
    def from_pointers(
        cls, file: Origin, pointers: Array, columns: Array, values: Array, *, base: int
    ) -> "Triplets":
        """From compressed rows, in which row i has the entries from pointer i to pointer i + 1."""
        if not are_pointers(pointers, values.size, base):
            raise file.error("its rows do not add up to its number of entries. Export it again.")
        rows = np.repeat(np.arange(base, base + pointers.size - 1), np.diff(pointers).astype(int))
        return cls(file, rows, columns, values)

    @classmethod
    def from_row_lists(cls, passage: Passage, label: str) -> tuple["Triplets", int]:
        """From `row 0: (0, 2.5) (1, -1)` and the like, and the number of rows.

        `label` is the text before a row's number. It becomes the column −1, so that all of the
        text is pairs of numbers, and those that begin with −1 give the row.
        """
        file, text = passage.file, passage.text
        labels, entries = text.count(label), text.count("(")
        check_size(entries, MAX_ENTRIES, "entries", file.path)
        closed = text.count(")")
        text = text.replace(label, " -1 ").translate(str.maketrans("(),:]", "     "))
        is_complex = " i " in text
        if is_complex:
            text = text.replace(" + ", "+").replace(" - ", "-").replace("+-", "-")
            text = re.sub(r" i\b", "j", text)
        numbers = passage.rewritten(text).numbers(complex if is_complex else float)
        if closed != entries or numbers.size != 2 * (labels + entries):
            raise file.error("an entry is not a complete (column, value) pair. Export it again.")
        columns, values = numbers[::2], numbers[1::2]
        starts = columns == -1
        if not starts[:1].all() or not np.array_equal(values[starts], np.arange(labels)):
            raise file.error("its rows do not run 0, 1, 2, ... without a gap. Export it again.")
        if starts[-1:].any():
            file.note(
                warning("possibly-truncated", "its last row is empty. Check that it is complete.")
            )
        rows = np.cumsum(starts) - 1
        return cls(file, rows[~starts], columns[~starts], values[~starts]), labels

    def check_count(self, announced: int, *, corner: bool = False) -> None:
        """Refuse a file that was cut short or added to.

        With `corner`, a last entry of 0 may be extra: it tells `spconvert` the size.
        """
        count = self.values.size
        if not (corner and count == announced + 1 and self.values[-1] == 0):
            check_count(self.file, count, announced)

    def shape_with(self, rows: int) -> Shape:
        """The shape of a matrix that states only its rows: square, unless its columns go on."""
        last = np.nan_to_num(self.columns.real).max(initial=0)
        return rows, max(rows, int(min(last, MAX_UNKNOWNS)) + 1)

    def matrix(self, shape: Shape, *, base: int, symmetry: Symmetry = "general") -> Matrix:
        """The sparse matrix. Duplicates are summed, and a triangle is mirrored by `symmetry`."""
        from scipy.sparse import coo_array

        check_size(max(shape), MAX_UNKNOWNS, "unknowns", self.file.path)
        check_size(self.values.size, MAX_ENTRIES, "entries", self.file.path)
        rows = self._indices(self.rows, shape[0], base, "row")
        columns = self._indices(self.columns, shape[1], base, "column")
        values = self.values
        if not values.all():
            filled = values != 0
            rows, columns, values = rows[filled], columns[filled], values[filled]
        matrix = coo_array((values, (rows, columns)), shape=shape).tocsr()
        if repeated := values.size - matrix.nnz:
            self.file.note(
                remark(
                    "summed-duplicates",
                    f"entries at the same position are summed ({repeated:,} repeated).",
                )
            )
        return matrix if symmetry == "general" else self._mirrored(matrix, symmetry)

    def guessed_matrix(self, size: int | None = None) -> Matrix:
        """The square matrix of a file that does not state its first index. A note says which."""
        file = self.file
        last_row, last_column = int(self.rows.real.max()), int(self.columns.real.max())
        base = int(min(self.rows.real.min(), self.columns.real.min()) > 0)
        if size is None and last_row != last_column:
            raise file.error(
                f"as triplets, its rows run to {last_row:,} but its columns to {last_column:,}. "
                "If it is complete and square, put the line '% size N N' at its top."
            )
        n = last_row + 1 - base if size is None else size
        matrix = self.matrix((n, n), base=base)
        file.note(
            remark(
                "file-layout",
                f"read as (row, column, value) triplets of a {n:,} × {n:,} matrix, "
                f"with indices from {base}.",
            )
        )
        if empty := np.count_nonzero(np.diff(matrix.indptr) == 0):
            file.note(
                warning(
                    "possibly-truncated",
                    f"it has no entry in {empty:,} of its rows. Check its size and first index.",
                )
            )
        note_one_triangle(file, matrix)
        return matrix

    def note_default_digits(self) -> None:
        """Say so if the entries seem to have been rounded by a program's default print format."""
        note_few_digits(self.file, self.values, fewest=_DEFAULT_DIGITS - 1)

    def _indices(self, written: Array, size: int, base: int, axis: str) -> Array:
        """Indices from 0."""
        indices = written.real
        inside = indices.size == 0 or (indices.min() >= base and indices.max() < size + base)
        if not inside:
            bad = int(np.argmin((indices >= base) & (indices < size + base)))
            remedy = f"Indices start at {base}" if indices[bad] < base else "Check the export"
            raise self.file.error(
                f"entry {bad + 1:,} is in {axis} {indices[bad]:,.12g}, but the {axis}s run from "
                f"{base} to {size + base - 1:,}. {remedy}."
            )
        whole = indices.astype(np.int32, copy=False)
        if written.dtype.kind != "i" and (whole != written).any():
            bad = int(np.argmax(whole != written))
            raise self.file.error(
                f"the {axis} of entry {bad + 1:,} is {written[bad]:g}, not a whole number. "
                "List the row, the column and the value, in this order."
            )
        return whole - base if base else whole

    def _mirrored(self, matrix: Matrix, symmetry: Symmetry) -> Matrix:
        from scipy.sparse import diags_array

        if matrix.shape[0] != matrix.shape[1]:
            raise self.file.error(f"a {symmetry} matrix must be square. Correct the header.")
        diagonal = matrix.diagonal()
        sign = -1 if symmetry == "skew-symmetric" else 1
        mirrored = sign * (diagonal.conj() if symmetry == "hermitian" else diagonal)
        if np.abs(diagonal - mirrored).max(initial=0) > _ROUND_OFF * np.abs(matrix.data).max(
            initial=0
        ):
            raise self.file.error(
                f"the header says {symmetry}, which its diagonal is not. Correct the header."
            )
        beside = matrix - diags_array(diagonal)
        # Mirroring a file that lists both triangles would double every entry off the diagonal.
        if beside.astype(bool).multiply(beside.T.astype(bool)).nnz:
            raise self.file.error(
                f"the header says {symmetry}, but both triangles are listed. Mark it as general."
            )
        return matrix + sign * (beside.T.conj() if symmetry == "hermitian" else beside.T)


def check_count(file: Origin, count: int, announced: int) -> None:
    """Refuse a file that holds more or fewer entries than its header says."""
    if count != announced:
        raise file.error(
            f"the header announces {announced:,} entries, but the file holds {count:,}. "
            "Export it again."
        )


def note_few_digits(file: Origin, values: Array, *, fewest: int) -> None:
    """Warn if the longest of the values has from `fewest` to six digits."""
    if printed_digits(values.real) in range(fewest, _DEFAULT_DIGITS + 1):
        file.note(
            warning(
                "few-digits",
                f"its entries have at most {_DEFAULT_DIGITS} digits. If they were rounded, "
                "small eigenvalues may be far off; export all digits to be sure.",
            )
        )


def are_whole(numbers: Array) -> bool:
    """Whether all of them are among 0, 1, 2, ..."""
    return bool((numbers == np.abs(np.round(numbers.real))).all())


def are_pointers(pointers: Array, entries: int, base: int) -> bool:
    """Whether they rise in whole steps from `base`, by `entries` in all."""
    spans = pointers.size > 0 and pointers[0] == base and pointers[-1] == entries + base
    return bool(spans and np.isfinite(pointers).all() and are_whole(np.diff(pointers)))


def note_one_triangle(file: Origin, matrix: Matrix) -> None:
    """For formats that cannot say whether a triangle stands for a symmetric matrix."""
    entries = matrix.tocoo()
    below, above = (entries.row > entries.col).any(), (entries.row < entries.col).any()
    if below != above:
        file.note(
            warning(
                "one-triangle",
                f"it has no entry {'above' if below else 'below'} the diagonal, and is read as a "
                "triangular matrix. If it is half of a symmetric one, export both halves.",
            )
        )
