"""Butcher's layout, in whatever it is drawn: rows of a node and its entries, then the weights."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.readers.variables import (
    Fields,
    Variables,
    embedded_note,
    with_expressions,
)

_EMBEDDED_LABEL = re.compile(r"hat|tilde|\u0302|\u0303|\*|ŷ|^d$")
_WEIGHTS_LABEL = re.compile(r"\(?[by]\)?(?:_?(?:[ij1]|T|ᵀ|hat|tilde)|[\u0302\u0303]|[\^*].*)*|ŷ.?")


class Row(NamedTuple):
    """One line of a tableau. A blank cell is a zero."""

    node: str
    cells: list[str]
    ruled: bool = False
    """Whether a horizontal rule stands above it."""


def stage_count(rows: Sequence[Row]) -> int:
    """How many rows belong to A. The rest are weights."""
    count = len(rows)
    if count > 2 and rows[-1].node == "d" and _is_weights_label(rows[-2].node):
        count -= 1
    while count > 1 and _is_weights_label(rows[count - 1].node):
        count -= 1
    # A rule decides, unless every row has one. Of two rules, the second parts two sets of weights.
    rules = [i for i, row in enumerate(rows) if row.ruled and i]
    if rules and (len(rules) < len(rows) - 1 or len(rows) == 2):
        return rules[0]
    return count if any(row.node for row in rows) else _width(rows)


def fields_of(rows: Sequence[Row], variables: Variables, origin: str) -> Fields:
    """The tableau that some rows draw."""
    stages = stage_count(rows)
    stage_rows, weight_rows = rows[:stages], list(rows[stages:])
    if not weight_rows or not stage_rows:
        raise InputError(
            f"{origin}: the tableau has no row of weights b. Put it last, with nothing before "
            "its bar."
        )
    weight_rows.sort(key=lambda row: bool(_EMBEDDED_LABEL.search(row.node)))
    if len(_trimmed(weight_rows[0].cells)) > stages:
        raise InputError(
            f"{origin}: there are {len(_trimmed(weight_rows[0].cells))} weights, but {stages} "
            "row(s) above them. Give each stage a row, also a first one that is all zero."
        )
    fields: Fields = {
        "A": [[cell or "0" for cell in _trimmed(row.cells)] for row in stage_rows],
        "b": [cell or "0" for cell in weight_rows[0].cells[:stages]],
        "notes": [embedded_note("the other row below A")] if weight_rows[1:] else [],
    }
    if any(row.node for row in stage_rows):
        fields["c"] = [row.node or "0" for row in stage_rows]
    return with_expressions(fields, variables, origin)


def _is_weights_label(node: str) -> bool:
    return not node or bool(_WEIGHTS_LABEL.fullmatch(node.replace(" ", "")))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((j + 1 for j, cell in enumerate(cells) if cell), default=0)]


def _width(rows: Sequence[Row]) -> int:
    return max((len(_trimmed(row.cells)) for row in rows), default=0)
