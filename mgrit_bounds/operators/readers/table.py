"""A text table of numbers: its titles, its header, and its rows with their line numbers."""

import cmath
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.operators.limits import check_size
from mgrit_bounds.operators.readers.header import Header, is_label, read_header
from mgrit_bounds.operators.readers.notation import (
    Notation,
    detect_notation,
    to_number,
    uncommented,
)
from mgrit_bounds.progress import progress

_CHUNK = 1 << 20
_SAMPLE = 1 << 16
_MAX_LINE = 1 << 26
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:(?:,\d{3})+\.|(?:[. ']\d{3})+,)\d")
_QUOTED_THOUSANDS = re.compile(r'"-?[1-9]\d{0,2},\d{3}"')
_ONE_COMMA = r'[ \t]*"?[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?(?:[+-]\d*[ij])?"?'


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of numbers, which are finite unless the reader allows more."""

    values: Array
    names: list[str]
    """One for each column, or none at all."""
    first_row: list[str]
    """Its fields as they are written, in standard notation."""
    notes: list[Note]

    def counts_rows(self) -> bool:
        """Whether the first column runs 0, 1, 2, ... or 1, 2, 3, ..."""
        column = self.values[:, 0]
        return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())


@dataclass(frozen=True)
class _Layout:
    """The first row, which all others must resemble."""

    notation: Notation
    indent: int
    """Empty cells before the numbers."""
    width: int
    labels: int
    """Cells of text after the numbers."""
    line: int | None
    """Where it stands, or None if the format sets the width."""
    infinite: bool = False
    """Whether a row may hold an infinite value."""


def read_table(
    text: str,
    origin: str,
    limit: Callable[[int], int],
    *,
    comma_separates: bool,
    infinite: bool = False,
) -> Table:
    """At most `limit(width)` numbers. Unless `comma_separates`, rows like `1,5` need a header."""
    header = read_header(text, origin)
    sample = uncommented(next(chunks(text, header.end, origin, _SAMPLE))).split("\n")
    notation = detect_notation([line for line in sample if re.search(r"\d", line)])
    notes = header.notes
    if notation == Notation(",", False) and not comma_separates:
        notation = _settle_comma(text, header, origin)
    if notation.decimal_comma:
        notes = [*notes, _comma_note("\n".join(sample), origin)]
    indent, cells = notation.fields(notation.standard(sample[0]))
    first_row = cells[:1] + list(dropwhile(is_label, cells[:0:-1]))[::-1]
    layout = _Layout(
        notation, indent, len(first_row), len(cells) - len(first_row), header.lines + 1, infinite
    )
    if layout.labels:
        notes = [
            *notes,
            remark("skipped-input", f"{origin}: the text after column {layout.width} is not used."),
        ]
    # As pandas writes a NaN, and a spreadsheet an empty row.
    if layout.width == 1 and '""' in text and (empty := len(re.findall('(?m)^""$', text))):
        lost = f"{origin}: left out {counted(empty, 'empty cell')}. Check that no value is missing."
        notes = [*notes, warning("skipped-input", lost)]
    most = limit(layout.width)
    check_size(text.count("\n", header.end), most, "lines", origin)
    values = _rows(chunks(text, header.end, origin), layout, origin, header.lines + 1, most)
    names = header.names(notation, indent, len(cells))[: layout.width]
    return Table(values, names, first_row, notes)


def read_rows(text: str, origin: str, first_line: int, width: int) -> Array:
    """Rows of `width` numbers between blanks, for a format that has its own header."""
    layout = _Layout(Notation(None, False), 0, width, 0, None)
    return _rows(chunks(text, 0, origin), layout, origin, first_line, len(text))


def _rows(texts: Iterator[str], layout: _Layout, origin: str, line: int, limit: int) -> Array:
    blocks, count = [], 0
    with progress(f"reading {origin}"):
        for chunk in texts:
            block = _quick(chunk, layout)
            if block is None:
                block = _careful(chunk, layout, origin, line)
            blocks.append(block)
            line, count = line + chunk.count("\n"), count + block.size
            check_size(count, limit, "numbers", origin)
    values = np.concatenate(blocks)
    return values.real if np.iscomplexobj(values) and not values.imag.any() else values


def _comma_note(sample: str, origin: str) -> Note:
    """In quotes, "1,234" is also how a spreadsheet saves a number with a thousands separator."""
    reading = f"{origin}: commas are read as decimal marks."
    if re.search(r"\d,\d", re.sub(r'","', " ", _QUOTED_THOUSANDS.sub("", sample))):
        return remark("file-layout", reading)
    return warning("ambiguous-layout", f"{reading} If they separate thousands, remove them.")


def _settle_comma(text: str, header: Header, origin: str) -> Notation:
    """Decide whether `1,5` is one number or two, from the whole file and its header."""
    columns, decimals = Notation(",", False), Notation(None, True)
    example, some_without, proof = "", False, False
    lines = (
        line.strip(" \t;")
        for chunk in chunks(text, header.end, origin, _SAMPLE)
        for line in uncommented(chunk).split("\n")
    )
    for line in lines:
        if not line.strip(","):
            continue
        if not re.fullmatch(_ONE_COMMA, line):
            # One bad row does not make the rest two columns, unless it has a comma itself.
            if "," in line or "." in line:
                return columns
        elif "," not in line:
            some_without = True
        elif re.search(r",0\d", line):  # Nobody writes the integer 05.
            proof = True
        elif not example and not line.endswith((",0", "i", "j")):
            example = line
    if header.names(columns, 0, 2):
        return columns
    if proof or some_without or header.names(decimals, 0, 1) in (["re"], ["real"]):
        return decimals
    if not example:
        return columns
    whole, _, part = example.partition(",")
    raise InputError(
        f"{origin}: {quoted(example)} is ambiguous. It may be {whole}.{part} with a decimal comma, "
        f"or {whole} + {part}i in two columns. Put a header line above the numbers: "
        "'re' for one column, or 're,im' for two."
    )


def chunks(text: str, start: int, origin: str, size: int = _CHUNK) -> Iterator[str]:
    """Runs of whole lines."""
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        check_size(end - start, _MAX_LINE, "characters in a line", origin)
        yield text[start:end]
        start = end


def _quick(chunk: str, layout: _Layout) -> Array | None:
    """The rows by numpy's parser, or None if any needs a closer look."""
    notation = layout.notation
    if layout.indent:
        return None

    def attempts() -> Iterator[tuple[str, type]]:
        if not notation.decimal_comma:
            yield chunk, float
        standard = notation.standard(chunk)
        yield standard, complex if "j" in standard else float

    for text, kind in attempts():
        try:
            with warnings.catch_warnings(action="ignore"):  # of a chunk without data
                lines = text.split("\n")
                block: Array = np.loadtxt(lines, kind, None, notation.delimiter, ndmin=2)
        except ValueError:
            continue
        return block if block.shape[1] == layout.width and np.isfinite(block).all() else None
    return None


def _careful(chunk: str, layout: _Layout, origin: str, first_line: int) -> Array:
    """The rows one at a time, with an error that names the first bad line."""
    rows = []
    for offset, line in enumerate(layout.notation.standard(chunk).split("\n")):
        indent, fields = layout.notation.fields(line)
        if not fields:
            continue
        if layout.labels and all(to_number(field) is None for field in fields[layout.width :]):
            fields = fields[: layout.width]
        numbers = [to_number(field) for field in fields]
        if (fault := _fault(fields, numbers, indent, layout)) is not None:
            typed = chunk.split("\n")[offset].strip()
            if _has_thousands(typed, layout.notation):
                fault = "has a thousands separator. Save the numbers without it."
            raise InputError(f"{origin}, line {first_line + offset}: {quoted(typed)} {fault}")
        rows.append(numbers)
    block = np.array(rows, dtype=complex).reshape(-1, layout.width)
    return block if block.imag.any() else block.real


def _has_thousands(line: str, notation: Notation) -> bool:
    """Where commas part the columns, only one in quotes can stand inside a number."""
    cells = re.findall('"[^"]*"', line) if notation.delimiter == "," else [line]
    return any(map(_GROUPED.search, cells))


def _fault(
    fields: list[str], numbers: list[complex | None], indent: int, layout: _Layout
) -> str | None:
    allowed = layout.infinite and any(cmath.isinf(number or 0) for number in numbers)
    for field, number in zip(fields, numbers, strict=True):
        if not field:
            return "has an empty cell. Fill it in."
        if "·" in field and re.search(r"\d", field):
            return (
                "has a point, but commas stand inside numbers too. Use one decimal mark "
                "throughout, and no thousands separator."
            )
        if field.startswith("±"):
            return "has a number whose sign is unclear. Write it with a plus or a minus sign."
        if number is None:
            return "is not a row of numbers. Correct it, or begin the line with # to skip it."
        if not cmath.isfinite(number) and not allowed:
            value = "NaN" if cmath.isnan(number) else "an infinite value"
            return f"holds {value}. Remove the row, or compute it again."
    if len(fields) != layout.width:
        has = f"has {len(fields)} number{'s' * (len(fields) > 1)}"
        if layout.line is None:
            return f"{has} where {layout.width} should be. Correct it, or export the file again."
        return (
            f"{has}, but line {layout.line} has {layout.width}. "
            "Give every row the same columns, with no cell left empty."
        )
    return None if indent == layout.indent else "has an empty cell. Fill it in."
