"""A square matrix in columns of one width, with blanks for zeros: deal.II's print_formatted."""

from mgrit_bounds.notes import remark
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import note_few_digits


def _recognises(file: DataFile) -> bool:
    """Lines of one length, each ended by a blank, that hold different counts of numbers."""
    *lines, _ = file.head_text.lstrip("\n").split("\n", 1000)
    lines = [line for line in lines if line]
    aligned = all(len(line) == len(lines[0]) and line.endswith(" ") for line in lines)
    return aligned and len({len(line.split()) for line in lines}) > 1 and _is_numeric(lines[0])


def _is_numeric(line: str) -> bool:
    return set(line) <= set(" 0123456789.e+-")


def _variables(file: DataFile) -> list[Variable]:
    whole = Passage.whole(file)
    lines = [line for line in whole.text.split("\n") if line]
    n, length = len(lines), len(lines[0])

    def load() -> Matrix:
        width, odd = divmod(length, n)
        if odd or any(len(line) != length or line[width - 1 :: width].strip() for line in lines):
            raise file.error(
                f"its rows have gaps, and do not fall into {n:,} columns of one width. "
                "Write the zeros out."
            )
        filled = (
            " ".join(line[j : j + width].strip() or "0" for j in range(0, len(line), width))
            for line in whole.text.split("\n")
        )
        file.note(remark("file-layout", "its blank cells are read as zeros."))
        matrix = whole.rewritten("\n".join(filled)).rows(n)
        note_few_digits(file, matrix[matrix != 0], fewest=3)
        return matrix

    return [StoredArray((n, n), load)]


FORMAT = Format(_recognises, _variables, resembles_list=True)
