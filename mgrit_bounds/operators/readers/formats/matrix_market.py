"""Matrix Market files, as Boisvert, Pozo and Remington (1996) define them."""

import io
import re
from dataclasses import dataclass
from typing import cast

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage, with_exponent_letters
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Symmetry, Triplets, check_count

_BANNER = re.compile(
    r"\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b.*\n(?:[ \t]*(?:%.*)?\n)*",
    re.IGNORECASE,
)
_BROKEN_INDEX = re.compile(r"(?m)^[ \t]*(?:[+-]?\d+[ \t]+)?[+-]?\d*[.eE]")


@dataclass(frozen=True)
class _Header:
    sparse: bool
    is_complex: bool
    symmetry: Symmetry
    shape: Shape
    entries: int
    """How many lines of numbers follow."""
    end: int


def _recognises(file: DataFile) -> bool:
    return "%matrixmarket" in file.head_text[:128].replace(" ", "").lower()


def _variables(file: DataFile) -> list[Variable]:
    header = _read_header(Passage(file, file.head_text + "\n"))
    entries = header.entries if header.sparse else None
    return [StoredArray(header.shape, lambda: _load(file, header), entries)]


def _read_header(head: Passage) -> _Header:
    banner = _BANNER.match(head.text)
    if not banner:
        raise head.error_at(
            0,
            "is not a Matrix Market banner. "
            "Write it like %%MatrixMarket matrix coordinate real general.",
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    if field == "pattern":
        raise head.file.error("a pattern file has no values. Export the entries too.")
    sparse = layout == "coordinate"
    line = head.text[banner.end() :].partition("\n")[0]
    names = ["rows", "columns", "entries"][: 2 + sparse]
    if len(line.split()) != len(names) or not re.fullmatch(r"\s*(?:[0-9]{1,30}\b\s*)+", line):
        raise head.error_at(
            banner.end(), f"does not give the size. Write the numbers of {', '.join(names)}."
        )
    rows, columns, *listed = map(int, line.split())
    if symmetry != "general" and rows != columns:
        raise head.file.error(f"a {symmetry} matrix must be square. Correct the header.")
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    entries = listed[0] if sparse else rows * columns if symmetry == "general" else triangle
    end = banner.end() + len(line) + 1
    return _Header(
        sparse, field == "complex", cast(Symmetry, symmetry), (rows, columns), entries, end
    )


def _load(file: DataFile, header: _Header) -> Matrix:
    if header.sparse and (triplets := _quick_triplets(file, header)):
        return triplets.matrix(header.shape, base=0, symmetry=header.symmetry)
    body = Passage.whole(file).part(header.end)
    if header.sparse:
        if broken := _BROKEN_INDEX.search(body.text):
            raise body.error_at(
                broken.start(), "has an index that is not written as an integer. Correct it."
            )
        triplets = Triplets.from_table(file, _rows(body, header))
        return triplets.matrix(header.shape, base=1, symmetry=header.symmetry)
    table = _rows(body, header)
    values = table[:, 0] + 1j * table[:, 1] if header.is_complex else table[:, 0]
    if header.symmetry == "general":
        return values.reshape(header.shape, order="F")
    # The lower triangle is listed by columns, and a skew matrix leaves out its diagonal.
    columns, rows = np.triu_indices(header.shape[0], int(header.symmetry == "skew-symmetric"))
    triplets = Triplets(file, rows, columns, values)
    return triplets.matrix(header.shape, base=0, symmetry=header.symmetry).toarray()


def _rows(body: Passage, header: _Header) -> Array:
    width = 2 * header.sparse + 1 + header.is_complex
    table = body.rewritten(with_exponent_letters(body.text)).rows(width)
    check_count(body.file, len(table), header.entries)
    return table


def _quick_triplets(file: DataFile, header: _Header) -> Triplets | None:
    """The entries by scipy's parser, with indices from 0, or None if any needs a closer look.

    That parser drops the rest of a line unread, so `1,5`, `1D3` and `1 2` would all be 1. It gets
    only text that is known to be plain.
    """
    from scipy.io import mmread

    top = file.head_text[: header.end].encode()
    if not file.head.startswith(top):  # another encoding, or other line ends
        return None
    data = file.contents()
    lines = memoryview(data)[len(top) :]
    if header.entries > len(lines) or not _is_plain(lines, 1 + header.is_complex):
        return None
    field = "complex" if header.is_complex else "real"  # As reals, integers cannot overflow.
    sizes = " ".join(map(str, [*header.shape, header.entries]))
    banner = f"%%MatrixMarket matrix coordinate {field} general\n".encode()
    if not data.startswith(banner):
        data = banner + f"{sizes}\n".encode() + lines
    try:
        entries = mmread(io.BytesIO(data), spmatrix=False)
    except (ValueError, OverflowError):
        return None
    return Triplets(file, entries.row, entries.col, entries.data)


def _is_plain(lines: memoryview, values: int) -> bool:
    """Whether each line is two integers and `values` decimal numbers, and nothing else."""
    number = rb"[ \t]++-?+[0-9]++\.?+[0-9]*+(?:[eE][+-]?+[0-9]++|)"
    row = rb"[ \t]*+[0-9]++[ \t]++[0-9]++" + number * values + rb"[ \t]*+\n"
    return re.fullmatch(rb"(?:" + row + rb")*+\s*", lines) is not None


FORMAT = Format(_recognises, _variables)
