"""PETSc's binary viewer, as the manual pages of MatLoad and VecLoad describe it.

Objects follow one another, big-endian, each led by the number of its class. A sparse matrix
has its rows, columns and entries, then the length of each row, the columns, and the values. A
dense one has −1 for its entries, and then its rows. A vector has its length and its values.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_ENTRIES, MAX_UNKNOWNS, check_size
from mgrit_bounds.operators.readers.formats.petsc_scalars import (
    check_not_quadruple,
    is_single_complex,
)
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, note_one_triangle

_VECTOR, _MATRIX, _INDEX_SET = 1211214, 1211216, 1211218
_DENSE = -1
_SAMPLE = 10_000
_SCALARS = (">f8", ">c16", ">f4")
"""The file does not say which it holds. Only with the right one do its objects fill it."""
_HALVES = {">c16": ">f8", ">f8": ">f4"}


@dataclass(frozen=True)
class _Object:
    shape: Shape
    entries: int | None
    indices_at: int
    values_at: int
    scalar: str

    @property
    def count(self) -> int:
        return math.prod(self.shape) if self.entries is None else self.entries

    @property
    def end(self) -> int:
        return self.values_at + self.count * np.dtype(self.scalar).itemsize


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
    for mixed, scalar in product((False, True), _SCALARS):
        if (objects := _objects(data, integer, scalar, mixed=mixed)) is not None:
            if scalar == ">f4":
                file.note(remark("file-layout", "by its length, it is in single precision."))
            load = partial(_load, file, data, integer)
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


def _objects(data: bytes, integer: str, scalar: str, *, mixed: bool) -> list[_Object] | None:
    """The matrices and vectors, or None if they do not end where the file does.

    If `mixed`, a vector may be real in a complex file, as MATLAB's PetscBinaryWrite leaves it.
    """
    integer_size = np.dtype(integer).itemsize
    objects: list[_Object] = []
    position = 0
    while position < len(data):
        kind, rows, columns, entries = _integers(data, position, integer)
        if kind == _INDEX_SET and rows >= 0:
            position += (2 + rows) * integer_size
            continue
        start = position + (4 if kind == _MATRIX else 2) * integer_size
        if kind == _VECTOR and rows >= 0:
            found = _Object((rows,), None, start, start, scalar)
            fits = found.end == len(data) or _integer_type(data[found.end : found.end + 8])
            if mixed and objects and not fits:
                found = replace(found, scalar=_HALVES.get(scalar, scalar))
        elif kind != _MATRIX or min(rows, columns) < 0 or entries < _DENSE:
            return None
        elif entries == _DENSE:
            found = _Object((rows, columns), None, start, start, scalar)
        else:
            values_at = start + (rows + entries) * integer_size
            found = _Object((rows, columns), entries, start, values_at, scalar)
        objects.append(found)
        position = found.end
    return objects if position == len(data) else None


def _load(file: DataFile, data: bytes, integer: str, found: _Object) -> Matrix:
    def array(kind: str, count: int, offset: int) -> Array:
        return np.frombuffer(data, kind, count, offset).astype(kind.lstrip(">"))

    values = array(found.scalar, found.count, found.values_at)
    if found.scalar == ">c16":
        check_not_quadruple(file, values[:_SAMPLE])
    elif found.scalar == ">f8" and is_single_complex(file, values[:_SAMPLE]):
        values = array(">c8", found.count, found.values_at)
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
