"""A tableau drawn in text: with bars, box characters or tabs, as a Markdown table or as CSV."""

import csv
import re

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.entries import MAX_STAGES
from mgrit_bounds.integrators.readers.latex import formula
from mgrit_bounds.integrators.readers.layout import Row, fields_of, stage_count
from mgrit_bounds.integrators.readers.notation import cells, definitions
from mgrit_bounds.integrators.readers.variables import Fields, too_many_stages

_BARS = str.maketrans(dict.fromkeys("│┃║¦∣｜", "|"))
_DASHES = r"\-=_–—―‾─━═"
_RULE = re.compile(rf"(?=.*[{_DASHES}]{{2}})[{_DASHES}\s+|:\u2500-\u257f]+")
_HEADING = re.compile(r"[\s|]*c(?:_?i)?\s*\|[\s|]*[Aa].*")
_STARTS_AS_NUMBER = re.compile(r"\s*[-–+(√]*\.?[0-9¼-¾⅐-⅞α-ω]")
_CSV_WEIGHTS = re.compile(r'"?b?"? *([,;]) *"?[^,;\s].*')
_REMARK = re.compile(r"(?<=\s)\([^()]*\b(?:order|embedd\w+)\b[^()]*\)\s*$")


def read(text: str, origin: str) -> list[Fields]:
    """Each block of rows is a tableau. Other lines may define parameters."""
    text = re.sub(r"\$([^$\n]*)\$", lambda match: formula(match[1]), text)  # in Markdown
    lines = [re.sub(r"[#%].*", "", line) for line in text.translate(_BARS).split("\n")]
    if any(re.search(r"=\s*(?:[\w.]+\(\s*)?\[|^\s*A\s*=", line) for line in lines):
        return []
    lines = [_REMARK.sub("", line) for line in _from_csv(lines)]
    barred = any("|" in line and not _RULE.fullmatch(line) for line in lines)
    blocks: list[list[tuple[str, bool]]] = [[]]
    prose, ruled = [], False
    for line in lines:
        if _RULE.fullmatch(line):
            ruled = True
        elif _HEADING.fullmatch(line) or not line.replace("|", "").strip():
            continue
        elif "=" not in line and ("|" in line or _is_numbers(line, barred)):
            if barred and "|" not in line:  # weights below the rule, or a first node alone
                line = "|" + line.removeprefix(" ") if ruled and blocks[-1] else f"{line}|"
            blocks[-1].append((line, ruled))
            ruled = False
        else:
            prose.append(line)
            blocks.append([])
    variables = definitions("\n".join(prose), origin)
    if max(map(len, blocks)) > 2 * MAX_STAGES:
        raise too_many_stages(origin)
    return [
        _tableau(block if barred else _with_bars(block), variables, origin)
        for block in blocks
        if len(block) > 1 and (barred or _has_weights(block))
    ]


def _from_csv(lines: list[str]) -> list[str]:
    """The lines with bars between their cells, if the last holds weights after an empty cell."""
    filled = [line for line in lines if line.strip(' ,;"') and "=" not in line]
    weights = _CSV_WEIGHTS.fullmatch(filled[-1]) if filled else None
    if weights is None or any("|" in line or len(line) > csv.field_size_limit() for line in lines):
        return lines

    def barred(line: str) -> str:
        row = next(csv.reader([line], delimiter=weights[1], skipinitialspace=True))
        if re.search(r"[^\W\d]{3}", line) and not any(row[1:]) and "sqrt" not in line:
            return row[0]  # a title
        return "|".join(re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in row)

    return [line if "=" in line else barred(line) for line in lines]


def _is_numbers(line: str, barred: bool) -> bool:
    """Whether a line without a bar is a row. Among rows with bars, it may also be a caption."""
    words = re.sub(r"sqrt", "", line)
    return bool(_STARTS_AS_NUMBER.match(line)) and not (barred and re.search("[A-Za-z]{3}", words))


