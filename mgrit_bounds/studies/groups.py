"""Rows that share a note, and the words that name them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import combinations
from typing import TypeVar

from mgrit_bounds.studies.result import AnyRow

Key = TypeVar("Key", bound=Hashable)
Row = TypeVar("Row")

_NAMED_CASES = 4


def grouped(rows: Sequence[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """The rows for each value of `key`, in order of first appearance."""
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def prefix(group: Sequence[AnyRow], rows: Sequence[AnyRow], labels: Mapping[str, str]) -> str:
    """The opening of a note, which names the group by as few labels as tell it from the others.

    `labels` holds a format for each key, such as "k = {k}". All the rows together need no name.
    """
    if len(group) == len(rows):
        return ""
    for count in range(1, len(labels) + 1):
        for keys in combinations(labels, count):
            name = ", ".join(labels[key] for key in keys).format_map
            names = dict.fromkeys(map(name, group))
            if len(names) <= _NAMED_CASES and sum(name(row) in names for row in rows) == len(group):
                return "; ".join(names) + ": "
    return f"In {len(group):,} of {len(rows):,} cases: "
