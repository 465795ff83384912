"""A tableau in MATLAB, Python or Julia. Assignments are read as data; nothing is run."""

import re
from collections.abc import Iterator

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import MAX_LENGTH
from mgrit_bounds.integrators.readers.arrays import Scope
from mgrit_bounds.integrators.readers.notation import NAME, set_twice, split_outside_brackets
from mgrit_bounds.integrators.readers.variables import Fields, tableaux

_COMMENT_OR_TEXT = re.compile(
    r"""(?P<comment>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|%\{\s*\n[\s\S]*?%\}|\#=[^=][\s\S]*?=\#"""
    r"""|[%#].*|^[ \t]*//.*|^>>>?|^julia>)"""
    r"""|(?P<continuation>\.\.\..*\n?|\\[ \t]*\n)"""
    r"""|(?<![\w\]).'])(?:"[^"\n]*"|'[^'\n]*')""",
    re.MULTILINE,
)
_ASSIGNMENT = re.compile(
    rf"""(?:(?:const|local|global)\s+)?(?:\w+\.)*["']?(?P<name>{NAME})["']?"""
    r"(?P<indices>(?:\[[^][]*\])+|\([^()]*\))?\s*(?::+\s*[\w.{}]+\s*(?==))?"
    r"(?P<sign>\.?[-+*/]?=(?!=)>?|:)(?P<value>.*)",
    re.DOTALL,
)
_CONTROL = re.compile(r"(?:for|while|if|elif|else|elseif|switch|case)\b")
_PYTHON = re.compile(
    r"\b(?:np|numpy|sympy)\.|^[ \t]*(?:from \w+ )?import\b|^[ \t]*def ", re.MULTILINE
)
_NESTED_LISTS = re.compile(r"\[\s*\[(?:[^][;]|\[[^][]*\])*+\]\s*[],\[]")
_ROW_SUMS = re.compile(r"\bc\s*=[^;\n]{0,40}\b(?:sum|ones)\b")
_IN_PLACE = [
    rf"({NAME})(?:[^=]*[^=<>~!])?=(?!=)",
    rf"({NAME})(?:\[.*\])?\.(?:fill|append|insert|extend|reverse|resize|pop|sort|put|itemset)\(",
    rf"[\w.]*(?:fill_diagonal|put|copyto|place|!)\(\s*({NAME})",
]
_MAX_STATEMENTS = 20_000


def read(text: str, origin: str) -> list[Fields]:
    """The tableaux that the assignments define, with the helper variables that they use."""
    code = _COMMENT_OR_TEXT.sub(_kept, text.translate(str.maketrans("‘’“”", "''\"\"")))
    is_python = bool(_PYTHON.search(code))
    lists = is_python or bool(_NESTED_LISTS.search(code))
    from_zero = is_python or (lists and not origin.endswith(".jl") and "//" not in code)
    scope = Scope(origin, lists, is_python, first_index=0 if from_zero else 1)
    branched = False
    for count, statement in enumerate(_statements(code)):
        if count > _MAX_STATEMENTS:
            raise InputError(
                f"{origin}: more than {_MAX_STATEMENTS:,} statements. Keep the tableau."
            )
        branched = branched or bool(_CONTROL.match(statement))
        if not _CONTROL.match(statement) and (match := _ASSIGNMENT.fullmatch(statement)):
            try:
                _assign(match, scope, branched)
            except InputError as error:
                # Most of a program is not the tableau, so a fault counts only if it is needed.
                scope.variables[match["name"]] = error
        else:
            for name in _changed_by(statement) & scope.variables.keys():
                scope.variables[name] = scope.unreadable(statement)
    variables = scope.variables
    if _ROW_SUMS.search(code):
        variables.pop("c", None)  # they need no check
    try:
        return tableaux(variables, origin)
    except InputError:
        if code.count("[") != code.count("]") or code.count("(") != code.count(")"):
            raise InputError(f"{origin}: a bracket lacks its partner. Add it.") from None
        raise


def _changed_by(statement: str) -> set[str]:
    """The variables that a statement other than a plain assignment may change."""
    statement = statement[:MAX_LENGTH]
    if _CONTROL.match(statement):
        return set(re.findall(rf"\b({NAME})\s*(?:[(\[][^=]*[)\]]\s*)?[-+*/]?=(?!=)", statement))
    matches = (re.match(pattern, statement) for pattern in _IN_PLACE)
    return {match[1] for match in matches if match}


def _kept(match: re.Match[str]) -> str:
    """Quoted text stays, without the marks that would end a statement."""
    if match["comment"] or match["continuation"]:
        return " "
    return re.sub(r"[][{};=]", " ", match[0])


def _statements(code: str) -> Iterator[str]:
    """The statements, and the keyword arguments and dictionary items within them."""
    for statement in split_outside_brackets(code, ";\n"):
        parts = [part.strip() for part in split_outside_brackets(statement, ",")]
        first = next((j for j, part in enumerate(parts) if "=" in part), 0)
        if first and len(parts) == 2 * first + 1 and not _CONTROL.match(parts[0]):  # a, b = 1, 2
            name, _, value = parts[first].partition("=")
            pairs = zip([*parts[:first], name], [value, *parts[first + 1 :]], strict=True)
            parts = [f"{name} = {value}" for name, value in pairs]
        elif not all(_ASSIGNMENT.fullmatch(part) for part in parts[1:] if part):
            parts = [statement.strip()]
        for part in parts:
            inner = re.fullmatch(r"[^][({]*[({](.*)[)}]", part, re.DOTALL)
            if inner and re.search(r"""(?:^|[,{(;])\s*["']?[Aa]["']?\s*[=:][^,]*\[""", inner[1]):
                for item in split_outside_brackets(inner[1], ",;"):
                    yield from _statements(item.replace("]\n", "] ").strip())
            elif len(sides := split_outside_brackets(part, "=")) > 2 and all(sides):  # a = b = 1
                yield from (f"{target.strip()} = {sides[-1]}" for target in sides[:-1])
            elif part:
                yield part


def _assign(match: re.Match[str], scope: Scope, branched: bool) -> None:
    name, text = match["name"], match["value"]
    known = scope.variables.get(name)
    updates = bool(match["indices"] or re.search(rf"(?<![\w.]){name}\b", text))
    if match["sign"] not in ("=", ":", "=>") or (updates and branched):
        raise scope.unreadable(match[0])
    if isinstance(known, InputError):
        return
    if match["indices"]:
        if not isinstance(known, list):
            raise scope.unreadable(match[0])
        scope.store(name, match["indices"], text)
    elif known is None or (updates and isinstance(known, list)):
        scope.variables[name] = scope.value(text)
    elif text.strip() != name and scope.value(text) != known:
        raise set_twice(name, scope.origin)
