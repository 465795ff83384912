"""The value of one assignment in MATLAB, Python or Julia: an entry, or an array of entries."""

import re
from dataclasses import dataclass, field

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import MAX_LENGTH
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.entries import MAX_STAGES
from mgrit_bounds.integrators.readers.notation import NAME, cells, split_outside_brackets
from mgrit_bounds.integrators.readers.variables import Parsed, too_many_stages

_CALL = re.compile(r"@?([\w.]+?)\.?(?:\{[^{}]*\})?\((.*)\)", re.DOTALL)
_CONSTRUCTORS = re.compile(
    r"(?:as)?array|[Mm]atrix|Array|Vector|S(?:Array|Matrix|Vector)|tensor|sym|vpa|double|copy|list|vec"
    r"|T|big|Float64|BigFloat"
)
_TRANSPOSE = re.compile(r"(.*[\w\])])(?:\.?'|\.T|\.transpose\(\))", re.DOTALL)
_UNCHANGED = re.compile(r"(.*)(?:\(:\)|\.(?:copy|flatten|ravel)\(\)|\.astype\(\w+\))", re.DOTALL)
_INDEXED = re.compile(rf"(?<!\w)({NAME})((?:\[[^][]*\])+|\([^()]*\))")


@dataclass
class Scope:
    """The variables that a program has set so far."""

    origin: str
    lists: bool
    """Whether rows are lists in a list, with commas between entries."""
    python: bool
    """Whether it is surely Python, where // rounds down."""
    first_index: int
    variables: dict[str, Parsed] = field(default_factory=dict)

    def value(self, text: str) -> Parsed:
        """An entry's text, a list of them, or a list of rows."""
        text = text.strip()
        if isinstance(known := self.variables.get(text), InputError):
            raise known
        if isinstance(known, list):
            return _mapped(known, "{}")
        if match := _UNCHANGED.fullmatch(text):
            return self.value(match[1])
        if (match := _TRANSPOSE.fullmatch(text)) and not text.startswith("'"):
            return self._transposed(self.value(match[1]))
        if (match := _INDEXED.fullmatch(text)) and isinstance(self.variables.get(match[1]), list):
            return self._part(match[1], match[2])
        literal = re.fullmatch(r"(?:@S\w+\s*|[A-Z]\w*(?:\{.*\})?)?(\[.*\])", text, re.DOTALL)
        if literal and _is_enclosed(literal[1]):
            return self._literal(literal[1][1:-1])
        if text[:1] == "(" and _is_enclosed(text):
            if len(split_outside_brackets(text[1:-1], ",")) > 1:
                return self._literal(text[1:-1])
            inner = self.value(text[1:-1])
            return inner if isinstance(inner, list) else f"({inner})"
        if (call := _CALL.fullmatch(text)) and _is_enclosed(f"({call[2]})"):
            function, arguments = call[1].rpartition(".")[2], split_outside_brackets(call[2], ",")
            if function == "zeros":
                return self._zeros(call[2])
            if function == "transpose":
                return self._transposed(self.value(call[2]))
            if _CONSTRUCTORS.fullmatch(function) and self._holds_array(arguments[0]):
                return self.value(arguments[0])
        return self._scaled(text)

    def store(self, name: str, indices: str, text: str) -> None:
        """Set one entry or one row, as in A(2,1) = 1/2."""
        *path, last = self._path(name, indices)
        target, value = self.variables[name], self.value(text)
        target = target[path[0]] if path else target
        if isinstance(value, list) != isinstance(target[last], list) or (
            isinstance(value, list) and len(value) != len(target[last])
        ):
            raise self.unreadable(f"{name}{indices} = {text}")
        target[last] = value

    def unreadable(self, text: str) -> InputError:
        """The error for code that would have to be run."""
        return InputError(
            f"{self.origin}: {quoted(' '.join(text.split()))} cannot be read as data, and is "
            "never run. Write the entries out."
        )

    def _is_array(self, text: str) -> bool:
        return isinstance(self.variables.get(text.strip()), list)

    def _literal(self, body: str) -> list[Parsed]:
        if re.match(r"\s*(?:[\w.]+\()?\[", body) or (
            self.lists and re.match(r"\s*\([^()]*,", body)
        ):
            # Rows in brackets. numpy prints them without commas, and MATLAB joins them with ;.
            if "," in body and re.search(r"\]\s+\[", body):  # Julia's columns, or a lost comma
                raise self.unreadable(f"[{body}]")
            body = re.sub(r"\]\s+(?=\[)", "],", body)
            rows = [self.value(row) for row in split_outside_brackets(body, ",;") if row.strip()]
            if any(isinstance(x, list) for row in rows if isinstance(row, list) for x in row):
                raise self.unreadable(f"[{body}]")
            return self._limited(rows)
        commas = self.lists and len(split_outside_brackets(body, ",")) > 1
        lines = split_outside_brackets(body, ";" if self.lists else ";\n")
        rows = []
        for line in self._limited([line for line in lines if line.strip()]):
            parts = [part.strip() for part in split_outside_brackets(line, ",") if part.strip()]
            row = parts if commas else [cell for part in parts for _, cell in cells(part)]
            rows.append([self._entry(cell) for cell in self._limited(row)])
        return rows[0] if len(rows) == 1 else rows

    def _entry(self, text: str) -> str:
        """An entry's text, with any entries of other arrays written in."""

        def written_in(match: re.Match[str]) -> str:
            if not self._is_array(match[1]):
                return match[0]
            if isinstance(part := self._part(match[1], match[2]), list):
                raise self.unreadable(text)
            return f"({part})"

        if self.python and "//" in text:
            raise InputError(
                f"{self.origin}: in Python, {quoted(text)} rounds down. Write it with /."
            )
        if len(text) > MAX_LENGTH or len(whole := _INDEXED.sub(written_in, text)) > MAX_LENGTH:
            raise self.unreadable(text)
        return whole

    def _scaled(self, text: str) -> Parsed:
        """An array times a factor, as in [1 2 2 1]/6, or else an entry."""
        factors = split_outside_brackets(text, "*/")
        arrays = [each for each in factors if self._holds_array(each)]
        if not arrays:
            return self._entry(text)
        array = arrays[0].strip().removesuffix(".")
        before, _, after = text.partition(array)
        is_sum = re.search(
            r"[\w)]\s*(?<![0-9][eE])[-+]", re.sub(r"\(.*\)", "x", f"{before}x{after}")
        )
        is_factor = array != text and array in text and before.strip()[-1:] != "/"
        if len(arrays) > 1 or is_sum or not is_factor:
            raise self.unreadable(text)
        pattern = "({})".join(
            part.replace("{", "{{").replace("}", "}}") for part in (before, after)
        )
        scaled = _mapped(self.value(array), pattern)
        if len(str(scaled)) > MAX_LENGTH * MAX_STAGES**2:
            raise self.unreadable(text)
        return scaled

    def _holds_array(self, text: str) -> bool:
        entries = _INDEXED.sub(lambda match: "" if self._is_array(match[1]) else match[0], text)
        return "[" in entries or self._is_array(text.strip().removesuffix("."))

    def _zeros(self, arguments: str) -> list[Parsed]:
        words = [word for word in re.findall(r"[\w.=]+", arguments) if "=" not in word]
        sizes = [self.variables.get(word, word) for word in words]
        sizes = [size for size in sizes if size not in ("T", "Float64", "float", "BigFloat")]
        if len(sizes) not in (1, 2) or not all(re.fullmatch("[0-9]{1,9}", str(x)) for x in sizes):
            raise self.unreadable(f"zeros({arguments})")
        if max(map(int, sizes)) > MAX_STAGES:
            raise too_many_stages(self.origin)
        row = ["0"] * int(sizes[-1])
        return row if len(sizes) == 1 else [list(row) for _ in range(int(sizes[0]))]

    def _path(self, name: str, indices: str) -> list[int]:
        """Where an index such as (2,1), [1][0] or (end,:) leads in a variable's nested lists."""
        words = re.findall(r"[^][(),\s]+", indices)
        array = self.variables[name]
        is_flat = not any(isinstance(each, list) for each in array)
        if len(words) == 2 and is_flat and words[0] == "1":
            del words[0]
        elif len(words) == 2 and is_flat and indices[0] == "(" and not any(x != "0" for x in array):
            array = self.variables[name] = [list(array) for _ in array]  # zeros(3) is square
        elif len(words) == 1 and not is_flat and not self.lists:  # a row or a column
            words = (
                ["1", *words] if len(array) == 1 else [*words, "1" if len(array[0]) == 1 else ""]
            )
        path = []
        for word in words[:-1] if words[1:] == [":"] else words:
            word = str(self.variables.get(word, word))
            if not isinstance(array, list) or not re.fullmatch(r"-?[0-9]{1,3}|end", word):
                raise self.unreadable(name + indices)
            index = len(array) - 1 if word == "end" else int(word) - self.first_index
            if not (0 if self.first_index else -len(array)) <= index < len(array):
                raise InputError(f"{self.origin}: {name}{indices} lies outside {name}. Correct it.")
            path.append(index)
            array = array[index]
        if len(path) not in (1, 2):
            raise self.unreadable(name + indices)
        return path

    def _part(self, name: str, indices: str) -> Parsed:
        path, part = self._path(name, indices), self.variables[name]
        for index in path:
            part = part[index]
        return _mapped(part, "{}")

    def _transposed(self, value: Parsed) -> Parsed:
        if not isinstance(value, list) or not all(isinstance(row, list) for row in value):
            return value
        if len({len(row) for row in value}) > 1:
            raise InputError(f"{self.origin}: a transposed array has short rows. Fill them up.")
        return [list(column) for column in zip(*value, strict=True)]

    def _limited(self, items: list[Parsed]) -> list[Parsed]:
        if len(items) > MAX_STAGES:
            raise too_many_stages(self.origin)
        return items


def _mapped(value: Parsed, pattern: str) -> Parsed:
    """A copy with each entry put into the pattern."""
    return (
        [_mapped(x, pattern) for x in value] if isinstance(value, list) else pattern.format(value)
    )


def _is_enclosed(text: str) -> bool:
    """Whether the first bracket closes at the very end."""
    depth = 0
    for mark in re.finditer(r"[][()]", text):
        depth += 1 if mark[0] in "([" else -1
        if depth == 0:
            return mark.end() == len(text)
    return False
