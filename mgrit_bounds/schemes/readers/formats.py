"""The formats of a tableau file, which are told apart by their content."""

import re

from mgrit_bounds.errors import InputError
from mgrit_bounds.schemes.readers import assignments, grid, json, latex, printed, toml
from mgrit_bounds.schemes.readers.variables import Fields

# Each takes the text and the file's name. It returns the tableaux that the text holds, or none
# if the text is not in its format. The first to return any has read the file.
_READERS = [toml.read, latex.read, json.read, grid.read, printed.read, assignments.read]


def read_text(text: str, origin: str) -> list[Fields]:
    """The fields of every tableau in a text."""
    text = re.sub(r"(?m)^```\w*$", "", text)  # pasted from Markdown, fence and all
    try:
        for read in _READERS:
            if found := read(text, origin):
                return found
    except RecursionError:
        raise InputError(f"{origin}: the file is nested too deeply. Flatten it.") from None
    raise InputError(
        f"{origin}: no tableau was found. Give assignments to A and b, a grid with a bar after "
        "the column c, a LaTeX array, JSON or TOML."
    )
