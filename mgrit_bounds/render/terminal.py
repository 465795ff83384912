"""Results as aligned text, within the width of a terminal."""

import textwrap
from collections.abc import Callable, Iterator
from itertools import zip_longest

from rich.cells import cell_len
from rich.style import Style

from mgrit_bounds.render.cells import (
    GAP,
    WARNING,
    WIDTH,
    cell,
    column_runs,
    numeric_columns,
    printable,
    split_notes,
)
from mgrit_bounds.render.spelling import in_ascii
from mgrit_bounds.studies.result import Result, Table

_WRAPPED_TEXT = 24
_LONGEST_WORD = 60


def as_text(
    result: Result,
    width: int = WIDTH,
    unicode: bool = True,
    styled: bool = False,
    *,
    explain: bool = False,
) -> str:
    """Tables, warnings, notes. No number is ever cut: a table that is too wide continues below."""
    if listing := result.listing:
        return listing.code
    spell = printable if unicode else in_ascii
    blocks = []
    for table in result.tables():
        blocks += [textwrap.fill(spell(table.title), width)] if table.title else []
        blocks += _parts(table, width, spell, "─" if unicode else "-", Style(bold=styled or None))

    def paragraph(text: str) -> str:
        return textwrap.fill(spell(text), width, subsequent_indent="  ", break_on_hyphens=False)

    label = Style(bold=True, color="yellow").render(WARNING) if styled else WARNING
    warnings, others = split_notes(result)
    blocks.append(
        "\n".join(paragraph(f"{WARNING} {w}").replace(WARNING, label, 1) for w in warnings)
    )
    shown: list[str] = [note for note in others if explain or note.kind != "explanation"]
    if len(shown) < len(others):
        shown.append(f"{result.gist} See --explain.")
    blocks.append("\n".join(map(paragraph, shown)))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _parts(
    table: Table, width: int, spell: Callable[[str], str], rule: str, emphasis: Style
) -> Iterator[str]:
    """The table in runs of columns. Rich's own layout takes longer than a long sweep to compute."""
    headings = [spell(cell(column.heading)) for column in table.columns]
    rows = [[spell(cell(row.get(c.key), c.digits)) for c in table.columns] for row in table.rows]
    columns = list(zip(headings, *rows, strict=True))
    natural = [max(map(cell_len, column)) for column in columns]
    least = [_least_width(heading, texts) for heading, *texts in columns]
    numeric = numeric_columns(table)
    for part in column_runs(least, table.stub, width):
        spare, widths = width + GAP - sum(least[j] + GAP for j in part), {}
        for j in sorted(part, key=lambda j: natural[j] - least[j]):
            widths[j] = least[j] + max(0, min(natural[j] - least[j], spare))
            spare -= widths[j] - least[j]
        layout = [(j, widths[j], numeric[j]) for j in part]
        lines: list[str] = []
        if any(headings):
            lines += map(emphasis.render, _lines(headings, layout, from_bottom=True))
            lines.append(rule * (sum(widths.values()) + GAP * (len(part) - 1)))
        yield "\n".join([*lines, *(line for row in rows for line in _lines(row, layout))])


def _least_width(heading: str, texts: list[str]) -> int:
    """Headings wrap at any space, long text wraps too, and words and numbers stay whole."""
    words = " ".join([heading, *set(texts)]).split()
    longest_word = min(max(map(cell_len, words), default=1), _LONGEST_WORD)
    return max(longest_word, min(max(map(cell_len, texts), default=0), _WRAPPED_TEXT))


def _lines(
    texts: list[str], layout: list[tuple[int, int, bool]], from_bottom: bool = False
) -> list[str]:
    """One row of the table, on as many lines as its longest cell needs."""
    order = -1 if from_bottom else 1
    wrapped = [_wrapped(texts[j], width)[::order] for j, width, _ in layout]
    lines = []
    for pieces in zip_longest(*wrapped, fillvalue=""):
        padded = []
        for piece, (_, width, flush_right) in zip(pieces, layout, strict=True):
            padding = " " * (width - cell_len(piece))
            padded.append(padding + piece if flush_right else piece + padding)
        lines.append((" " * GAP).join(padded).rstrip())
    return lines[::order]


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if cell_len(text) <= width else textwrap.wrap(text, width, break_on_hyphens=False)
