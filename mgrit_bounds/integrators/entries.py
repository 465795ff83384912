"""The entries of a tableau, from lists, arrays or text to expressions of checked shape."""

import math
import numbers
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import Expression, parse
from mgrit_bounds.inputs.names import suggestion
from mgrit_bounds.inputs.text import quoted

MAX_STAGES = 64
MAX_PARAMETERS = 5000
_ZERO = Expression("number", "0")


def matrix_label(row: int, column: int) -> str:
    """An entry's name in messages, counted from 1 as in a paper."""
    return f"A[{row + 1}][{column + 1}]"


def read_matrix(rows: object, origin: str) -> tuple[tuple[Expression, ...], ...]:
    """The square matrix A, with short rows padded with zeros."""
    rows = _items(rows, f"{origin}: A", "[[1]] or [[0], [0.5, 0.5]]")
    matrix = []
    for i, row in enumerate(rows):
        row = _items(row, f"{origin}: row {i + 1} of A", "[0.5, 0.5]", empty=True)
        if len(row) > len(rows):
            raise InputError(
                f"{origin}: row {i + 1} of A has {len(row)} entries, but A has {len(rows)} "
                "row(s). Make A square, without the column c."
            )
        entries = [read_entry(x, f"{origin}: {matrix_label(i, j)}") for j, x in enumerate(row)]
        matrix.append((*entries, *[_ZERO] * (len(rows) - len(row))))
    return tuple(matrix)


def read_vector(values: object, name: str, stages: int, origin: str) -> tuple[Expression, ...]:
    """The vector b or c, given flat, as one row or as one column."""
    items = _items(values, f"{origin}: {name}", "[0.5, 0.5]")
    if len(items) == 1 and isinstance(items[0], list | tuple):
        items = list(items[0])
    items = [x[0] if isinstance(x, list | tuple) and len(x) == 1 else x for x in items]
    if len(items) != stages:
        raise InputError(
            f"{origin}: {name} has {len(items)} entries, but A has {stages} row(s). "
            "Give one for each stage."
        )
    return tuple(read_entry(x, f"{origin}: {name}[{j + 1}]") for j, x in enumerate(items))


def read_parameters(parameters: object, origin: str) -> dict[str, Expression]:
    """The parameters, ordered so that each follows those it uses."""
    if not isinstance(parameters, Mapping) or len(parameters) > MAX_PARAMETERS:
        raise InputError(
            f"{origin}: parameters must be a table of at most {MAX_PARAMETERS} names. "
            'Write [parameters], and under it lines like gamma = "1/4".'
        )
    read = {}
    for name, value in parameters.items():
        if not str(name).isidentifier() or name in ("pi", "π"):
            raise InputError(f"{origin}: {quoted(name)} cannot name a parameter. Rename it.")
        read[name] = read_entry(value, f"{origin}: parameter {name}")
    for name, expression in read.items():
        check_names(expression, read, f"{origin}: parameter {name}")
    try:
        order = list(
            TopologicalSorter({n: sorted(e.names) for n, e in read.items()}).static_order()
        )
    except CycleError as error:
        circle = " → ".join(error.args[1][:8])
        raise InputError(
            f"{origin}: the parameters are circular ({circle}). Give one of them a value."
        ) from None
    return {name: read[name] for name in order}


def read_entry(value: Any, origin: str) -> Expression:
    """One entry: text, or a number of Python, numpy or sympy."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        return parse(value, origin)
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f'{origin}: {quoted(value)} is not a number. Write one like 0.5 or "1/2".')
    if isinstance(value, numbers.Rational):
        return parse(str(value), origin)
    if getattr(value, "is_Float", True) is False:
        try:
            return parse(str(value), origin)  # sympy's radicals stay exact
        except InputError:
            pass
    try:
        number = complex(value)
    except (TypeError, ValueError):
        number = complex(math.nan)
    if number.imag or not math.isfinite(number.real):
        raise InputError(f"{origin}: {quoted(value)} is not a finite real number. Correct it.")
    # Single precision prints its own few digits, which tells how far to trust it.
    single = getattr(value, "itemsize", 8) < 8
    return parse(str(value) if single else repr(number.real), origin)


def check_names(expression: Expression, parameters: Mapping[str, object], origin: str) -> None:
    """Refuse a name that is not a parameter."""
    for name in sorted(expression.names - parameters.keys()):
        remedy = f"Define it under [parameters]. {suggestion(name, list(parameters)[:50])}"
        raise InputError(f"{origin}: the name {quoted(name)} is unknown. {remedy.strip()}")


def _items(value: Any, origin: str, example: str, empty: bool = False) -> list[Any]:
    oversized = max(getattr(value, "shape", ()), default=0) > MAX_STAGES
    if hasattr(value, "tolist") and not oversized:
        value = value.astype(str) if getattr(value, "dtype", None) == "float32" else value
        value = value.tolist()
    if oversized or (isinstance(value, list | tuple) and len(value) > MAX_STAGES):
        raise InputError(f"{origin} has more than {MAX_STAGES} stages, the limit. Use fewer.")
    if not isinstance(value, list | tuple) or not (value or empty):
        raise InputError(f"{origin} must be a list with entries. Write it like {example}.")
    return list(value)
