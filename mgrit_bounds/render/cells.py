"""Values as people read them, and the columns that they stand in."""

import math
import re
from collections.abc import Iterator

from mgrit_bounds.notes import Note
from mgrit_bounds.studies.result import Formula, Result, Table

NONE = "–"
WIDTH = 80
WARNING = "Warning:"
GAP = 2
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text on one line, without the characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def cell(value: object, digits: int = 4) -> str:
    """The plain text of a value."""
    if value is None:
        return NONE
    if isinstance(value, Formula):
        return printable(value.text)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _real(value, digits)
    if isinstance(value, complex):
        imaginary = f"{'-' if value.imag < 0 else '+'}{_real(abs(value.imag), digits)}i"
        return _real(value.real, digits) + (imaginary if value.imag else "")
    if isinstance(value, list | tuple):
        return ", ".join(cell(item, digits) for item in value)
    return printable(str(value))


def numeric_columns(table: Table) -> list[bool]:
    """For each column, whether it holds only numbers, which are set flush right."""
    columns = ([row.get(column.key) for row in table.rows] for column in table.columns)
    return [all(is_number(value) or value in (None, "") for value in each) for each in columns]


def column_runs(widths: list[int], stub: int, width: int) -> Iterator[list[int]]:
    """The columns in runs that fit side by side, each led by the stub."""
    group = list(range(min(stub, len(widths))))
    for j in range(stub, len(widths)):
        if len(group) > stub and sum(widths[i] + GAP for i in group) + widths[j] > width:
            yield group
            group = list(range(stub))
        group.append(j)
    yield group


def is_number(value: object) -> bool:
    """Whether a value is a number, and not a yes or no."""
    return isinstance(value, int | float | complex) and not isinstance(value, bool)


def _real(value: float, digits: int) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    text = f"{value + 0.0:.{digits}g}"
    # Whether a factor is below 1 is the whole question, so rounding must not hide it.
    while text == "1" and abs(value - 1) > 1e-12:
        digits += 1
        text = f"{value:.{digits}g}"
    if 10**digits <= abs(float(text)) < 1e6:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", text)


def split_notes(result: Result) -> tuple[list[Note], list[Note]]:
    """The warnings, which people see first, and the other notes."""
    warnings = result.warnings
    return warnings, [note for note in result.notes if note not in warnings]
