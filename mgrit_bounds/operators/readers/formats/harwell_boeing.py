"""Assembled Harwell–Boeing and Rutherford–Boeing matrices (Duff, Grimes and Lewis 1992, 1997).

After four or five lines of header come the column pointers, the rows and the values, each in a
Fortran format of its own. scipy's reader takes only real, unsymmetric matrices.
"""

import re

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage, with_exponent_letters
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Symmetry, Triplets, check_count

_HEADER = re.compile(
    r"(?:.*\n){1,3}?[ \t]*(?P<lines>(?:[0-9]{1,14}[ \t]+){3,4}[0-9]{1,14})[ \t]*\n"
    r"[ \t]*(?P<field>[rcipq])(?P<structure>[suhzr])(?P<storage>[ae])"
    r"(?P<sizes>(?:[ \t]+[0-9]{1,14}){3,4})[ \t]*\n"
    r"(?P<formats>[ \t]*\(.*)\n",
    re.IGNORECASE,
)
_FORTRAN_FORMAT = re.compile(r"\((?:(-?\d{1,2})p,?)?(\d{0,4})\(?(?:e[sn]|[idefg])([1-9]\d?)")
_SYMMETRIES: dict[str, Symmetry] = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric"}


def _variables(file: DataFile) -> list[Variable]:
    header = _HEADER.match(file.head_text)
    assert header is not None
    field, storage = header["field"].lower(), header["storage"].lower()
    if field in "pq":
        raise file.error("a pattern file has no values. Export the entries too.")
    if storage == "e":
        raise file.error("it holds element matrices. Assemble them, and export the sum.")
    rows, columns, entries = map(int, header["sizes"].split()[:3])
    return [StoredArray((rows, columns), lambda: _load(file, header), entries)]


def _load(file: DataFile, header: re.Match[str]) -> Matrix:
    field, structure = header["field"].lower(), header["structure"].lower()
    rows, columns, entries = map(int, header["sizes"].split()[:3])
    _, *line_counts = map(int, header["lines"].split())
    formats = _FORTRAN_FORMAT.findall(header["formats"].lower().replace(" ", ""))
    if len(formats) < 3:
        raise file.error("its fourth line does not give three Fortran formats. Export it again.")
    body = Passage.whole(file).part(header.end())
    lines = body.text.split("\n")
    start = int(any(line_counts[3:]))  # Right-hand sides add a line to the header.
    arrays = []
    counts = (columns + 1, entries, entries * (2 if field == "c" else 1))
    for line_count, count, fortran in zip(line_counts, counts, formats, strict=False):
        text = "\n".join(lines[start : start + line_count])
        arrays.append(_numbers(Passage(file, text, body.first_line + start), count, *fortran))
        start += line_count
    pointers, indices, values = arrays
    values = values.view(complex) if field == "c" else values
    transposed = Triplets.from_pointers(file, pointers, indices, values, base=1)
    triplets = Triplets(file, transposed.columns, transposed.rows, values)
    return triplets.matrix((rows, columns), base=1, symmetry=_SYMMETRIES.get(structure, "general"))


def _numbers(part: Passage, count: int, scale: str, per_line: str, width: str) -> Array:
    """`count` numbers in a format such as (1P,4D20.12)."""
    text = part.text.lower().replace("d", "e").replace("e ", "e+")
    # Blanks come first, since some writers, scipy among them, do not keep to their own width.
    if len(text.split()) != count:
        fields, size = int(per_line or 1), int(width)
        text = "\n".join(
            " ".join(line[j : j + size] for j in range(0, min(len(line), fields * size), size))
            for line in text.split("\n")
        )
    numbers = part.rewritten(with_exponent_letters(text)).numbers()
    check_count(part.file, numbers.size, count)
    if scale and int(scale):  # Fortran applies the factor only to a number without an exponent.
        bare = [not re.search(r"[\d.][e+-]", word) for word in text.split()]
        numbers[np.array(bare, dtype=bool)] /= 10.0 ** int(scale)
    return numbers


FORMAT = Format(lambda file: _HEADER.match(file.head_text), _variables)
