"""numpy's .npy files. Nothing is unpickled."""

from typing import IO

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark
from mgrit_bounds.operators.readers.interface import (
    Format,
    Shape,
    StoredArray,
    Variable,
    damage_reported,
)
from mgrit_bounds.operators.readers.streams import DataFile

_WIDEST_NUMBER = 32


def read_header(stream: IO[bytes]) -> tuple[Shape, np.dtype[np.generic]]:
    """The shape and the type of the array that follows."""
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def check_type(file: DataFile, dtype: np.dtype[np.generic], kinds: str = "biufc") -> None:
    """Refuse an array of anything but numpy's `kinds`."""
    if dtype.hasobject:
        raise file.error(
            "it holds pickled Python objects, which are never loaded. Save an array "
            "of numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if dtype.kind not in kinds or dtype.itemsize > _WIDEST_NUMBER:
        raise file.error("it does not hold plain numbers. Save a real or complex array.")


def _variables(file: DataFile) -> list[Variable]:
    with damage_reported(file, ".npy"):
        shape, dtype = read_header(file.stream)
    check_type(file, dtype)

    def load() -> Array:
        with damage_reported(file, ".npy"):
            file.stream.seek(0)
            array = np.lib.format.read_array(file.stream, allow_pickle=False)
            if file.stream.read(1):
                file.note(
                    remark(
                        "skipped-input",
                        "only its first array is read. Save several with numpy.savez.",
                    )
                )
            return array

    return [StoredArray(shape, load)]


FORMAT = Format(lambda file: file.head.startswith(b"\x93NUMPY"), _variables)
