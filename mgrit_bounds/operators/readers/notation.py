"""How programs and spreadsheets write rows of real and complex numbers."""

import re
from dataclasses import dataclass

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_REAL = rf"[+-]?(?:{_UNSIGNED}|nan|inf)"
# A spreadsheet's #N/A or #DIV/0! is a missing value, and `5%` is not 5.
_COMMENT = re.compile(r"(?:#(?!n/a|[a-zÀ-ü/0]+[!?])|(?<!\d)%|(?<![a-z0-9])!|//).*", re.IGNORECASE)
_PAIR = re.compile(rf"\( *({_REAL}) *, *({_REAL}) *\)")
_QUOTED = re.compile(r'"[^"\n]*"')
_GROUPED_CELL = re.compile(r'"-?[1-9]\d{0,2}(?:,\d{3})+\.\d+"')
_BRACKETS = str.maketrans("()[]{}\"'", " " * 8)
_FULL_WIDTH = {ord(character) + 0xFEE0: character for character in "0123456789.+eE"}


def uncommented(text: str) -> str:
    """The text without its comments. Line numbers do not change."""
    return _COMMENT.sub("", text) if any(mark in text for mark in "#%!/") else text


@dataclass(frozen=True)
class Notation:
    """What separates the fields of a row (None for blanks), and what the decimal mark is."""

    delimiter: str | None
    decimal_comma: bool

    def standard(self, text: str) -> str:
        """Lines rewritten so that Python's `complex` reads each field.

        Each rewrite is tried only if its mark occurs, so that long plain files stay quick.
        """
        text = uncommented(text if text.isascii() else text.translate(_FULL_WIDTH)).lower()
        if self.decimal_comma and self.delimiter == ",":
            text = _QUOTED.sub(lambda cell: cell[0].replace(",", "."), text)
        elif self.decimal_comma:
            # A point would separate thousands here. It is made unreadable rather than misread.
            text = text.replace(".", "·").replace(",", ".")
        elif '"' in text:  # The same for "1,234.5", which must not become two fields.
            text = _GROUPED_CELL.sub(lambda cell: cell[0].replace(",", "·"), text)
        if "d" in text or "f" in text:  # Fortran's 1d0 and Julia's 1f0
            text = re.sub(r"[df](?<=[\d.][df])(?=[+-]?\d)", "e", text)
        if "*" in text:  # Mathematica's 1*^3 and 2*I
            text = re.sub(r" *\* *(?=[ij])", "", text.replace("*^", "e"))
        if "(" in text and "," in text:
            text = _PAIR.sub(r"\1+\2j", text)
        if "(" in text:  # An accountant's (2.5) is -2.5, and a programmer's is 2.5.
            text = re.sub(r"\( *([\d.]+) *\)", r"±\1", text)
        if "i" in text:
            text = re.sub(r"im?(?![a-z])(?<![a-hk-ln-z]i)", "j", text)
        if "j" in text:
            text = _joined(text)
        if any(mark in text for mark in "()[]{}\"'"):
            text = text.translate(_BRACKETS)
        if ";" in text and self.delimiter != ";":
            text = re.sub(r"(?m);[ \t]*$", "", text)
        return text

    def fields(self, line: str) -> tuple[int, list[str]]:
        """The number of empty cells that begin a standard line, and the cells from there on."""
        cells = [cell.strip() for cell in line.split(self.delimiter)]
        filled = [j for j, cell in enumerate(cells) if cell]
        return (filled[0], cells[filled[0] : filled[-1] + 1]) if filled else (0, [])


def detect_notation(lines: list[str]) -> Notation:
    """The notation of some rows of data. A lone comma, as in `1,5`, counts as a delimiter."""
    sample = _PAIR.sub("0.0", "\n".join(lines).lower().replace("d", "e"))
    bare = re.sub(r"(?m);[ \t]*$", "", _QUOTED.sub("0", sample))
    commas = bool(re.search(r"\d,\d", sample))
    for delimiter in ";|":
        if delimiter in bare:
            return Notation(delimiter, commas)
    if "," not in bare:
        return Notation(None, commas)
    # Where blanks already separate the numbers, a comma between two digits is a decimal mark.
    apart = re.search(r"\d[ \t]+[+-]?\d|\d ?[+-] ?\d+,\d", re.sub(r"e[+-]", "e", bare))
    if apart and "." not in bare and not re.search(r"\D,|,\D|,\d+,", bare):
        return Notation(None, True)
    return Notation(
        ",", any(re.fullmatch(r'"[^.(]*\d,\d[^.]*"', c) for c in _QUOTED.findall(sample))
    )


def to_number(field: str) -> complex | None:
    """The value of a standard field, or None if it is not a number."""
    if "_" in field or field == "j":
        return None
    # Fortran drops the letter from an exponent of three digits.
    for text in (field, re.sub(r"(\.\d+)([+-]\d{3})$", r"\1e\2", field)):
        try:
            return complex(text)
        except ValueError:
            continue
    return None


def _joined(text: str) -> str:
    """Close the gaps in `1 + 2j`, `1 -2j` and `1+-2j`."""
    text = text.replace(" + ", "+").replace(" - ", "-")
    if " +" in text or " -" in text or "+ " in text or "- " in text:
        text = re.sub(rf" (?<=[\d.] ) *([+-]) *(?={_UNSIGNED}j)", r"\1", text)
        text = re.sub(r"([+-]) +", r"\1", text)
    return text.replace("+-", "-").replace("++", "+")
