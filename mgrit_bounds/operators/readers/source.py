"""From a path or a Python object to its numbers. A file is recognised by its contents."""

import math
import os
import re
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.readers.interface import StoredArray, Wanted
from mgrit_bounds.operators.readers.selection import select
from mgrit_bounds.operators.readers.streams import Origin, opened, split_selector

_COLUMNS = re.compile(r"[0-9]+(?: *, *[0-9]+)?")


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
                picks_columns = (
                    not wanted.is_matrix
                    and len(variables) == 1
                    and _COLUMNS.fullmatch(selector or "") is not None
                )
                array = select(file, variables, None if picks_columns else selector, wanted)
                _check_header(file, array, wanted, picks_columns=picks_columns)
                content = array.load()
                if content.shape != array.shape:
                    raise file.error("its numbers do not have the stated size. Export it again.")
                return Found(content, file, selector if picks_columns else None)
        unsupported.refuse(file)
        return Found(file.text(), file, selector)


def _check_header(file: Origin, array: StoredArray, wanted: Wanted, *, picks_columns: bool) -> None:
    shape, sparse = array.shape, array.entries is not None
    check_size(
        math.prod(shape) if picks_columns else array.entries or 0, MAX_ENTRIES, "entries", file.path
    )
    if picks_columns and len(shape) == 2:
        shape = (shape[0], min(shape[1], 2))
    wanted.check(shape, file.path, sparse=sparse)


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
