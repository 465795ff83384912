"""PETSc's binary viewer, as the manual pages of MatLoad and VecLoad describe it.

Objects follow one another, big-endian, each led by the number of its class. A sparse matrix
has its rows, columns and entries, then the length of each row, the columns, and the values. A
dense one has −1 for its entries, and then its rows. A vector has its length and its values.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_ENTRIES, MAX_UNKNOWNS, check_size
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, note_one_triangle

_VECTOR, _MATRIX, _INDEX_SET = 1211214, 1211216, 1211218
_DENSE = -1
_SAMPLE = 10_000
_SCALARS = (">f8", ">c16", ">f4")
"""The file does not say which it holds. Only with the right one do its objects fill it."""


@dataclass(frozen=True)
class _Object:
    shape: Shape
    entries: int | None
    indices_at: int
    values_at: int


def _integer_type(head: bytes) -> str | None:
    for size in (4, 8):
        if len(head) >= size and int.from_bytes(head[:size]) in (_VECTOR, _MATRIX, _INDEX_SET):
            return f">i{size}"
    return None


def _variables(file: DataFile) -> list[Variable]:
    integer = _integer_type(file.head) or ""
    kind, rows, _, entries = _integers(file.head, 0, integer)
    if kind == _MATRIX:
        check_size(entries, MAX_ENTRIES, "entries", file.path)
        check_size(rows, MAX_UNKNOWNS, "unknowns", file.path)
    data = file.contents()
    for scalar in _SCALARS:
        if (objects := _objects(data, integer, scalar)) is not None:
            if scalar == ">f4":
                file.note(remark("file-layout", "by its length, it is in single precision."))
            load = partial(_load, file, data, integer, scalar)
            return [StoredArray(one.shape, partial(load, one), one.entries) for one in objects]
    raise file.error(
        "this PETSc file is cut short, or holds more than matrices, vectors and index sets. "
        "Export the matrix again, and close the viewer."
    )


def _integers(data: bytes, position: int, integer: str) -> list[int]:
    """The four integers that may be a header; zeros beyond the end."""
    size = 4 * np.dtype(integer).itemsize
    words = np.frombuffer(data[position : position + size].ljust(size, b"\0"), integer)
    return [int(word) for word in words]


def _objects(data: bytes, integer: str, scalar: str) -> list[_Object] | None:
    """The matrices and vectors, or None if they do not end where the file does."""
    integer_size, scalar_size = np.dtype(integer).itemsize, np.dtype(scalar).itemsize
    objects, position = [], 0
    while position < len(data):
        kind, rows, columns, entries = _integers(data, position, integer)
        if kind == _INDEX_SET and rows >= 0:
            position += (2 + rows) * integer_size
            continue
        start = position + (4 if kind == _MATRIX else 2) * integer_size
        if kind == _VECTOR and rows >= 0:
            found = _Object((rows,), None, start, start)
        elif kind != _MATRIX or min(rows, columns) < 0 or entries < _DENSE:
            return None
        elif entries == _DENSE:
            found = _Object((rows, columns), None, start, start)
        else:
            values_at = start + (rows + entries) * integer_size
            found = _Object((rows, columns), entries, start, values_at)
        objects.append(found)
        position = found.values_at + _value_count(found) * scalar_size
    return objects if position == len(data) else None


def _value_count(found: _Object) -> int:
    return math.prod(found.shape) if found.entries is None else found.entries


def _may_be_single_complex(values: Array) -> bool:
    """Such a number fills eight bytes too, so only the bits can hint at it."""
    words = values.view(np.uint64)
    upper, lower = words >> 32, words & 0xFFFFFFFF
    if not lower.any():  # As doubles, fractions that stop at the very end of the upper half.
        return bool(((upper & 1 == 1) & (np.abs(values) < 1)).any())
    # The lower half of a double is noise, but an imaginary part is about as large as the real.
    real, imaginary = ((half[half != 0] >> 23 & 0xFF).astype(int) for half in (upper, lower))
    return bool(real.size) and bool((np.abs(imaginary - real.max()) < 16).all())


def _load(file: DataFile, data: bytes, integer: str, scalar: str, found: _Object) -> Matrix:
    def array(kind: str, count: int, offset: int) -> Array:
        return np.frombuffer(data, kind, count, offset).astype(kind.lstrip(">"))

    values = array(scalar, _value_count(found), found.values_at)
    if scalar == ">f8" and _may_be_single_complex(values[:_SAMPLE]):
        file.note(
            warning(
                "ambiguous-layout",
                "it is read as real, in double precision. If PETSc was built for complex numbers "
                "in single precision, that is wrong; export the MATLAB view instead.",
            )
        )
    if found.entries is None:
        return values.reshape(found.shape)
    rows = found.shape[0]
    indices = array(integer, rows + found.entries, found.indices_at)
    pointers = np.concatenate([[0], np.cumsum(indices[:rows], dtype=float)])
    triplets = Triplets.from_pointers(file, pointers, indices[rows:], values, base=0)
    matrix = triplets.matrix(found.shape, base=0)
    note_one_triangle(file, matrix)  # SBAIJ writes its upper triangle, with no mark.
    return matrix


FORMAT = Format(lambda file: _integer_type(file.head), _variables)
