"""MFEM's PrintMatlab of a sparse matrix, and Print of a sparse or a dense one.

Its other exports are Matrix Market or plain tables.
"""

import re
from functools import partial

import numpy as np

from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, Shape, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets

_MATLAB = re.compile(r"% size +(\d{1,18}) +(\d{1,18})\s+% Non Zeros +(\d{1,18})\b.*\n")
_FIRST_ROW = re.compile(r"\[row 0\]")
_ROW = re.compile(r"\[row \d+\]")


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
    if "(" not in body.text:
        return _from_dense_rows(body)
    triplets, rows = Triplets.from_row_lists(body, "[row")
    triplets.note_default_digits()
    return triplets.matrix(triplets.shape_with(rows), base=0)


def _from_dense_rows(body: Passage) -> Matrix:
    """After each `[row i]` come all of its numbers, a few to a line."""
    rows = [row.numbers() for _, row in body.sections(_ROW)]
    if len({row.size for row in rows}) > 1:
        raise body.file.error("its rows differ in length. Export it again.")
    return np.array(rows)


FORMAT = Format(_recognises, _variables)
