"""A list of eigenvalues, from a file or from Python."""

import math

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.limits import MAX_DENSE, MAX_EIGENVALUES, check_size
from mgrit_bounds.operators.readers.columns import eigenvalue_columns
from mgrit_bounds.operators.readers.formats import Text, read_source
from mgrit_bounds.operators.readers.table import read_table

_MAX_MODULUS = 1e150


def read_eigenvalues(source: object, origin: str) -> tuple[Array, list[str]]:
    """A vector of finite numbers, and notes on how it was read."""
    found, notes = read_source(source, origin, _check_shape, _is_list)
    if isinstance(found, Text):
        picked = found.selector is not None and "," in found.selector
        table = read_table(found.content, found.path, 2 * MAX_EIGENVALUES, comma_separates=picked)
        values, column_notes = eigenvalue_columns(table, found.path, found.selector)
        notes = table.notes + column_notes
    else:
        values = _vector(found.toarray() if hasattr(found, "toarray") else found, origin)
    check_size(values.size, MAX_EIGENVALUES, "eigenvalues", origin)
    if values.dtype.kind in "biu":
        values = values.astype(float)
    with np.errstate(over="ignore"):
        usable = np.isfinite(values) & (np.abs(values).astype(float, copy=False) <= _MAX_MODULUS)
    if not usable.all():
        bad = int(np.argmin(usable))
        what = "NaN" if np.isnan(values[bad]) else f"beyond {_MAX_MODULUS:.0e} in size"
        raise InputError(
            f"{origin}: value {bad + 1:,} of {values.size:,} is {what}. "
            "Remove it, or compute it again."
        )
    return values, notes


def _is_list(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) > 1 and (min(shape) == 1 or (shape[-1] == 2 and shape[0] > 2))


def _check_shape(shape: tuple[int, ...], origin: str, *, sparse: bool) -> None:
    count = math.prod(shape)
    if count < 1:
        raise InputError(f"{origin}: it is empty. Give at least one value.")
    long_sides = [n for n in shape if n > 1]
    pairs = len(shape) == 2 and shape[1] == 2
    square = len(shape) == 2 and shape[0] == shape[1] <= MAX_DENSE
    if len(long_sides) > 1 and not pairs and not square:
        raise _not_a_list(shape, origin)
    check_size(shape[0] if pairs or square else count, MAX_EIGENVALUES, "eigenvalues", origin)


def _vector(array: Array, origin: str) -> Array:
    if array.ndim == 2 and array.shape[1] == 2 and len(array) > 1 and np.isrealobj(array):
        values = array[:, 0].astype(np.result_type(array, np.complex64))
        values.imag = array[:, 1]
        return values
    if array.size == max(array.shape, default=1):
        return array.flatten()
    # MATLAB's [V, D] = eig(K) gives the eigenvalues as a diagonal matrix.
    diagonal = np.diagonal(array)
    if len(array) == len(array.T) and np.count_nonzero(array) == np.count_nonzero(diagonal):
        return diagonal.copy()
    raise _not_a_list(array.shape, origin)


def _not_a_list(shape: tuple[int, ...], origin: str) -> InputError:
    return InputError(
        f"{origin}: an array of size {' × '.join(f'{n:,}' for n in shape)} is not a list of "
        "eigenvalues. Give a vector, or two real columns; a matrix goes to --matrix."
    )
