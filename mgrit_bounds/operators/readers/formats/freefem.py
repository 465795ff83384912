"""FreeFEM's `file << A` for sparse matrices: the Morse form, and the HashMatrix (COO) form."""

import re
from functools import partial

from mgrit_bounds.notes import warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Symmetry, Triplets

_HEADING = re.compile(r"# *(?:Sparse Matrix \((Morse)\)|HashMatrix Matrix \(COO\)).*\n")
_SIZES = re.compile(r"(?:[ \t]*(?:#.*)?\n)*[ \t]*((?:[0-9]{1,18}[ \t]+){3,6}[0-9]{1,18})[ \t]*\n")


def _variables(file: DataFile) -> list[Variable]:
    variables: list[Variable] = []
    for heading, body in Passage.whole(file).sections(_HEADING):
        line = _SIZES.match(body.text)
        if line is None:
            raise file.error("FreeFEM's line of sizes is missing. Export the matrix again.")
        rows, columns, *others = map(int, line[1].split())
        if heading[1]:
            half, entries, base = others[0], others[1], 1
        else:  # The next number is "fortran", which shifts the indices.
            entries, half, base = others[0], others[1], int(any(others[2:3]))
        shape = (rows, columns)
        load = partial(_load, body.part(line.end()), shape, entries, half, base)
        variables.append(StoredArray(shape, load, entries))
    return variables


def _load(body: Passage, shape: Shape, entries: int, half: int, base: int) -> Matrix:
    triplets = Triplets.from_lines(body)
    triplets.check_count(entries)
    symmetry: Symmetry = "symmetric" if half else "general"
    if half and triplets.values.imag.any():
        # Versions differ on whether half of a complex matrix stands for a Hermitian one.
        body.file.note(
            warning(
                "ambiguous-layout",
                "its triangle is mirrored without conjugation. If the matrix is Hermitian, "
                "export it with sym=0.",
            )
        )
    return triplets.matrix(shape, base=base, symmetry=symmetry)


FORMAT = Format(lambda file: _HEADING.search(file.head_text[:1000]), _variables)
