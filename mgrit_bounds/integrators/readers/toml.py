"""The tableau file, in TOML."""

import re
import tomllib

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.entries import MAX_STAGES
from mgrit_bounds.integrators.readers.notation import cells, set_twice
from mgrit_bounds.integrators.readers.variables import (
    EMBEDDED,
    Fields,
    Parsed,
    embedded_note,
    too_many_stages,
    without_second_weights,
)

_LABELS = ("name", "aliases", "source", "description", "order")
_TABLES = ("parameters", "explicit")
_KEYS = ("A", "b", "c", *_LABELS, *_TABLES)
# The TOML parser is slow on huge arrays and deep keys, so those are refused by counting.
_MAX_COMMAS = 4 * MAX_STAGES**2
_DEEP_KEY = re.compile(r"^[^=.\n]*(?:\.[^=.,\n]*){30}", re.MULTILINE)
_TYPESET = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "–": "-"})
_TEXT = r'''"""(?:[^\\]|\\[\s\S])*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
_BARE = re.compile(rf"""{_TEXT}|(?P<bare>(?:root\([^"'\n,]*,|[^][{{}}=,#"'\n])++)(?P<key>=)?""")
_NATIVE = re.compile(r"[-+]?(?:0|[1-9][0-9_]*)(?:\.[0-9_]+)?(?:[eE][-+]?[0-9]+)?|true|false|nan|")


def read(text: str, origin: str) -> list[Fields]:
    """The one tableau of a TOML file, whatever the file is called."""
    named = origin.lower().endswith(".toml") and not _is_other_format(text)
    if named or any(f"[{table}]" in text for table in _TABLES):
        return [_fields(parsed(text, origin, lenient=True), origin)]
    # Nothing says that it is TOML. Programs often are, by chance, so it must be a whole tableau.
    try:
        fields = _fields(parsed(text, origin, lenient=False), origin)
    except InputError:
        return []
    nested = isinstance(fields["A"], list) and all(isinstance(row, list) for row in fields["A"])
    return [fields] if nested else []


def _is_other_format(text: str) -> bool:
    """Whether it has what TOML never has: bars, commands, calls, or blanks between numbers."""
    other = r"[|│;\\]|\b(?:np|numpy)\.|Fraction\(|\A\s*\{|[0-9][ \t]+-?[0-9]"
    return bool(re.search(other, re.sub(_TEXT, "", text)))


def _fields(table: dict[str, Parsed], origin: str) -> Fields:
    fields: Fields = {}
    notes, helpers = [], {}
    formulas = [value for key, value in table.items() if key.lower() not in _LABELS]
    mentioned = set(re.findall(r"\w+", str(formulas)))
    for key, value in table.items():
        if key.lower() == "implicit":
            raise InputError(
                f"{origin}: the implicit A and b of a pair stand at the top, above [explicit]. "
                "Move them there, and remove [implicit]."
            )
        if key in mentioned and key.lower() not in _KEYS and isinstance(value, str | int):
            helpers[key] = value  # a parameter that stands outside [parameters]
            continue
        if EMBEDDED.fullmatch(key) and isinstance(value, list):
            notes.append(embedded_note(key))
            continue
        name = choose(key, _KEYS, f"{origin}: key")
        if name in fields:
            raise InputError(f"{origin}: {name} is given twice, once as {quoted(key)}. Keep one.")
        fields[name] = value
    if isinstance(half := fields.get("explicit"), dict):
        fields["explicit"] = {}
        for key, value in half.items():
            if EMBEDDED.fullmatch(key):
                notes.append(embedded_note(key))
            elif key.lower() in _LABELS:
                raise InputError(f"{origin}: {quoted(key)} stands under [explicit]. Move it above.")
            else:
                fields["explicit"][choose(key, "Abc", f"{origin}: [explicit] key")] = value
    misplaced = fields.get("parameters")
    for key, value in misplaced.items() if isinstance(misplaced, dict) else ():
        if key in ("order", "name", "source") or isinstance(value, list):
            raise InputError(f"{origin}: {quoted(key)} stands under [parameters]. Move it above.")
    for key in ("A", "b"):
        if key not in fields:
            raise InputError(f"{origin}: {key} is missing. A tableau needs A = [[…]] and b = […].")
    if helpers and isinstance(parameters := fields.get("parameters", {}), dict):
        for name in sorted(helpers.keys() & parameters.keys()):
            raise set_twice(name, origin)
        fields["parameters"] = helpers | parameters
    return without_second_weights(fields | {"notes": notes})


def parsed(text: str, origin: str, lenient: bool) -> dict[str, Parsed]:
    """The table of a TOML text. If `lenient`, expressions need no quotes."""
    code = re.sub(_TEXT, "", text)
    if code.count(",") > _MAX_COMMAS:
        raise too_many_stages(origin)
    if _DEEP_KEY.search(code):
        raise InputError(f"{origin}: the file is nested too deeply. Flatten it.")
    plain = text.translate(_TYPESET)
    for attempt in [text, plain, *([_with_quotes(plain)] if lenient else [])]:
        try:
            return tomllib.loads(attempt, parse_float=_as_typed)
        except tomllib.TOMLDecodeError as error:
            fault = error
        except ValueError:
            raise InputError(f"{origin}: a number has thousands of digits. Shorten it.") from None
    raise InputError(f"{origin}: not valid TOML: {fault}. Check the brackets and commas.")


def _with_quotes(text: str) -> str:
    """The text with quotes around its bare expressions, such as 5/12."""

    def quote(match: re.Match[str]) -> str:
        bare = (match["bare"] or "").strip()
        is_value = not match["key"] and not _NATIVE.fullmatch(bare) and bare not in _TABLES
        if not is_value or len(cells(bare)) > 1 or re.search(r"[;\\]|\bnp\.", bare):
            return match[0]
        return f'"{bare}"'

    return _BARE.sub(quote, text)


def _as_typed(literal: str) -> str | float:
    """A decimal stays text, because its digits tell how accurate it is."""
    return literal.replace("_", "") if literal[-1].isdigit() else float(literal)
