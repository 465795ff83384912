"""Arrays from `numpy.savez`, or one sparse matrix from `scipy.sparse.save_npz`."""

import math
import zipfile
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.readers.formats import npy
from mgrit_bounds.operators.readers.interface import (
    Format,
    StoredArray,
    Variable,
    damage_reported,
    validated,
)
from mgrit_bounds.operators.readers.streams import DataFile, check_unpacked


def _variables(file: DataFile) -> list[Variable]:
    headers = {}
    with damage_reported(file, ".npz"), zipfile.ZipFile(file.stream) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), file.path)
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as stream:
                    headers[name.removesuffix(".npy")] = npy.read_header(stream)
    if not headers:
        raise file.error(
            "this is a workbook or an archive, not a .npz file. "
            "Save the sheet as CSV, or unpack the archive."
        )

    def member(name: str) -> Array:
        npy.check_type(file, headers[name][1])
        with (
            damage_reported(file, ".npz"),
            zipfile.ZipFile(file.stream) as archive,
            archive.open(f"{name}.npy") as stream,
        ):
            return np.lib.format.read_array(stream, allow_pickle=False)

    if not {"format", "shape", "data"} <= set(headers):
        return [
            StoredArray(shape, partial(member, name), name=name)
            for name, (shape, _) in headers.items()
        ]
    for shape, dtype in headers.values():
        npy.check_type(file, dtype, kinds="biufcSU")
        check_size(math.prod(shape), MAX_ENTRIES, "entries", file.path)
    with damage_reported(file, ".npz"):
        shape = tuple(map(int, member("shape")[:3]))
    return [StoredArray(shape, partial(_load_sparse, file), math.prod(headers["data"][0]))]


def _load_sparse(file: DataFile) -> Matrix:
    from scipy.sparse import load_npz

    with damage_reported(file, ".npz"):
        file.stream.seek(0)
        return validated(load_npz(file.stream))


FORMAT = Format(lambda file: file.head.startswith(b"PK\x03\x04"), _variables)
