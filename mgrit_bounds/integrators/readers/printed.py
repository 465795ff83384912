"""A tableau as programs print it, without brackets: ARKODE's table, or a MATLAB display."""

import re

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.readers.notation import NAME
from mgrit_bounds.integrators.readers.variables import Fields, tableaux

_NUMBERS = r"(?:[-+.0-9][-+./0-9eEdD]*(?:\s+|$))*"
_LINE = re.compile(rf"(?:({NAME})\s*=\s*)?({_NUMBERS})")


def read(text: str, origin: str) -> list[Fields]:
    """Each `A =` starts a tableau: ARKODE prints the explicit and the implicit one in turn."""
    lines = [line.strip() for line in re.sub(r"[#%].*", "", text).split("\n")]
    if "A=" not in (line.replace(" ", "") for line in lines) or any("[" in line for line in lines):
        return []
    tables: list[dict[str, list[list[str]]]] = [{}]
    rows: list[list[str]] | None = None
    for number, line in enumerate(lines, 1):
        match = _LINE.fullmatch(line)
        if match is None:
            if rows is not None and re.match(rf"[-+.0-9]|Columns? |{NAME}\s*=", line):
                raise InputError(
                    f"{origin}: line {number} is not a plain row of numbers. Print each row on "
                    "one line, without a common factor."
                )
            rows = None  # a heading
            continue
        if match[1]:
            if match[1] in tables[-1]:
                tables.append({})
            rows = tables[-1][match[1]] = []
        if match[2] and rows is not None:
            rows.append(match[2].split())
    found = []
    for table in tables:
        if any(len(row) != len(table["A"]) for row in table.get("A", [])):
            raise InputError(f"{origin}: the printed A is not square. Copy all of it.")
        variables = {
            name: rows[0][0] if name not in "Abcd" and [*map(len, rows)] == [1] else rows
            for name, rows in table.items()
        }
        found += tableaux(variables, origin)
    return found
