"""Tableau files, in any of the formats in `readers`."""

import os
import re
from pathlib import Path

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import decode, in_foreign_code_page, read_bytes
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.integrators.readers import toml
from mgrit_bounds.integrators.readers.formats import read_text
from mgrit_bounds.integrators.readers.variables import Fields
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.notes import distinct, remark

MAX_BYTES = 10**6


def read_tableau(path: str | os.PathLike[str]) -> Tableau:
    """The one tableau in a file. An explicit and an implicit one make an IMEX pair."""
    first, *others = read_tableaux(path)
    if not others:
        return first
    if len(others) == 1 and _is_explicit(first) != _is_explicit(others[0]):
        implicit, explicit = sorted([first, others[0]], key=_is_explicit)
        name = Path(path).stem
        reading = remark(
            "read-as-pair", f"{name}: its explicit and its implicit tableau are one IMEX pair."
        )
        return Tableau(
            implicit.matrix,
            implicit.weights,
            name=name,
            parameters=implicit.parameters,
            source=implicit.source,
            explicit=explicit,
            origin=str(path),
            notes=distinct([reading, *implicit.notes, *explicit.notes]),
        )
    raise InputError(f"{path}: the file holds {len(others) + 1} tableaux. Keep one in a file.")


def read_tableaux(path: str | os.PathLike[str]) -> list[Tableau]:
    """Every tableau in a file, named after the file unless it names itself."""
    return [_tableau(fields, str(path)) for fields in read_text(contents(path), str(path))]


def read_fields(path: str | os.PathLike[str]) -> Fields:
    """The keys of a TOML file in their usual spelling, with their values not yet checked."""
    return toml.read(contents(path), str(path))[0]


def contents(path: str | os.PathLike[str]) -> str:
    """The text of a file that describes a scheme."""
    data = read_bytes(path, MAX_BYTES)
    if in_foreign_code_page(re.sub(rb"%.*", b"", data)):
        raise InputError(f"{path}: the text is in an unknown code page. Save the file as UTF-8.")
    return decode(data, str(path))


def _tableau(fields: Fields, origin: str) -> Tableau:
    aliases = fields.get("aliases", [])
    aliases = aliases if isinstance(aliases, list) else [aliases]
    order = fields.get("order")
    name = text_field(fields.get("name", ""), "name", origin).strip() or Path(origin).stem
    return Tableau(
        fields["A"],
        fields["b"],
        c=fields.get("c"),
        name=name,
        order=None if order is None else integer(order, f"{origin}: order", least=1),
        parameters=fields.get("parameters"),
        aliases=[text_field(alias, "aliases", origin) for alias in aliases],
        source=text_field(fields.get("source", ""), "source", origin),
        explicit=fields.get("explicit"),
        origin=origin,
        notes=[note.about(name) for note in fields["notes"]],
    )


def _is_explicit(tableau: Tableau) -> bool:
    return not np.triu(tableau.A).any()


def text_field(value: object, key: str, origin: str) -> str:
    """The value of a key that must be text."""
    if not isinstance(value, str):
        raise InputError(f"{origin}: {key} must be text. Put it in quotes.")
    return value
