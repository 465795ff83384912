"""deal.II's SparseMatrix::print: `(i,j) value` on each line, or `i,j:value` across one line.

scipy, MATLAB and Octave display a sparse matrix in the first way too, so the first index and the
size are left to the triplet reader.
"""

import re

from mgrit_bounds.notes import remark
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, check_count

_LINES = re.compile(r"(?m)^[ \t]*\(\d+, ?\d+\)[ \t]+(?:-> +)?[^\s(]+[ \t]*$")
_ACROSS = re.compile(r"\s*\d+,\d+:[+-]?[\d.]")
_STATED_SIZE = re.compile(r"(?:rows = |shape \()(\d{1,18})(?:, cols = |, )(\d{1,18})")
_STATED_ENTRIES = re.compile(r"nnz = (\d{1,18})|(\d{1,18}) stored")
_MISTYPED_ENTRY = re.compile(r"(?m)^[^\w#%\n]*\d+ *,")
_SCALE = re.compile(r"\de[+-]\d+ +\*")


def _recognises(file: DataFile) -> object:
    head = file.head_text[:1000]
    return _LINES.search(head) or _ACROSS.match(head)


def _variables(file: DataFile) -> list[Variable]:
    whole = Passage.whole(file)
    first = _LINES.search(whole.text[:1000])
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
    text = body.text.replace("->", "") if first else body.text.replace(" ", "\n")
    triplets = Triplets.from_lines(body.rewritten(text.translate(str.maketrans("(),:", "    "))))
    if entries := _STATED_ENTRIES.search(title):
        check_count(file, triplets.values.size, int(entries[1] or entries[2]))
    size = _STATED_SIZE.search(title)
    if size and size[1] != size[2]:
        raise file.error(f"its size, {size[1]} × {size[2]}, is not square. Check the export.")
    triplets.note_default_digits()
    return [StoredArray.loaded(triplets.guessed_matrix(int(size[1]) if size else None))]


FORMAT = Format(_recognises, _variables, resembles_list=True)