def _has_weights(block: list[tuple[str, bool]]) -> bool:
    """Without bars, only a rule or an indented last line tells a tableau from a matrix."""
    return any(ruled for _, ruled in block[1:]) or _indent(block[-1][0]) > _indent(block[0][0]) + 1


def _indent(line: str) -> int:
    return len(line.expandtabs()) - len(line.expandtabs().lstrip())


def _with_bars(block: list[tuple[str, bool]]) -> list[tuple[str, bool]]:
    """The lines with a bar after the node. Weights are below a rule, or indented past the nodes."""
    barred, below = [], False
    for i, (line, ruled) in enumerate(block):
        below = below or (ruled and i > 0)
        start, node = cells(line)[0]
        is_weights = below or _indent(line) > _indent(block[0][0]) + len(cells(block[0][0])[0][1])
        end = 0 if is_weights else start + len(node)
        barred.append((f"{line[:end]}|{line[end:]}", ruled))
    return barred


def _tableau(
    block: list[tuple[str, bool]], variables: dict[str, str | InputError], origin: str
) -> Fields:
    lines = [line for line, _ in block]
    if all(line.lstrip().startswith("|") and line.count("|") > 1 for line in lines):  # a frame
        lines = [line.replace("|", " ", 1) for line in lines]
    rows, starts = [], []
    for line, (_, ruled) in zip(lines, block, strict=True):
        node, _, rest = line.partition("|")
        if "|" in rest.rstrip().removesuffix("|"):
            found = [(0, cell.strip()) for cell in rest.split("|")]
        elif rest.startswith("\t") and " " not in rest.strip() and "\t\t" in rest.rstrip():
            found = [(0, cell.strip()) for cell in rest[1:].split("\t")]
        else:
            rest = re.sub(r"[,;](?=\s|$)|(?<![0-9]),|,(?![0-9])|\|", " ", rest)
            found = cells((" " * (len(node) + 1) + rest).expandtabs())
        rows.append(Row(node.strip(), [cell for _, cell in found], ruled))
        starts.append([start for start, _ in found])
    if rows[1].ruled and len(rows) > 2 and rows[1].node:  # the rule below a Markdown heading
        rows[1] = rows[1]._replace(ruled=False)
    stages = stage_count(rows)
    # Rows that make a triangle leave no room for blanks.
    is_triangle = {len(row.cells) - i for i, row in enumerate(rows[:stages])} in ({0}, {1})
    if stages < len(rows) and not is_triangle:
        columns = list(zip(starts[stages], rows[stages].cells, strict=True))
        for i in range(stages):
            if not columns or columns[0][0] <= lines[i].expandtabs().index("|"):
                continue  # the weights do not line up with this row
            label = f"{origin}: row {i + 1} of A"
            rows[i] = rows[i]._replace(cells=_placed(rows[i].cells, starts[i], columns, label))
    return fields_of(rows, variables, origin)


def _placed(
    row: list[str], starts: list[int], columns: list[tuple[int, str]], label: str
) -> list[str]:
    """A short row's entries under their weights, if it leaves blanks where zeros belong."""
    has_zeros = any(re.fullmatch(r"0\.?0*", cell) for cell in row)
    if len(row) >= len(columns) or has_zeros or not any(starts):
        return row
    ends = [start + len(cell) for start, cell in zip(starts, row, strict=True)]
    spans = [(start, start + len(cell)) for start, cell in columns]
    gaps = [start - end for start, end in zip(starts, [spans[0][0], *ends], strict=False)]
    if not any(
        start > span[1] and gap > 1 for start, span, gap in zip(starts, spans, gaps, strict=False)
    ):
        return row
    placed = [""] * len(columns)
    for cell, start, end in zip(row, starts, ends, strict=True):
        above = [j for j, (left, right) in enumerate(spans) if start < right and left < end]
        if len(above) != 1 or placed[above[0]]:
            raise InputError(
                f"{label} has gaps, and its entries do not stand above their weights. "
                "Write its zeros out."
            )
        placed[above[0]] = cell
    return placed
