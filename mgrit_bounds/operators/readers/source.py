"""From a path or a Python object to its numbers. A file is recognised by its contents."""

import math
import os
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.operator import Matrix
from mgrit_bounds.operators.readers.interface import StoredArray, Wanted
from mgrit_bounds.operators.readers.selection import select
from mgrit_bounds.operators.readers.streams import DataFile, Origin, opened, split_selector


@dataclass(frozen=True, eq=False)
class Found:
    """What a source holds."""

    content: Matrix | str
    """An array, or the text of a plain table, whose meaning depends on what is wanted."""
    file: Origin
    selector: str | None = None
    """What follows the colon, unless it has been used to pick the array."""


def read_source(source: object, origin: str, wanted: Wanted) -> Found:
    """The numbers in a file or a Python object."""
    if not isinstance(source, str | os.PathLike):
        return Found(_from_python(source, origin, wanted), Origin(origin))
    # Most commands read no file, and need not wait for the formats to be imported.
    from mgrit_bounds.operators.readers.formats import FORMATS, hypre, unsupported

    path, selector = split_selector(source)
    with opened(hypre.first_rank(path)) as file:
        for known in FORMATS:
            if (wanted.is_matrix or not known.resembles_list) and known.recognises(file):
                variables = known.variables(file)
                # With one table in the file, `FILE:2` picks a column, as it does in plain text.
                only = variables[0] if len(variables) == 1 else None
                if not wanted.is_matrix and isinstance(only, StoredArray) and selector != only.name:
                    return Found(_load(file, only, wanted, selector), file, selector)
                array = select(file, variables, selector, wanted)
                return Found(_load(file, array, wanted), file)
        unsupported.refuse(file)
        return Found(file.text(), file, selector)


def _load(file: DataFile, array: StoredArray, wanted: Wanted, columns: str | None = None) -> Matrix:
    check_size(array.entries or 0, MAX_ENTRIES, "entries", file.path)
    is_table = columns is not None and len(array.shape) == 2 and array.entries is None
    shape = array.shape[:1] if is_table else array.shape
    if is_table:
        check_size(math.prod(array.shape), MAX_ENTRIES, "numbers", file.path)
        shape = shape if array.shape[1] else (0,)
    wanted.check(shape, file.path, sparse=array.entries is not None)
    return array.load()


def _from_python(source: object, origin: str, wanted: Wanted) -> Matrix:
    if hasattr(source, "tocsr") and hasattr(source, "shape"):
        wanted.check(source.shape, origin, sparse=True)
        return source
    if np.ma.is_masked(source):
        raise InputError(f"{origin}: the array has masked entries. Fill or remove them.")
    try:
        array = np.asarray(source)
        if array.dtype.kind == "O":  # Fractions, or sympy's and mpmath's numbers
            array = array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        array = np.array("")
    if array.dtype.kind not in "biufc":
        raise InputError(
            f"{origin}: this {type(source).__name__} is not an array of numbers. "
            "Give a path, a numpy array or a scipy sparse matrix."
        )
    wanted.check(array.shape, origin, sparse=False)
    return array
