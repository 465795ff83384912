"""MFEM's SparseMatrix::PrintMatlab and Print. PrintCSR is a plain table, and has no mark."""

import re
from functools import partial

from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets

_MATLAB = re.compile(r"% size +(\d{1,18}) +(\d{1,18})\s+% Non Zeros +(\d{1,18})\b.*\n")
_FIRST_ROW = re.compile(r"\[row 0\]")


def _recognises(file: DataFile) -> object:
    head = file.head_text[:1000]
    return _MATLAB.search(head) or _FIRST_ROW.match(head.lstrip())


def _variables(file: DataFile) -> list[Variable]:
    whole = Passage.whole(file)
    variables: list[Variable] = []
    for heading, body in whole.sections(_MATLAB):
        shape, entries = (int(heading[1]), int(heading[2])), int(heading[3])
        variables.append(StoredArray(shape, partial(_from_matlab, body, shape, entries), entries))
    return variables or [
        StoredArray.loaded(_from_rows(body.rewritten(heading[0] + body.text)))
        for heading, body in whole.sections(_FIRST_ROW)
    ]


def _from_matlab(body: Passage, shape: Shape, entries: int) -> Matrix:
    triplets = Triplets.from_lines(body)
    triplets.check_count(entries, corner=True)
    return triplets.matrix(shape, base=1)


def _from_rows(body: Passage) -> Matrix:
    triplets, rows = Triplets.from_row_lists(body, "[row")
    triplets.note_default_digits()
    return triplets.matrix(triplets.shape_with(rows), base=0)


FORMAT = Format(_recognises, _variables)
