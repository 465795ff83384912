"""numpy's and MATLAB's files. Sizes are read from the headers first, and nothing is unpickled."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Protocol

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import suggestion
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.operator import Matrix
from mgrit_bounds.operators.readers.streams import check_unpacked, contents, peek

_NOT_NUMERIC = {"cell", "struct", "object", "char", "function", "opaque", "unknown"}
_MAT_COMPRESSED = 15


class ShapeCheck(Protocol):
    """Raises an InputError for a shape that is wrong or too large."""

    def __call__(self, shape: tuple[int, ...], origin: str, *, sparse: bool) -> None: ...


def read_npy(stream: IO[bytes], origin: str, check: ShapeCheck) -> Array:
    """The array of a .npy file."""
    with _damage_reported(origin, ".npy"):
        check(_npy_shape(stream, origin), origin, sparse=False)
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def read_npz(stream: IO[bytes], origin: str, check: ShapeCheck, selector: str | None) -> Matrix:
    """A matrix from `scipy.sparse.save_npz`, or one array from `numpy.savez`."""
    with _damage_reported(origin, ".npz"), zipfile.ZipFile(stream) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError(
                f"{origin}: this is a workbook or an archive, not a .npz file. "
                "Save the sheet as CSV, or unpack the archive."
            )
        check_unpacked(sum(member.file_size for member in archive.infolist()), origin)

        def member(name: str, check: ShapeCheck) -> Array:
            with archive.open(f"{name}.npy") as file:
                return read_npy(file, origin, check)

        if not {"format", "shape", "data"} <= set(names):
            return member(_pick(names, names, selector, origin), check)
        if selector is not None:
            raise InputError(f"{origin}: the file holds one matrix. Leave out :{selector}.")
        for name in names:
            with archive.open(f"{name}.npy") as file:
                shape = _npy_shape(file, origin, kinds="biufcSU")
            check_size(math.prod(shape), MAX_ENTRIES, "entries", origin)
        shape = tuple(map(int, member("shape", lambda shape, origin, sparse: None)[:3]))
        check(shape, origin, sparse=True)
        from scipy.sparse import load_npz

        stream.seek(0)
        return _validated(load_npz(stream))


def read_mat(
    stream: IO[bytes],
    origin: str,
    check: ShapeCheck,
    selector: str | None,
    suits: Callable[[tuple[int, ...]], bool],
) -> tuple[Matrix, list[str]]:
    """The variable that `selector` names, or else the only one whose shape `suits`."""
    from scipy.io import loadmat, whosmat

    if peek(stream, 10) == b"MATLAB 7.3" or peek(stream, 4) == b"\x89HDF":
        raise InputError(
            f"{origin}: MATLAB's v7.3 format (HDF5) is not read. "
            "Save it again with save('file.mat', 'K', '-v7')."
        )
    data = contents(stream, origin)
    with _damage_reported(origin, ".mat"):
        _check_mat_sizes(data, origin)
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
        numeric = [name for name, (_, kind) in found.items() if kind not in _NOT_NUMERIC]
        if selector in found and selector not in numeric:
            raise InputError(
                f"{origin}: {selector} is a {found[selector][1]}, not an array of numbers. "
                "Save the array as a variable of its own."
            )
        suitable = [name for name in numeric if suits(found[name][0])]
        name = _pick(numeric, suitable or numeric, selector, origin)
        shape, kind = found[name]
        check(tuple(map(int, shape)), origin, sparse=kind == "sparse")
        value = _validated(loadmat(io.BytesIO(data), variable_names=[name])[name])
    guessed = selector is None and len(found) > 1
    return value, [f"{origin}: read the variable {name}."] if guessed else []


def _npy_shape(stream: IO[bytes], origin: str, kinds: str = "biufc") -> tuple[int, ...]:
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{origin}: it holds pickled Python objects, which are never loaded. Save an array "
            "of numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if dtype.kind not in kinds or dtype.itemsize > 32:
        raise InputError(f"{origin}: it does not hold plain numbers. Save a real or complex array.")
    return shape


def _check_mat_sizes(data: bytes, origin: str) -> None:
    """Each packed variable of a version 5 file begins with its unpacked size."""
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    position = 128
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        position += 8
        if kind == _MAT_COMPRESSED:
            tag = zlib.decompressobj().decompress(data[position : position + 1024], 8)
            check_unpacked(struct.unpack(f"{order}II", tag)[1], origin)
        position += size


def _pick(names: list[str], likely: list[str], selector: str | None, origin: str) -> str:
    if not names:
        raise InputError(
            f"{origin}: it holds no array of numbers. Check that it is the right file."
        )
    if selector is None:
        if len(likely) > 1:
            raise InputError(
                f"{origin}: it holds several variables ({', '.join(likely[:12])}). "
                f"Pick one, as in {origin}:{likely[0]}."
            )
        return likely[0]
    if selector not in names:
        raise InputError(
            f"{origin}: there is no variable {quoted(selector)}. {suggestion(selector, names)}"
        )
    return selector


def _validated(matrix: Matrix) -> Matrix:
    """scipy's compiled code trusts the indices of a compressed matrix."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


@contextmanager
def _damage_reported(origin: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # The libraries answer a damaged file with errors of every type.
        raise InputError(
            f"{origin}: this is not a valid {kind} file ({quoted(error, 80)}). Save it again."
        ) from None
