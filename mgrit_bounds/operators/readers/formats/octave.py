"""Octave's text format, which `save` writes by default.

Each variable has `# name:` and `# type:` lines, further lines of `# key: value`, and its numbers.
The members of a struct or a cell follow it as variables of their own.
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.readers.interface import (
    Format,
    OtherVariable,
    Shape,
    StoredArray,
    Variable,
)
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile
from mgrit_bounds.operators.readers.triplets import Triplets, check_count

_HEADING = re.compile(r"# name: *(\S+)\s+# type: *(?:global )?(\w[\w ]*\w)[ \t]*\n")
_KEY = re.compile(r"\s*# (\w+): *([0-9]{1,18})[ \t]*(?:\n|\Z)")
_DIMENSIONS = re.compile(r"\s*((?:[0-9]{1,18}[ \t]+){1,30}[0-9]{1,18})[ \t]*\n")
_NUMERIC = re.compile(
    r"(?:sparse |float )?(?:complex |bool |u?int\d+ )?(?:diagonal )?(?:matrix|scalar)|bool"
)
_MAX_DEPTH = 30

_Sections = Iterator[tuple[re.Match[str], Passage]]


def _variables(file: DataFile) -> list[Variable]:
    sections = Passage.whole(file).sections(_HEADING)
    variables: list[Variable] = []
    for heading, body in sections:
        variables += _variable(heading[1], heading[2], body, sections, 0)
    return variables


def _variable(name: str, kind: str, body: Passage, rest: _Sections, depth: int) -> list[Variable]:
    """A variable and its members, which are taken from `rest`."""
    if depth > _MAX_DEPTH:
        raise body.file.error("its structs are nested too deeply. Save the matrix by itself.")
    keys, shape, numbers = _header(body)
    if _NUMERIC.fullmatch(kind):
        if "matrix" in kind and not {"rows", "ndims"} & set(keys):
            raise body.file.error(f"the size of {quoted(name)} is missing. Save it again.")
        if "sparse" in kind:
            entries: int | None = keys.get("nnz", 0)
        else:
            entries = min(shape) if "diagonal" in kind else None
        load = partial(_load, numbers, kind, shape, entries, by_rows="rows" in keys)
        return [StoredArray(shape, load, entries, name)]
    found: list[Variable] = [OtherVariable(name, kind.removeprefix("scalar ").replace("_", " "))]
    # Objects and function handles have members too; the length of a string counts characters.
    length = None if "string" in kind else re.search(r"# length: *([0-9]{1,18})", body.text)
    count = math.prod(shape) if kind == "cell" else int(length[1]) if length else 0
    for index, (heading, member) in enumerate(islice(rest, min(count, 2**31)), 1):
        if kind == "cell":
            # A struct array keeps each field as a cell, whose name has a place for the index.
            inner = name.replace("()", f"({index})") if "()" in name else f"{name}{{{index}}}"
        else:
            inner = f"{name}{'()' if kind == 'struct' and shape != (1, 1) else ''}.{heading[1]}"
        found += _variable(inner, heading[2], member, rest, depth + 1)
    return found


def _header(body: Passage) -> tuple[dict[str, int], Shape, Passage]:
    """The keys, the shape that they give, and the text after them."""
    keys, position = {}, 0
    shape: Shape = (1, 1)
    while key := _KEY.match(body.text, position):
        keys[key[1]], position = int(key[2]), key.end()
        if key[1] == "ndims" and (line := _DIMENSIONS.match(body.text, position)):
            shape, position = tuple(map(int, line[1].split())), line.end()
    if "rows" in keys:
        shape = (keys["rows"], keys.get("columns", 0))
    return keys, shape, body.part(position)


def _load(body: Passage, kind: str, shape: Shape, entries: int | None, *, by_rows: bool) -> Matrix:
    if entries is not None and len(shape) != 2:
        raise body.file.error(f"its {kind} does not have two sizes. Save it again.")
    if entries is None:
        values = body.rows(shape[1] if by_rows else 1)
        check_count(body.file, values.size, math.prod(shape))
        matrix = values if by_rows else values.reshape(shape, order="F")
    else:
        if "sparse" in kind:
            triplets = Triplets.from_lines(body)
        else:
            diagonal = body.rows(1)[:, 0]
            places = np.arange(1, diagonal.size + 1)
            triplets = Triplets(body.file, places, places, diagonal)
        triplets.check_count(entries)
        matrix = triplets.matrix(shape, base=1)
    if "float" in kind:
        with np.errstate(over="ignore"):
            return matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32)
    return matrix


FORMAT = Format(lambda file: _HEADING.search(file.head_text[:2000]), _variables)
