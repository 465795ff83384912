"""A tableau in JSON: any object with the keys A and b, such as a row of `schemes --format json`."""

import json
import re
from collections.abc import Iterator

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.readers import assignments
from mgrit_bounds.integrators.readers.notation import set_twice
from mgrit_bounds.integrators.readers.variables import Fields, Parsed, tableaux

_LABELS = ("name", "source", "order")


def read(text: str, origin: str) -> list[Fields]:
    """Every such object, at any depth."""
    if not re.match(r"\s*(?:\[\s*)?\{", text):
        return []

    def unique(pairs: list[tuple[str, Parsed]]) -> dict[str, Parsed]:
        found: dict[str, Parsed] = {}
        for key, value in pairs:
            if key in found:
                raise set_twice(key, origin)
            found[key] = value
        return found

    try:
        # Numbers stay text, because their digits tell how accurate they are.
        document = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        # Unquoted fractions, single quotes and trailing commas make it a Python dictionary.
        if found := assignments.read(text, origin):
            return found
        raise InputError(f"{origin}: not valid JSON: {error}. Check its brackets.") from None
    found = []
    for table in _objects(document):
        parameters = table.get("parameters")
        variables = (parameters if isinstance(parameters, dict) else {}) | {
            key: value
            for key, value in table.items()
            if isinstance(value, str | list) and key != "aliases"
        }
        labels = {key: table[key] for key in _LABELS if table.get(key) is not None}
        half = table.get("explicit")
        if "explicit_A" in table:  # a row of `schemes`
            half = {key: variables.pop(f"explicit_{key}", None) for key in "Abc"}
        if isinstance(half, dict):
            labels["explicit"] = {key: half[key] for key in "Abc" if key in half}
        found += [fields | labels for fields in tableaux(variables, origin)]
    return found


def _objects(value: Parsed) -> Iterator[dict[str, Parsed]]:
    if isinstance(value, dict) and any(isinstance(value.get(key), list) for key in "Aab"):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _objects(inner)
