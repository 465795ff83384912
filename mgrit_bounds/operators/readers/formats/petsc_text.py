"""PETSc's ASCII viewer in its default, dense and MATLAB formats, with any number of objects."""

import re

from mgrit_bounds.notes import remark
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, check_count

# The patterns that search a whole file begin with a word, which makes them many times quicker.
_HEADING = re.compile(
    r"(Mat|Vec)(?:rix|tor)? Object: *(?:(?:\(\S*\) )?(\S+?) )??\d+ MPI process.*\s*"
    r"(?:%? *type: *(\w+).*\n)?"
)
_BARE_ROWS = re.compile(r"\s*row 0:")
_SIZE = re.compile(r"\s*% *Size *= *(\d{1,18}) +(\d{1,18})\s+(?:% *Nonzeros *= *(\d{1,18}))?")
_NO_ENTRIES = re.compile(r"\s*(?:\Z|rows=|length=)")


def _recognises(file: DataFile) -> object:
    head = file.head_text[:10_000]
    return _HEADING.search(head) or _BARE_ROWS.match(head)


def _variables(file: DataFile) -> list[Variable]:
    whole = Passage.whole(file)
    if _BARE_ROWS.match(whole.text):
        return [StoredArray.loaded(_from_rows(whole, half=False))]
    variables: list[Variable] = [
        _stored(body, heading[2] or "", heading[1] == "Vec", "sbaij" in (heading[3] or ""))
        for heading, body in whole.sections(_HEADING)
        if not _NO_ENTRIES.match(body.text)
    ]
    if not variables:
        raise file.error(
            "it describes a PETSc object without its entries. Export it with -mat_view binary:FILE."
        )
    return variables


def _stored(body: Passage, name: str, is_vector: bool, half: bool) -> StoredArray:
    size = _SIZE.match(body.text)
    if size and size[3]:
        shape, entries = (int(size[1]), int(size[2])), int(size[3])

        def load() -> Matrix:
            triplets = Triplets.from_lines(_bracketed(body))
            triplets.check_count(entries, corner=True)
            matrix = triplets.matrix(shape, base=1)
            return _from_upper_half(body.file, matrix) if half else matrix

        return StoredArray(shape, load, entries, name)
    if _BARE_ROWS.match(body.text):
        return StoredArray.loaded(_from_rows(body, half=half), name)
    if re.search(r"= *\[", body.text[:1000]):
        body = _bracketed(body)
    body = body.rewritten(body.text.replace(" i", "i"))
    if is_vector:
        text = re.sub(r"Process \[\d+\]", "", body.text)
        return StoredArray.loaded(body.rewritten(text).rows(1)[:, 0], name)
    # A square matrix has as many numbers in a line as it has lines.
    lines = sum(bool(line.strip()) for line in body.text.split("\n"))
    if size:
        check_count(body.file, lines * int(size[2]), int(size[1]) * int(size[2]))
    shape = (lines, int(size[2]) if size else lines)
    return StoredArray(shape, lambda: body.rows(shape[1]), name=name)


def _bracketed(body: Passage) -> Passage:
    """The lines between the brackets of a MATLAB assignment."""
    start, end = body.text.find("["), body.text.find("]")
    if not 0 <= start < end:
        raise body.file.error("it ends before the closing bracket of its entries. Export it again.")
    return body.part(start + 1, end)


def _from_rows(body: Passage, *, half: bool) -> Matrix:
    triplets, rows = Triplets.from_row_lists(body, "row")
    triplets.note_default_digits()
    matrix = triplets.matrix(triplets.shape_with(rows), base=0)
    return _from_upper_half(body.file, matrix) if half else matrix


def _from_upper_half(file: DataFile, matrix: Matrix) -> Matrix:
    """SBAIJ keeps the upper triangle. What its diagonal blocks hold below that is not used."""
    from scipy.sparse import triu

    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    file.note(remark("file-layout", "it is of type SBAIJ, so its upper triangle is mirrored."))
    return triu(matrix) + triu(matrix, 1).T


FORMAT = Format(_recognises, _variables)
