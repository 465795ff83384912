"""Results as aligned text, within the width of a terminal."""

import io
import textwrap
from collections.abc import Iterator

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mgrit_bounds.render.cells import cell, numeric_columns, printable
from mgrit_bounds.render.spelling import in_ascii
from mgrit_bounds.studies.result import Result, Table

WIDTH = 80
_GAP = 2
_WRAPPED_TEXT = 24


def as_text(result: Result, width: int = WIDTH, unicode: bool = True, styled: bool = False) -> str:
    """Tables, then notes. No number is ever cut: a table that is too wide continues below."""
    spell = printable if unicode else in_ascii
    blocks = []
    for table in result.tables():
        title = [textwrap.fill(spell(table.title), width)] if table.title else []
        blocks += title + list(_parts(table, width, unicode, styled))
    notes = [
        textwrap.fill(spell(note), width, subsequent_indent="  ", break_on_hyphens=False)
        for note in result.notes
    ]
    return "\n\n".join(blocks + (["\n".join(notes)] if notes else [])) + "\n"


def _parts(table: Table, width: int, unicode: bool, styled: bool) -> Iterator[str]:
    spell = printable if unicode else in_ascii
    headings = [spell(cell(column.heading)) for column in table.columns]
    cells = [[spell(cell(row.get(c.key), c.digits)) for row in table.rows] for c in table.columns]
    numeric = numeric_columns(table)
    natural = [max(map(cell_len, [h, *column])) for h, column in zip(headings, cells, strict=True)]
    least = [
        max(1, *map(cell_len, ["", *h.split()]), *(min(cell_len(c), _WRAPPED_TEXT) for c in column))
        for h, column in zip(headings, cells, strict=True)
    ]
    for part in _groups(least, table.stub, width):
        spare = width + _GAP - sum(least[j] + _GAP for j in part)
        grid = rich.table.Table(
            box=rich.box.SIMPLE_HEAD,
            show_header=any(headings),
            show_edge=False,
            padding=(0, _GAP - 1, 0, 0),
            pad_edge=False,
        )
        widths = {}
        for j in sorted(part, key=lambda j: natural[j] - least[j]):
            widths[j] = least[j] + max(0, min(natural[j] - least[j], spare))
            spare -= widths[j] - least[j]
        for j in part:
            grid.add_column(
                Text(headings[j]),
                justify="right" if numeric[j] else "left",
                width=widths[j],
                overflow="fold",
            )
        for texts in zip(*(cells[j] for j in part), strict=True):
            grid.add_row(*map(Text, texts))
        text = _printed(grid, max(width, sum(widths.values()) + _GAP * len(part)), styled)
        yield text if unicode else text.replace("─", "-")


def _groups(widths: list[int], stub: int, width: int) -> Iterator[list[int]]:
    """The columns in runs that fit side by side, each led by the stub."""
    group = list(range(min(stub, len(widths))))
    for j in range(stub, len(widths)):
        if len(group) > stub and sum(widths[i] + _GAP for i in group) + widths[j] > width:
            yield group
            group = list(range(stub))
        group.append(j)
    yield group


def _printed(grid: rich.table.Table, width: int, styled: bool) -> str:
    text = io.StringIO()
    console = Console(
        file=text,
        width=width,
        height=25,
        force_jupyter=False,
        force_terminal=styled,
        color_system="standard" if styled else None,
        legacy_windows=False,
    )
    console.print(grid)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
