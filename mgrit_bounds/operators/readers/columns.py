"""Which columns of a text table hold the eigenvalues."""

import re

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.readers.table import Table

_ROLES = {
    "other": r"(?:^| )(?:abs|mod|modulus|mag|magnitude|arg|angle|phase|res|residual|err|error"
    r"|mult|multiplicity|freq|frequency)(?: |$)",
    "imaginary": r"(?:^| )(?:im|imag\w*|wi)(?: |$)|^im(?:λ|lam|eig|z)|^(?:λ|lambda|eig\w*) i$",
    "real": r"(?:^| )(?:re|real\w*|réel\w*|wr)(?: |$)|^re(?:λ|lam|eig|z)|^(?:λ|lambda|eig\w*) r$",
    "index": r"^(?:|[ijkn]|no|nr|num|number|id|idx|index|mode|row|unnamed)$|(?:index|number)$",
    "value": r"eig|lambda|λ|^values?$|factor",
}
_LONG_COUNT = 3


def eigenvalue_columns(
    table: Table, origin: str, selector: str | None, *, factors: bool
) -> tuple[Array, list[Note]]:
    """The eigenvalues or `factors` in a table, and notes on what was assumed or not used."""
    rows, width = table.values.shape
    if selector is not None:
        return _combined(table, _selected(table, selector, origin), origin), []
    if width == 1:
        return table.values[:, 0], []
    if chosen := _named(table, origin):
        unused = [quoted(name) for j, name in enumerate(table.names) if j not in chosen]
        note = remark("skipped-input", f"{origin}: columns not used: {', '.join(unused)}.")
        return _combined(table, chosen, origin), [note] if unused else []
    written_complex = ["j" in field for field in table.first_row]
    if rows == 1 and (width > 2 or any(written_complex)):
        return table.values[0], []
    if width > 2:
        index = table.counts_rows()
        remedy = (
            f"If it is a matrix, {'give its eigenvalues' if factors else 'use --matrix'}. "
            "Otherwise pick"
            if rows == width
            else "The first looks like an index. Pick"
            if index
            else "Pick"
        )
        raise InputError(
            f"{origin}: it has {width} columns. {remedy} the real and imaginary parts, as in "
            f"{origin}:{'2,3' if index else '1,2'}, or name them re and im in a header line."
        )
    counted = rows > 1 and table.counts_rows() and table.values[:, 1].any()
    typed_as_index = counted and table.first_row[0].isdigit()
    if table.values.imag.any():
        if typed_as_index and written_complex[1]:
            return table.values[:, 1], [
                remark("file-layout", f"{origin}: column 1 is taken as an index.")
            ]
        if not table.values[:, 0].imag.any() and not table.values[:, 1].real.any():
            return table.values.sum(axis=1), []
    elif typed_as_index and rows >= _LONG_COUNT:
        raise InputError(
            f"{origin}: it is ambiguous whether column 1, which counts the rows, is an index or "
            f"the real part. Write {origin}:2 for an index or {origin}:1,2 for real and imaginary "
            "parts, or add the header line 'index re' or 're im'."
        )
    notes = []
    if rows == 2 and not any(written_complex):
        notes.append(_two_by_two(table.values, origin, factors=factors))
    if counted:
        notes.append(
            warning(
                "ambiguous-layout",
                f"{origin}: column 1 is read as Re λ. If it is an index, write {origin}:2.",
            )
        )
    elif rows == 1 and not written_complex[0]:
        notes.append(
            warning(
                "ambiguous-layout",
                f"{origin}: its two numbers are read as the real and imaginary part of one value. "
                "If they are two values, write one a line.",
            )
        )
    elif table.first_row == ["0", "1"]:
        notes.append(
            warning(
                "ambiguous-layout",
                f"{origin}: the first row is read as λ = i. If it is a header, remove it.",
            )
        )
    return _combined(table, [0, 1], origin), notes


def _two_by_two(values: Array, origin: str, *, factors: bool) -> Note:
    """Two rows of two numbers are also a matrix, and the matrix of a step is easily mistaken."""
    (first_real, first_imaginary), (second_real, second_imaginary) = values
    conjugate = first_real == second_real and first_imaginary == -second_imaginary
    if factors and not conjugate and values[:, 1].any():
        raise InputError(
            f"{origin}: it is ambiguous whether this is a 2 × 2 step matrix or two complex "
            "factors. Give the eigenvalues of a matrix. Write factors as complex numbers, or "
            "pick their real and imaginary parts with FILE:1,2."
        )
    return warning(
        "ambiguous-layout",
        f"{origin}: its 2 × 2 numbers are read as the real and imaginary parts of two values, "
        "not as a matrix.",
    )


def _role(name: str) -> str | None:
    words = " ".join(re.findall(r"[^\W\d_]+", name))
    if not words and name.strip("#. "):
        return None
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)


def _named(table: Table, origin: str) -> list[int]:
    """The columns that the header points to; none if it says nothing that is understood."""
    roles = [_role(name) for name in table.names]
    real, imaginary, value, unknown = (
        [j for j, found in enumerate(roles) if found == role]
        for role in ("real", "imaginary", "value", None)
    )
    if len(imaginary) == 1 and len(partner := real or value or unknown) == 1:
        return partner + imaginary
    if not imaginary and len(single := real or value) == 1 and not unknown:
        return single
    if roles[:1] == ["index"] and table.counts_rows() and len(unknown) == len(roles) - 1 <= 2:
        return unknown
    if imaginary or "other" in roles:
        raise InputError(
            f"{origin}: the header {quoted(', '.join(table.names))} does not name one real and one "
            f"imaginary part. Name them re and im, or pick columns as in {origin}:1,2."
        )
    return []


def _selected(table: Table, selector: str, origin: str) -> list[int]:
    width = table.values.shape[1]
    known = {name: j for j, name in enumerate(table.names)} | {str(j + 1): j for j in range(width)}
    picks = [pick.strip().lower() for pick in selector.split(",")]
    if len(picks) > 2 or not all(pick in known for pick in picks):
        raise InputError(
            f"{origin}: {quoted(selector)} does not pick one or two of its {width} columns. "
            "Give their names or their numbers, counted from 1."
        )
    return [known[pick] for pick in picks]


def _combined(table: Table, columns: list[int], origin: str) -> Array:
    first, *second = (table.values[:, j] for j in columns)
    if not second:
        return first.copy()
    if first.imag.any() or second[0].imag.any():
        raise InputError(
            f"{origin}: two columns are read as real and imaginary parts, but these are complex. "
            f"Write one eigenvalue a line, or pick a column as in {origin}:1."
        )
    values = first.astype(np.result_type(first, np.complex64))
    values.imag = second[0].real
    return values
