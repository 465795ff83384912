"""Tableau files in TOML."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.text import decode, in_foreign_code_page, quoted, read_bytes
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.schemes.entries import MAX_STAGES
from mgrit_bounds.schemes.tableau import Tableau

MAX_BYTES = 10**6
_KEYS = ("A", "b", "c", "name", "aliases", "source", "description", "order", "parameters")
# The TOML parser is slow on huge arrays and deep keys, so those are refused by counting.
_MAX_COMMAS = 4 * MAX_STAGES**2
_DEEP_KEY = re.compile(r"^[^=.\n]*(?:\.[^=.,\n]*){30}", re.MULTILINE)
_TYPESET = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "–": "-"})


def read_tableau(path: str | os.PathLike[str]) -> Tableau:
    """The tableau in a file, named after the file unless it names itself."""
    origin = str(path)
    fields = read_fields(path)
    misplaced = fields.get("parameters")
    for key, value in misplaced.items() if isinstance(misplaced, dict) else ():
        if key in ("order", "name", "source") or isinstance(value, list):
            raise InputError(f"{origin}: {quoted(key)} stands under [parameters]. Move it above.")
    for key in ("A", "b"):
        if key not in fields:
            raise InputError(f"{origin}: {key} is missing. A tableau needs A = [[…]] and b = […].")
    aliases = fields.get("aliases", [])
    aliases = aliases if isinstance(aliases, list) else [aliases]
    order = fields.get("order")
    return Tableau(
        fields["A"],
        fields["b"],
        c=fields.get("c"),
        name=_text(fields.get("name", ""), "name", origin).strip() or Path(path).stem,
        order=None if order is None else integer(order, f"{origin}: order", least=1),
        parameters=fields.get("parameters"),
        aliases=[_text(alias, "aliases", origin) for alias in aliases],
        source=_text(fields.get("source", ""), "source", origin),
        origin=origin,
    )


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a file in their usual spelling, with their values not yet checked."""
    fields: dict[str, Any] = {}
    data = read_bytes(path, MAX_BYTES)
    if in_foreign_code_page(data):
        raise InputError(f"{path}: the text is in an unknown code page. Save the file as UTF-8.")
    for key, value in _parsed(decode(data, str(path)), str(path)).items():
        name = choose(key, _KEYS, f"{path}: key")
        if name in fields:
            raise InputError(f"{path}: {name} is given twice, once as {quoted(key)}. Keep one.")
        fields[name] = value
    return fields


def _parsed(text: str, origin: str) -> dict[str, Any]:
    text = re.sub(r"(?m)^```\w*$", "", text)  # pasted from Markdown, fence and all
    code = re.sub(r"#.*", "", text)
    if code.count(",") > _MAX_COMMAS:
        raise InputError(f"{origin}: more entries than {MAX_STAGES} stages, the limit. Use fewer.")
    try:
        if _DEEP_KEY.search(code):
            raise RecursionError
        try:
            return tomllib.loads(text, parse_float=_as_typed)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPESET), parse_float=_as_typed)
    except RecursionError:
        raise InputError(f"{origin}: the file is nested too deeply. Flatten it.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin}: not valid TOML: {error}. Check the brackets and commas, and put "
            'expressions in quotes, like "1/2".'
        ) from None
    except ValueError:
        raise InputError(f"{origin}: a number has thousands of digits. Shorten it.") from None


def _as_typed(literal: str) -> Any:
    """A decimal stays text, because its digits tell how accurate it is."""
    return literal.replace("_", "") if literal[-1].isdigit() else float(literal)


def _text(value: Any, key: str, origin: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{origin}: {key} must be text. Put it in quotes.")
    return value
