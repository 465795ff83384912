"""A tableau as a tableau file, with every entry as it was typed."""

import json
import re
import textwrap
from collections.abc import Iterable

from mgrit_bounds.inputs.expression import Expression
from mgrit_bounds.integrators.tableau import Tableau


def as_toml(tableau: Tableau, notes: Iterable[str] = ()) -> str:
    """The text of a file that gives the same results. Notes become its comments."""
    lines = [f"# {line}" for note in notes for line in textwrap.wrap(_string(note)[1:-1], 96)]
    lines += [f"name = {_string(tableau.name)}"]
    if tableau.source:
        lines.append(f"source = {_string(tableau.source)}")
    lines.append(f"order = {tableau.order}")
    for half in tableau.halves:
        lines += ["A = ["] if half is tableau else ["", "[explicit]", "A = ["]
        lines += [f"    {_list(row)}," for row in half.matrix]
        lines += ["]", f"b = {_list(half.weights)}"]
    if tableau.parameters:
        lines += ["", "[parameters]"]
    for name, value in tableau.parameters.items():
        lines.append(f"{name if name.isascii() else _string(name)} = {_entry(value)}")
    return "\n".join(lines) + "\n"


def _list(entries: Iterable[Expression]) -> str:
    return f"[{', '.join(map(_entry, entries))}]"


def _entry(entry: Expression) -> str:
    text = str(entry)
    return text if re.fullmatch(r"-?(?:0|[1-9][0-9]{0,6})(?:\.[0-9]+)?", text) else _string(text)


def _string(text: str) -> str:
    """TOML's basic strings are those of JSON, except that they must escape DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
