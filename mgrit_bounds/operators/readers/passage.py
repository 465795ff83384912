"""A stretch of a text file that knows its line numbers, and the numbers in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.readers.notation import Notation
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.table import chunks, read_rows

_FILLED_LINE = re.compile(r"(?m)^[ \t]*[^\s#%].*")
_SHORT_EXPONENT = re.compile(r"[+-](?<=[\d.][+-])\d{3}(?!\S)")


@dataclass(frozen=True)
class Passage:
    """Whole lines of `file`, from `first_line` on."""

    file: DataFile
    text: str
    first_line: int = 1

    @classmethod
    def whole(cls, file: DataFile) -> "Passage":
        """All of a text file."""
        return cls(file, file.text())

    def part(self, start: int, end: int | None = None) -> "Passage":
        """The text between two positions."""
        return Passage(self.file, self.text[start:end], self._line_at(start))

    def rewritten(self, text: str) -> "Passage":
        """The same lines in another notation."""
        return replace(self, text=text)

    def sections(self, heading: re.Pattern[str]) -> Iterator[tuple[re.Match[str], "Passage"]]:
        """Each match of `heading`, with the text between it and the next."""
        matches = list(heading.finditer(self.text))
        ends = [match.start() for match in matches[1:]] + [len(self.text)]
        line, position = self.first_line, 0
        for match, end in zip(matches, ends, strict=False):
            line += self.text.count("\n", position, match.end())
            position = match.end()
            yield match, Passage(self.file, self.text[position:end], line)

    def rows(self, *widths: int) -> Array:
        """A row of numbers from each line. The first line decides among several `widths`."""
        first = _FILLED_LINE.search(self.text)
        if first is None:
            return np.empty((0, widths[0]))
        check_size(self.text.count("\n") - 1, MAX_ENTRIES, "lines", self.file.path)
        width = len(Notation(None, False).standard(first[0]).split())
        width = width if width in widths else widths[0]
        return read_rows(self.text, self.file.path, self.first_line, width)

    def numbers(self, kind: type[float] | type[complex] = float) -> Array:
        """All numbers between blanks, however they are spread over the lines."""
        blocks, start = [np.empty(0, kind)], 0
        for chunk in chunks(self.text, 0, self.file.path):
            try:
                blocks.append(np.array(list(map(kind, chunk.split())), dtype=kind))
            except ValueError:
                raise self.part(start, start + len(chunk))._unreadable_word(kind) from None
            start += len(chunk)
        return np.concatenate(blocks)

    def error_at(self, position: int, sentences: str) -> InputError:
        """An error that quotes the line in which `position` lies."""
        start = self.text.rfind("\n", 0, position) + 1
        line = self.text[start : start + 200].partition("\n")[0].strip()
        return InputError(
            f"{self.file.path}, line {self._line_at(position)}: {quoted(line)} {sentences}"
        )

    def _line_at(self, position: int) -> int:
        return self.first_line + self.text.count("\n", 0, position)

    def _unreadable_word(self, kind: type[float] | type[complex]) -> InputError:
        for word in re.finditer(r"\S+", self.text):
            try:
                kind(word[0])
            except ValueError:
                break
        return InputError(
            f"{self.file.path}, line {self._line_at(word.start())}: {quoted(word[0])} is not a "
            "number. Correct it, or export the matrix again."
        )


def with_exponent_letters(text: str) -> str:
    """Fortran drops the letter from an exponent of three digits: 1.0-100 is 1.0e-100."""
    return _SHORT_EXPONENT.sub(r"e\g<0>", text)
