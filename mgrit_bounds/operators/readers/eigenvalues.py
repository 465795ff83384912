"""A list of eigenvalues, from a file or from Python."""

import math

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_DENSE, MAX_EIGENVALUES, check_size
from mgrit_bounds.operators.readers.columns import eigenvalue_columns
from mgrit_bounds.operators.readers.compressed_rows import find_compressed_rows
from mgrit_bounds.operators.readers.interface import Shape, Wanted
from mgrit_bounds.operators.readers.source import Found, read_source
from mgrit_bounds.operators.readers.table import Table, read_table

_MAX_MODULUS = 1e150


def read_eigenvalues(source: object, origin: str) -> tuple[Array, list[Note]]:
    """A vector of numbers, and notes on how it was read. Infinite ones stand for constraints."""
    return _read_list(source, origin, factors=False)


def read_factors(source: object, origin: str) -> tuple[Array, list[Note]]:
    """The eigenvalues of a time step. What may be the 2 × 2 matrix of that step is refused."""
    return _read_list(source, origin, factors=True)


def _read_list(source: object, origin: str, *, factors: bool) -> tuple[Array, list[Note]]:
    found = read_source(source, origin, Wanted(False, _check_shape, _is_list))
    read = _from_text if isinstance(found.content, str) else _from_array
    values = read(found, factors=factors)
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    check_size(values.size, MAX_EIGENVALUES, "eigenvalues", origin)
    if values.dtype.kind in "biu":
        values = values.astype(float)
    with np.errstate(over="ignore"):
        usable = np.isfinite(values) & (np.abs(values).astype(float, copy=False) <= _MAX_MODULUS)
    if not factors:
        usable |= np.isinf(values)
    if not usable.all():
        bad = int(np.argmin(usable))
        what = "NaN" if np.isnan(values[bad]) else f"beyond {_MAX_MODULUS:.0e} in size"
        raise InputError(
            f"{origin}: value {bad + 1:,} of {values.size:,} is {what}. "
            "Remove it, or compute it again."
        )
    return values, found.file.notes


def _is_list(shape: Shape) -> bool:
    count = math.prod(shape)
    return count > 1 and (count == max(shape) or (shape[-1] == 2 and shape[0] > 2))


def _check_shape(shape: Shape, origin: str, *, sparse: bool) -> None:
    count = math.prod(shape)
    if count < 1:
        raise InputError(f"{origin}: it is empty. Give at least one value.")
    long_sides = [n for n in shape if n > 1]
    pairs = len(shape) == 2 and shape[1] == 2
    square = len(shape) == 2 and shape[0] == shape[1] <= MAX_DENSE
    if len(long_sides) > 1 and not pairs and not square:
        raise _not_a_list(shape, origin)
    check_size(shape[0] if pairs or square else count, MAX_EIGENVALUES, "eigenvalues", origin)


def _from_text(found: Found, *, factors: bool) -> Array:
    file, selector = found.file, found.selector
    picked = selector is not None and "," in selector
    table = read_table(
        found.content,
        file.path,
        lambda width: 2 * MAX_EIGENVALUES,
        comma_separates=picked,
        infinite=not factors,
    )
    file.notes += table.notes
    values = _from_columns(found, table, factors=factors)
    if table.values.shape[1] == 1 and find_compressed_rows(file, values):
        file.note(
            warning(
                "ambiguous-layout",
                "it looks like a matrix in compressed rows (CSR), but is read as a list.",
            )
        )
    return values


def _from_array(found: Found, *, factors: bool) -> Array:
    stored: Matrix = found.content
    array: Array = stored.toarray() if hasattr(stored, "toarray") else stored
    is_vector = array.size == max(array.shape, default=1)
    if found.selector is None:
        if is_vector:
            return array.flatten()
        # MATLAB's [V, D] = eig(K) gives the eigenvalues as a diagonal matrix.
        diagonal = np.diagonal(array)
        if len(array) == len(array.T) and np.count_nonzero(array) == np.count_nonzero(diagonal):
            if len(array) == 2:
                found.file.note(
                    warning(
                        "ambiguous-layout",
                        "its 2 × 2 numbers are read as a diagonal matrix of two values.",
                    )
                )
            return diagonal.copy()
        if array.shape[1] != 2 or np.iscomplexobj(array):
            raise _not_a_list(array.shape, found.file.path)
    elif not is_vector and "," not in found.selector:
        found.file.note(
            remark("selected-array", f"read column {found.selector} of its {array.shape[1]}.")
        )
    columns = array.reshape(-1, 1) if is_vector else array
    columns = columns.astype(np.result_type(columns, np.float32), copy=False)
    table = Table(columns, [], [str(value) for value in columns[0]], [])
    return _from_columns(found, table, factors=factors)


def _from_columns(found: Found, table: Table, *, factors: bool) -> Array:
    values, notes = eigenvalue_columns(table, found.file.path, found.selector, factors=factors)
    found.file.notes += notes
    return values


def _not_a_list(shape: Shape, origin: str) -> InputError:
    return InputError(
        f"{origin}: an array of size {' × '.join(f'{n:,}' for n in shape)} is not a list of "
        "eigenvalues. Give a vector, or two real columns; a matrix goes to --matrix."
    )
