"""Recognising a file by its contents, whatever it is called."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import decode
from mgrit_bounds.operators.operator import Matrix
from mgrit_bounds.operators.readers.binary import ShapeCheck, read_mat, read_npy, read_npz
from mgrit_bounds.operators.readers.matrix_market import is_matrix_market, read_matrix_market
from mgrit_bounds.operators.readers.streams import contents, opened, peek, split_selector


@dataclass(frozen=True)
class Text:
    """A text file that is still to be parsed, and what follows the colon in its name."""

    path: str
    content: str
    selector: str | None


def read_source(
    source: object, origin: str, check: ShapeCheck, suits: Callable[[tuple[int, ...]], bool]
) -> tuple[Matrix | Text, list[str]]:
    """The numbers in a file or a Python object, with notes; for a text file, its text."""
    if not isinstance(source, str | os.PathLike):
        return _from_python(source, origin, check), []
    path, selector = split_selector(source)
    with opened(path) as stream:
        head = peek(stream, 128)
        if _is_mat(head):
            return read_mat(stream, path, check, selector, suits)
        if head.startswith(b"PK\x03\x04"):
            return read_npz(stream, path, check, selector), []
        if head[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
            raise InputError(
                f"{path}: this is a pickle, and pickles are never loaded. "
                "Save it with numpy.save or scipy.sparse.save_npz."
            )
        npy = head.startswith(b"\x93NUMPY")
        if not npy and not is_matrix_market(head):
            return Text(path, decode(contents(stream, path), path), selector), []
        if selector is not None:
            raise InputError(f"{path}: the file holds one array. Leave out :{selector}.")
        return (read_npy if npy else read_matrix_market)(stream, path, check), []


def _is_mat(head: bytes) -> bool:
    if head.startswith(b"\x89HDF") or re.match(rb"MATLAB \d.\d MAT-file", head):
        return True
    # Version 4 has no mark: it begins with five integers, the fourth of them 0 or 1.
    return bool(re.match(rb"(?s)[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\1-\x7f]\0{3}\w", head))


def _from_python(source: object, origin: str, check: ShapeCheck) -> Matrix:
    if hasattr(source, "tocsr"):
        check(source.shape, origin, sparse=True)  # type: ignore[attr-defined]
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
    check(array.shape, origin, sparse=False)
    return array
