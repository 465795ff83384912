"""What stands above the numbers of a text table: comments, titles and column names."""

import re
from dataclasses import dataclass

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators.readers.notation import Notation, to_number, uncommented

_MAX_TITLES = 50
_LISTED_TITLES = 4
_MISSING = re.compile(r"(?i)#.*|n/?a|null|none|missing|\*{3,}")
_FILLED_LINE = re.compile(r"(?m)^.*[^\s,;\"'\[\](){}].*")


@dataclass(frozen=True)
class Header:
    """The lines before the first row of numbers."""

    end: int
    """Where that row begins in the text."""
    lines: int
    last: str
    """The last title, or else the last comment: it may name the columns."""
    notes: list[Note]

    def names(self, notation: Notation, indent: int, width: int) -> list[str]:
        """The names of `width` columns after `indent` empty ones, or none if they do not fit."""
        line = self.last.lower().lstrip("#%!/")
        for pattern in (re.escape(notation.delimiter or "\t"), r"\s*[,;]\s*", r"\s{2,}", r"\s+"):
            stripped = line if pattern in (",", ";", "\\\t") else line.strip()
            cells = [cell.strip(" \t\"'") for cell in re.split(pattern, stripped)]
            cells = cells[indent:] if len(cells) > width else cells
            fits = len(cells) >= width and any(cells[:width]) and not any(cells[width:])
            # Two words above rows with a delimiter are a title, not two names.
            if fits and (width == 1 or pattern != r"\s+" or notation.delimiter is None):
                return cells[:width]
        return []


def read_header(text: str, origin: str) -> Header:
    """Find the first row of numbers. Every title that is passed over gets a note."""
    titles: list[tuple[int, str]] = []
    comment = ""
    for match in _FILLED_LINE.finditer(text):
        line = uncommented(match[0][:1000]).strip()
        if not line.strip(",;\"'"):
            comment = match[0].strip()
            continue
        number = text.count("\n", 0, match.start()) + 1
        if re.fullmatch(r"[\d.]+e[+-]\d+\s*\*", line):
            raise InputError(
                f"{origin}, line {number}: {quoted(line)} is a factor from MATLAB's display, "
                "which also drops digits. Export the numbers with writematrix or save."
            )
        if _is_data(line) and not _heads_index(line, text, match.end()):
            last = titles[-1][1] if titles else comment
            return Header(match.start(), number - 1, last, _notes(titles, origin))
        titles.append((number, match[0].rstrip()))
        if len(titles) > _MAX_TITLES:
            break
    if not titles:
        raise InputError(f"{origin}: the file holds no numbers. Check that it is the right file.")
    number, line = titles[min(1, len(titles) - 1)]
    raise InputError(
        f"{origin}: no row of numbers was found; line {number} is {quoted(line)}. "
        "Keep only columns of numbers, under a header if you like."
    )


def _heads_index(line: str, text: str, end: int) -> bool:
    """Whether it is pandas' header `,0,1` over an index, and not a row that lacks a cell."""
    numbered = re.fullmatch(r'(?:""|),"?0"?(?:,"?\d+"?)*', line)
    return bool(numbered and re.match(r'\s*"?\d+"?,', text[end : end + 100]))


def _is_data(line: str) -> bool:
    """Whether a line is meant as numbers, even if mistyped: then it must not pass as a title."""
    standard = Notation(None, False).standard(line)
    fields = [field for field in re.split(r"[\s,;|]+", standard) if field]
    known = [to_number(field) is not None or _MISSING.fullmatch(field) for field in fields]
    if all(known):
        return bool(fields) and not set(line) <= set("*")
    first_cell, *others = re.split(r"[,;\t]", standard)
    if others and to_number(first_cell.strip()) is not None:
        return True
    numbers_follow = others and all(to_number(cell.strip()) is not None for cell in others)
    if numbers_follow and re.fullmatch(r"[^=:]*\.\d+\s*", first_cell):  # like `about 1.25,2.5`
        return True
    begins_as_number = re.match(r"[+±-]?\.?\d", fields[0])
    return bool(begins_as_number) and not re.search(r"[^\W\d_]{3}", re.sub("nan|inf", "", standard))


def is_label(field: str) -> bool:
    """Whether a standard field is a word, and neither a number nor a mark for a missing one."""
    return field[:1].isalpha() and to_number(field) is None and not _MISSING.fullmatch(field)


def _notes(titles: list[tuple[int, str]], origin: str) -> list[Note]:
    if not titles:
        return []
    listed = [f"line {number} ({quoted(line.strip())})" for number, line in titles[:_LISTED_TITLES]]
    if len(titles) > _LISTED_TITLES:
        listed.append(f"{len(titles) - _LISTED_TITLES} more, up to line {titles[-1][0]}")
    return [remark("skipped-input", f"{origin}: skipped as title or header: {', '.join(listed)}.")]
