"""From the named arrays and numbers of a file to the fields of its tableaux."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import Expression
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.entries import MAX_STAGES
from mgrit_bounds.integrators.readers.notation import entry, spelled
from mgrit_bounds.notes import Note, remark

Parsed: TypeAlias = Any
"""Whatever a file holds, not yet checked: text, numbers, lists or tables, nested in any way."""
Fields: TypeAlias = dict[str, Parsed]
"""The keys of a tableau file, and `notes` for what was ignored or assumed."""
Variables: TypeAlias = Mapping[str, Parsed]
"""By name: an entry's text, a list, a list of lists, or the error to raise if it is needed."""

EMBEDDED = re.compile(
    r"d|b_?(?:hat|tilde|bar|star|embed(?:ded)?|emb|err|low|[eht2]|\u0302|\u0303)|embedded",
    re.IGNORECASE,
)
"""The names that embedded weights go by."""


def embedded_note(label: str) -> Note:
    """The note on embedded weights that were left out."""
    return remark(
        "embedded-weights",
        f"the embedded weights ({label}) are ignored. They only estimate the error of a step.",
    )


def tableaux(variables: Variables, origin: str) -> list[Fields]:
    """A tableau for each matrix A that has weights b: also a and B, or A_rk4 and b_rk4."""
    arrays = [name for name, value in variables.items() if not isinstance(value, str)]
    found = []
    for name in arrays:
        names = {key: _partner(name, key, arrays) for key in "bc"}
        if re.fullmatch(r"[Aa].*|.*_[Aa]|.*[a-z0-9]A", name) and names["b"]:
            found.append({"A": name, **{key: each for key, each in names.items() if each}})
    # What is no matrix counts only if nothing else does, and then for its error message.
    found = [each for each in found if _is_matrix(variables[each["A"]])] or found[:1]
    if not found and {"A", "α"} <= set(arrays):  # as in Julia's DiffEqDevTools
        found = [{"A": "A", "b": "α"} | ({"c": "c"} if "c" in arrays else {})]
    if not found and "A" in variables and "b" in variables:
        found = [{key: key for key in "Abc" if key in variables}]
    if not found and ("A" in variables or "b" in arrays):
        key = "b" if "A" in variables else "A"
        raise InputError(f"{origin}: {key} is missing. A tableau needs the matrix A and weights b.")
    used = {name for names in found for name in names.values()}
    unused = [name for name in arrays if name not in used and isinstance(variables[name], list)]
    return [_fields(names, variables, unused, origin) for names in found]


def _is_matrix(value: Parsed) -> bool:
    return isinstance(value, list) and (len(value) == 1 or any(isinstance(x, list) for x in value))


def _partner(matrix: str, key: str, arrays: list[str]) -> str | None:
    """The name that has `key` where the matrix's name has its A."""
    spellings = [
        name
        for letter in (key, key.upper())
        for name in (re.sub("^[Aa]", letter, matrix), re.sub("[Aa]$", letter, matrix))
    ]
    return next((name for name in spellings if name != matrix and name in arrays), None)


def _fields(names: dict[str, str], variables: Variables, unused: list[str], origin: str) -> Fields:
    values = {key: variables[name] for key, name in names.items()}
    notes = [embedded_note(name) for name in unused if EMBEDDED.fullmatch(name)]
    if others := [name for name in unused if not EMBEDDED.fullmatch(name)]:
        notes.append(
            remark("skipped-input", f"only A, b and c are read, and not {', '.join(others[:8])}.")
        )
    if isinstance(values.get("c"), InputError):
        del values["c"]
        notes.append(
            remark(
                "nodes-unchecked", "c is not written out as a list, so it was not compared with A."
            )
        )
    for value in values.values():
        if isinstance(value, InputError):
            raise value
    values = {key: value if isinstance(value, list) else [value] for key, value in values.items()}
    if len(values["A"]) == 1 and not isinstance(values["A"][0], list):
        values["A"] = [values["A"]]
    return with_expressions(without_second_weights(values | {"notes": notes}), variables, origin)


def without_second_weights(fields: Fields) -> Fields:
    """The fields with one row of weights, if b has the embedded ones beside it."""
    b = fields.get("b")
    if not (isinstance(b, list) and all(isinstance(row, list) and len(row) > 1 for row in b)):
        return fields
    if len(b) != 2:
        return fields
    return fields | {"b": b[0], "notes": [*fields.get("notes", []), embedded_note("row 2 of b")]}


def with_expressions(fields: Fields, variables: Variables, origin: str) -> Fields:
    """The fields with their entries parsed, and with the parameters that these need."""
    scalars = {spelled(name): value for name, value in variables.items()}
    pending: list[str] = []

    def parsed(value: Parsed, label: str) -> Parsed:
        if isinstance(value, list):
            if len(value) > MAX_STAGES:
                raise too_many_stages(origin)
            return [parsed(each, f"{label}[{j + 1}]") for j, each in enumerate(value)]
        if not isinstance(value, str):
            return value
        expression = entry(value, f"{origin}: {label}")
        for name in sorted(expression.names):
            if isinstance(scalars.get(name), InputError):
                raise scalars[name]
            if not isinstance(scalars.get(name), str):
                raise InputError(
                    f"{origin}: {label} uses {quoted(name)}, which is not set to a number. "
                    f"Add a line like {name[:40]} = 1/4."
                )
            pending.append(name)
        return expression

    arrays = {key: parsed(fields[key], key) for key in "Abc" if key in fields}
    parameters: dict[str, Expression] = {}
    while pending:
        if (name := pending.pop()) not in parameters:
            parameters[name] = parsed(scalars[name], f"parameter {name}")
    return fields | arrays | {"parameters": parameters}


def too_many_stages(origin: str) -> InputError:
    """The error for a tableau past the limit."""
    return InputError(f"{origin}: more entries than {MAX_STAGES} stages, the limit. Use fewer.")
