"""MATLAB's .mat files up to version 7, with the arrays inside structs and cells."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import (
    Format,
    OtherVariable,
    StoredArray,
    Variable,
    damage_reported,
    validated,
)
from mgrit_bounds.operators.readers.streams import DataFile, check_unpacked

_CONTAINERS = {"cell", "struct"}
_NOT_NUMERIC = {"object", "char", "function", "opaque", "unknown"}
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
# Version 4 has no mark. It begins with five integers: a type, two sizes, 0 or 1, and the length
# of a name. The type is below 53 in a little-endian file, and 1000 more in a big-endian one.
_VERSION_4 = re.compile(
    rb"(?s)[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\1-\x7f]\0{3}\w|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\1-\x7f]\w"
)


def _recognises(file: DataFile) -> object:
    head = file.head
    titled = re.match(rb"MATLAB \d.\d MAT-file", head)
    return titled or head[124:128] in _BYTE_ORDERS or _VERSION_4.match(head)


def _variables(file: DataFile) -> list[Variable]:
    from scipy.io import loadmat, whosmat

    if file.head.startswith(b"MATLAB 7.3"):
        raise file.error(
            "MATLAB's v7.3 format (HDF5) is not read. "
            "Save it again with save('file.mat', 'K', '-v7')."
        )
    data = file.contents()

    def load(name: str) -> Matrix:
        with damage_reported(file, ".mat"):
            value = loadmat(io.BytesIO(data), variable_names=[name])[name]
            if isinstance(value, str):  # scipy's way to report a variable that it cannot read
                raise ValueError(value)
            return validated(value)

    variables: list[Variable] = []
    with damage_reported(file, ".mat"):
        _check_sizes(data, file.path)
        for name, sizes, kind in whosmat(io.BytesIO(data)):
            if kind in _CONTAINERS:
                try:
                    variables += _members(name, load(name))
                except InputError:  # The other variables may still be of use.
                    variables.append(OtherVariable(name, f"damaged {kind}"))
            elif kind in _NOT_NUMERIC:
                variables.append(OtherVariable(name, kind))
            elif name != "__function_workspace__":
                shape, entries = tuple(map(int, sizes)), 0 if kind == "sparse" else None
                variables.append(StoredArray(shape, partial(load, name), entries, name))
    return variables


def _members(name: str, value: Matrix) -> Iterator[Variable]:
    """`value` and all that it contains, named as MATLAB indexes them."""
    kind = value.dtype.kind if hasattr(value, "dtype") else ""
    if kind in ("b", "i", "u", "f", "c"):
        yield StoredArray.loaded(validated(value), name)
    elif kind == "O" and isinstance(value, np.ndarray):
        yield OtherVariable(name, "cell")
        for index, item in enumerate(value.ravel("F"), 1):
            if item is not None:
                yield from _members(f"{name}{{{index}}}", item)
    elif kind == "V":
        yield OtherVariable(name, "struct")
        for index, record in enumerate(np.asarray(value).ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names or ():
                yield from _members(f"{owner}.{field}", record[field])
    else:
        yield OtherVariable(name, "char")


def _check_sizes(data: bytes, origin: str) -> None:
    """Each packed variable of a version 5 file begins with its unpacked size."""
    order = _BYTE_ORDERS.get(data[124:128])
    position = 128
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        position += 8
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(data[position : position + 1024], 8)
            check_unpacked(struct.unpack(f"{order}II", tag)[1], origin)
        elif kind == _MATRIX:
            _check_types(data, order, position, min(position + size, len(data)))
        position += size
    # The last variable may lack its padding to eight bytes.
    if order and position - len(data) >= 8:
        raise ValueError("it ends inside a variable")


def _check_types(data: bytes, order: str, position: int, end: int) -> None:
    """scipy looks up the type of each element without a check, and crashes on an unknown one."""
    while position + 8 <= end:
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # An element of up to four bytes keeps its size in the first word.
            kind, size = kind & 0xFFFF, 0
        if kind not in _DATA_TYPES and kind != _MATRIX:
            raise ValueError("an element has an unknown type")
        position += 8 if kind == _MATRIX else 8 + size + -size % 8


FORMAT = Format(_recognises, _variables)
