"""What a file format provides, and what a caller asks of a file."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.streams import DataFile

Shape: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class StoredArray:
    """An array as the file's header describes it. Its limits are checked before `load` runs."""

    shape: Shape
    load: Callable[[], Matrix]
    entries: int | None = None
    """How many a sparse matrix stores, or 0 if the header does not say. None if it is dense."""
    name: str = ""

    @classmethod
    def loaded(cls, array: Matrix, name: str = "") -> "StoredArray":
        """An array whose size was known only once it had been read."""
        return cls(array.shape, lambda: array, getattr(array, "nnz", None), name)


@dataclass(frozen=True)
class OtherVariable:
    """A variable that is not an array of numbers, such as a struct or a string."""

    name: str
    kind: str


Variable: TypeAlias = StoredArray | OtherVariable


@dataclass(frozen=True)
class Format:
    """A file format."""

    recognises: Callable[[DataFile], object]
    """True, or a match, if the head of the file is in this format."""
    variables: Callable[[DataFile], list[Variable]]
    """What the file holds, in its order."""
    resembles_list: bool = False
    """Whether a list of eigenvalues may look the same. Then it is tried only for matrices."""


class ShapeCheck(Protocol):
    """Raises an InputError for a shape that is wrong or too large."""

    def __call__(self, shape: Shape, origin: str, *, sparse: bool) -> None: ...


@dataclass(frozen=True)
class Wanted:
    """The kind of array that the caller needs: a matrix, or a list of numbers."""

    is_matrix: bool
    check: ShapeCheck
    suits: Callable[[Shape], bool]
    """Whether an array of this shape may be taken without being named."""


@contextmanager
def damage_reported(file: DataFile, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # The libraries answer a damaged file with errors of every type.
        raise file.error(
            f"this is not a valid {kind} file ({quoted(error, 80)}). Save it again."
        ) from None


def validated(matrix: Matrix) -> Matrix:
    """A matrix that scipy's compiled code, which trusts its indices, can safely take."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
