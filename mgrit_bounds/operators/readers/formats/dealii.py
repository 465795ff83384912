"""deal.II's SparseMatrix::print: `(i,j) value` on each line, or `i,j:value` across one line.

scipy, MATLAB and Octave display a sparse matrix in the first way too, so the first index and the
size are left to the triplet reader. A complex value is `(re,im)`. A BlockSparseMatrix prints each
block under `Block (I, J)`, with indices that start again from 0.
"""

import math
import re
from itertools import product

import numpy as np

from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, check_count

_LINES = re.compile(r"(?m)^[ \t]*\(\d+, ?\d+\)[ \t]+(?:-> +)?(?:[^\s(]+|\(\S+\))[ \t]*$")
_BLOCK = re.compile(r"Block \((\d{1,3}),\s*(\d{1,3})\)")
_ACROSS = re.compile(r"\s*\d+,\d+:\(?[+-]?[\d.]")
_STATED_SIZE = re.compile(r"(?:rows = |shape \()(\d{1,18})(?:, cols = |, )(\d{1,18})")
_STATED_ENTRIES = re.compile(r"nnz = (\d{1,18})|(\d{1,18}) stored")
_MISTYPED_ENTRY = re.compile(r"(?m)^[^\w#%\n]*\d+ *,")
_SCALE = re.compile(r"\de[+-]\d+ +\*")


def _recognises(file: DataFile) -> object:
    head = file.head_text[:1000]
    return _LINES.search(head) or _ACROSS.match(head)


def _variables(file: DataFile) -> list[Variable]:
    whole = Passage.whole(file)
    first = _BLOCK.search(whole.text[:1000]) or _LINES.search(whole.text[:1000])
    start = first.start() if first else 0
    title, body = whole.text[:start].strip(), whole.part(start)
    if _SCALE.search(title) or ":\t:" in body.text:
        raise file.error(
            "this is a matrix as a console displays it, with entries or digits left out. "
            "Export it as Matrix Market or .mat."
        )
    if mistyped := _MISTYPED_ENTRY.search(whole.text, 0, start):
        raise whole.error_at(mistyped.end(), "is not written as (row,column) value. Correct it.")
    if title:
        file.note(
            remark("skipped-input", f"the text above line {body.first_line} is taken as a title.")
        )
    if _BLOCK.match(body.text):
        return [StoredArray.loaded(_from_blocks(body))]
    triplets = _entries(body if first else body.rewritten(body.text.replace(" ", "\n")))
    _note_repeats(triplets)
    if entries := _STATED_ENTRIES.search(title):
        check_count(file, triplets.values.size, int(entries[1] or entries[2]))
    size = _STATED_SIZE.search(title)
    if size and size[1] != size[2]:
        raise file.error(f"its size, {size[1]} × {size[2]}, is not square. Check the export.")
    triplets.note_default_digits()
    return [StoredArray.loaded(triplets.guessed_matrix(int(size[1]) if size else None))]


def _entries(body: Passage) -> Triplets:
    text = body.text.replace("->", "").translate(str.maketrans("(),:", "    "))
    return Triplets.from_lines(body.rewritten(text))


def _note_repeats(triplets: Triplets) -> None:
    """Nothing parts two matrices in one file, but the second comes back to the first position."""
    rows, columns = triplets.rows.real, triplets.columns.real
    restarts = np.flatnonzero(np.diff(rows) < 0) + 1
    if restarts.size and ((rows[restarts] == rows[0]) & (columns[restarts] == columns[0])).all():
        triplets.file.note(
            warning(
                "ambiguous-layout",
                f"its rows start over at entry {restarts[0] + 1:,}, and all entries are added up. "
                "If it holds several matrices, print each to a file of its own.",
            )
        )


def _from_blocks(body: Passage) -> Matrix:
    """The diagonal blocks are square. Each is as large as its block row and column need."""
    blocks = [
        (int(place[1]), int(place[2]), _entries(part)) for place, part in body.sections(_BLOCK)
    ]
    count = math.isqrt(len(blocks))
    if [(i, j) for i, j, _ in blocks] != list(product(range(count), repeat=2)):
        raise body.file.error(
            "its blocks are not those of one square block matrix. Print one whole matrix to a file."
        )
    sizes = np.zeros(count)
    for i, j, block in blocks:
        sizes[i] = max(sizes[i], block.rows.real.max(initial=-1) + 1)
        sizes[j] = max(sizes[j], block.columns.real.max(initial=-1) + 1)
    offsets = np.cumsum(sizes) - sizes
    parts = [
        (block.rows + offsets[i], block.columns + offsets[j], block.values)
        for i, j, block in blocks
    ]
    triplets = Triplets(body.file, *map(np.concatenate, zip(*parts, strict=True)))
    triplets.note_default_digits()
    listed = " + ".join(f"{size:,.0f}" for size in sizes)
    body.file.note(remark("file-layout", f"read as a block matrix of {listed} unknowns."))
    return triplets.matrix((int(sizes.sum()),) * 2, base=0)


FORMAT = Format(_recognises, _variables, resembles_list=True)
