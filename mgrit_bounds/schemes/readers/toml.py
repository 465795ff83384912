"""The tableau file, in TOML."""

import re
import tomllib
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.schemes.entries import MAX_STAGES
from mgrit_bounds.schemes.readers.notation import cells
from mgrit_bounds.schemes.readers.variables import (
    EMBEDDED,
    Fields,
    embedded_note,
    too_many_stages,
    without_second_weights,
)

_KEYS = ("A", "b", "c", "name", "aliases", "source", "description", "order", "parameters")
# The TOML parser is slow on huge arrays and deep keys, so those are refused by counting.
_MAX_COMMAS = 4 * MAX_STAGES**2
_DEEP_KEY = re.compile(r"^[^=.\n]*(?:\.[^=.,\n]*){30}", re.MULTILINE)
_TYPESET = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "–": "-"})
_TEXT = r'''"""(?:[^\\]|\\[\s\S])*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
_BARE = re.compile(rf"""{_TEXT}|(?P<bare>(?:root\([^"'\n,]*,|[^][{{}}=,#"'\n])++)(?P<key>=)?""")
_NATIVE = re.compile(r"[-+]?(?:0|[1-9][0-9_]*)(?:\.[0-9_]+)?(?:[eE][-+]?[0-9]+)?|true|false|nan|")


def read(text: str, origin: str) -> list[Fields]:
    """The one tableau of a TOML file. Python's lists are TOML too, but not its variables."""
    if not origin.lower().endswith(".toml") and not re.search(
        r"""(?m)^[ \t]*(?:\[parameters\]|parameters\s*[=.]|(?:name|order|source|description)\s*=)""",
        text,
    ):
        return []
    try:
        return [_fields(_parsed(text, origin), origin)]
    except InputError as error:
        # It may be another format under this name. If it is none, the fault is the TOML's.
        is_toml = "[parameters]" in text or origin.lower().endswith(".toml")
        if is_toml and not (isinstance(error, _NotTomlError) and _is_other_format(text)):
            raise
        return []


class _NotTomlError(InputError):
    """The text breaks TOML's syntax."""


def _is_other_format(text: str) -> bool:
    code = re.sub(_TEXT, "", text)
    other = r"[|│;\\]|\b(?:np|numpy)\.|\A\s*\{|[0-9] +-?[0-9]"
    return "[parameters]" not in code and bool(re.search(other, code))


def _fields(table: dict[str, Any], origin: str) -> Fields:
    fields: Fields = {}
    notes = []
    for key, value in table.items():
        if EMBEDDED.fullmatch(key) and isinstance(value, list):
            notes.append(embedded_note(key))
            continue
        name = choose(key, _KEYS, f"{origin}: key")
        if name in fields:
            raise InputError(f"{origin}: {name} is given twice, once as {quoted(key)}. Keep one.")
        fields[name] = value
    misplaced = fields.get("parameters")
    for key, value in misplaced.items() if isinstance(misplaced, dict) else ():
        if key in ("order", "name", "source") or isinstance(value, list):
            raise InputError(f"{origin}: {quoted(key)} stands under [parameters]. Move it above.")
    for key in ("A", "b"):
        if key not in fields:
            raise InputError(f"{origin}: {key} is missing. A tableau needs A = [[…]] and b = […].")
    return without_second_weights(fields | {"notes": notes})


def _parsed(text: str, origin: str) -> dict[str, Any]:
    code = re.sub(_TEXT, "", text)
    if code.count(",") > _MAX_COMMAS:
        raise too_many_stages(origin)
    if _DEEP_KEY.search(code):
        raise _NotTomlError(f"{origin}: the file is nested too deeply. Flatten it.")
    plain = text.translate(_TYPESET)
    for attempt in (text, plain, _with_quotes(plain)):
        try:
            return tomllib.loads(attempt, parse_float=_as_typed)
        except tomllib.TOMLDecodeError as error:
            fault = error
        except ValueError:
            raise InputError(f"{origin}: a number has thousands of digits. Shorten it.") from None
    raise _NotTomlError(f"{origin}: not valid TOML: {fault}. Check the brackets and commas.")


def _with_quotes(text: str) -> str:
    """The text with quotes around its bare expressions, such as 5/12."""

    def quote(match: re.Match[str]) -> str:
        bare = (match["bare"] or "").strip()
        is_value = not match["key"] and not _NATIVE.fullmatch(bare) and bare != "parameters"
        if not is_value or len(cells(bare)) > 1 or re.search(r"[;\\]|\bnp\.", bare):
            return match[0]
        return f'"{bare}"'

    return _BARE.sub(quote, text)


def _as_typed(literal: str) -> Any:
    """A decimal stays text, because its digits tell how accurate it is."""
    return literal.replace("_", "") if literal[-1].isdigit() else float(literal)
