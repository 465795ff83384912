"""A tableau in LaTeX: an array or tabular, or the matrices A and b one by one."""

import re

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.readers.layout import Row, fields_of
from mgrit_bounds.integrators.readers.notation import GREEK_NAMES, NAME, definitions, set_twice
from mgrit_bounds.integrators.readers.variables import Fields, Parsed, tableaux

_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_ENVIRONMENT = re.compile(
    rf"\\begin\{{(?:(array|tabular|NiceArray)\}}(?:\[\w\])?\s*({_GROUP})|[pb]?(?:small)?matrix\}})"
    r"((?:(?!\\begin\{).)*?)\\end\{\w+\}",
    re.DOTALL,
)
_ROW_END = re.compile(r"\\\\\*?(?:\s*\[[^\]]*\])?|\\cr\b|\\tabularnewline")
_RULE = re.compile(rf"\\(?:hline|midrule|hdashline|(?:cline|cmidrule|hhline){_GROUP})")
_SPACING = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space\*?|noalign|label|rule(?:\[[^\]]*\])?{_GROUP}){_GROUP}"
    r"|\\(?:left|right)(?:\.|\b)|\\(?:[bB]igg?[lr]?|(?:display|text|script)style|toprule|bottomrule"
    r"|(?:math|[TB]|big)?strut|nonumber|num|text(?:rm)?|mbox|math(?:rm|bf|sf|it)|boldsymbol|bm"
    r"|[lc]?dots(?=\s*(?:[&$,.]|\\\\|$)))(?![A-Za-z])|\\[,;:! ]|~"
)
_SEPARATOR = re.compile(r"\\q?quad\b|\\[][()]|\$|\\\\|\\(?:begin|end)\{[\w*]+\}")
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_WORDS = {"cdot": "*", "times": "*", "approx": "≈", "coloneqq": "=", "sin": " sin", "cos": " cos"}
_WORDS |= {"top": "T", "intercal": "T", "ast": "*", "star": "*"}
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_ACCENTS = {"hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde", "bar": "bar"}


def read(text: str, origin: str) -> list[Fields]:
    """Each array with a rule is a tableau. The text around it may define parameters."""
    text = re.sub(r"(?<!\\)%.*", "", text)
    if "&" in text and r"\hline" in text and r"\begin" not in text:  # the rows alone
        text = rf"\begin{{array}}{{c|c}}{text}\end{{array}}"
    drawn: list[list[Row]] = []
    variables: dict[str, Parsed] = {}
    prose, position = [], 0
    for match in _ENVIRONMENT.finditer(text):
        prose.append(_prose(text[position : match.start()]))
        position = match.end()
        named = re.search(rf"({NAME})\)?(?:\^\(T\))?\s*=[\s(\[]*$", prose[-1][-200:])
        rows = _rows(match[3], origin)
        if "|" in (match[2] or "") or any(row.ruled for row in rows):
            drawn.append(rows)
        elif named:
            if named[1] in variables:
                raise set_twice(named[1], origin)
            variables[named[1]] = [[cell or "0" for cell in (row.node, *row.cells)] for row in rows]
        elif len(rows) > 1 and not rows[-1].node:
            drawn.append(rows)
    if not position:
        if re.search(r"\\begin\{(?:array|tabular)", text):
            raise InputError(rf"{origin}: the array lacks its columns or its \end. Complete it.")
        return []
    variables = definitions("\n".join([*prose, _prose(text[position:])]), origin) | variables
    return [fields_of(rows, variables, origin) for rows in drawn] or tableaux(variables, origin)


def _rows(body: str, origin: str) -> list[Row]:
    rows, ruled = [], False
    for line in _ROW_END.split(body):
        line, rules = _RULE.subn("", line)
        ruled = ruled or rules > 0
        line = re.sub(rf"\\multicolumn\{{1\}}{_GROUP}", "", re.sub(r"\$|\\[()]", "", line))
        cells = []
        for cell in line.split("&"):
            if re.search(r"(?<![\w.^])[0-9]+\s*\\[dt]?frac\s*\{?[0-9]+\}?\s*\{?[0-9]", cell):
                raise InputError(
                    rf"{origin}: {quoted(cell.strip())} may be a sum or a product. Add + or \cdot."
                )
            cells.append(formula(cell).strip().rstrip(",.;"))
        if any(cells):
            rows.append(Row(cells[0], cells[1:], ruled))
            ruled = False
    return rows


def _prose(text: str) -> str:
    """The text outside the arrays, with each formula on a line of its own."""
    # A line end is a blank, unless another equation follows.
    text = re.sub(r"\n(?![^\n=$]*=)", " ", text.replace("&", ""))
    text = _SEPARATOR.sub("\n", text)
    return "\n".join(formula(part) for part in text.split("\n")).rstrip()


def formula(text: str) -> str:
    """A formula in plain notation. An unknown command stays, for the expression reader to name."""
    text = re.sub(r"(?<=[0-9])(?:\\[, ]|~)(?=[0-9])", "", text)  # 0.435\,866
    text = re.sub(r"\\text\s*\{(\s*(?:with|where|and)\s*)\}", r" \1 ", text)
    tokens = _TOKEN.findall(_SPACING.sub(" ", text))[::-1]
    parts = []
    while tokens:
        parts.append(_group(tokens))
    return " ".join(" ".join(parts).split())


def _group(tokens: list[str]) -> str:
    """Everything up to the closing brace, which is consumed."""
    parts = []
    while tokens and tokens[-1] != "}":
        parts.append(_item(tokens))
    del tokens[-1:]
    text = "".join(parts)
    if r"\over " in text:
        return "(({})/({}))".format(*text.split(r"\over ", 1))
    return text


def _argument(tokens: list[str]) -> str:
    while tokens and tokens[-1].isspace():
        tokens.pop()
    if tokens and tokens[-1] == "{":
        tokens.pop()
        return _group(tokens).strip()
    return _item(tokens).strip() if tokens else ""


def _item(tokens: list[str]) -> str:
    """One character, group or command with its arguments."""
    token = tokens.pop()
    command = token[1:] if token.startswith("\\") else ""
    if token == "{":
        return _group(tokens)
    if token == "^":
        return f"^({_argument(tokens)})"
    if token == "_":
        return re.sub(r"\W", "", _argument(tokens))
    if command in _FRACTIONS:
        return f"(({_argument(tokens)})/({_argument(tokens)}))"
    if command == "sqrt":
        if tokens[-3:] == ["]", "3", "["]:
            del tokens[-3:]
            return f" cbrt({_argument(tokens)})"
        return f" sqrt({_argument(tokens)})"
    if command in _ACCENTS:
        return f" {_argument(tokens)}{_ACCENTS[command]}"
    if (letter := command.removeprefix("var")) in GREEK_NAMES:
        name = letter + (_item(tokens) if tokens[-1:] == ["_"] else "")
        following = next((each for each in reversed(tokens) if not each.isspace()), "")
        # Before a bracket it is a factor, and no function.
        return f" ({name})" if following == "(" or following[1:] in _FRACTIONS else f" {name} "
    return _WORDS.get(command, f"{token} ") if command else token
