"""A tableau in MATLAB, Python or Julia. Assignments are read as data; nothing is run."""

import re
from collections.abc import Iterator

from mgrit_bounds.errors import InputError
from mgrit_bounds.schemes.readers.arrays import Scope
from mgrit_bounds.schemes.readers.notation import NAME, set_twice, split_outside_brackets
from mgrit_bounds.schemes.readers.variables import Fields, tableaux

_COMMENT_OR_TEXT = re.compile(
    r"""(?P<comment>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|%\{\s*\n[\s\S]*?%\}|\#=[^=][\s\S]*?=\#"""
    r"""|[%#].*|^[ \t]*//.*|^>>>?|^julia>)"""
    r"""|(?P<continuation>\.\.\..*\n|\\[ \t]*\n)"""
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
_PYTHON = re.compile(r"\b(?:np|numpy|sympy)\.|^\s*(?:from \w+ )?import\b|^\s*def ", re.MULTILINE)
_NESTED_LISTS = re.compile(r"\[\s*\[[^];]*\]\s*[],\[]")
_MAX_STATEMENTS = 20_000


def read(text: str, origin: str) -> list[Fields]:
    """The tableaux that the assignments define, with the helper variables that they use."""
    code = _COMMENT_OR_TEXT.sub(_kept, text.translate(str.maketrans("‘’“”", "''\"\"")))
    is_python = bool(_PYTHON.search(code))
    scope = Scope(origin, lists=is_python or bool(_NESTED_LISTS.search(code)), python=is_python)
    branched = False
    for count, statement in enumerate(_statements(code)):
        if count > _MAX_STATEMENTS:
            raise InputError(
                f"{origin}: more than {_MAX_STATEMENTS:,} statements. Keep the tableau."
            )
        branched = branched or bool(_CONTROL.match(statement))
        if _CONTROL.match(statement):  # its body may stand on the same line
            statement = re.sub(r"^.*?[:,]\s*", "", statement, count=1)
        if match := _ASSIGNMENT.fullmatch(statement):
            try:
                _assign(match, scope, branched)
            except InputError as error:
                # Most of a program is not the tableau, so a fault counts only if it is needed.
                scope.variables[match["name"]] = error
    variables = scope.variables
    if isinstance(variables.get("c"), InputError) and re.search(r"\bc\s*=.*\bsum\b", code):
        del variables["c"]  # the row sums, which need no check
    return tableaux(variables, origin)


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
