"""Results for documents: Markdown, LaTeX and HTML. Users' text stays text in each."""

import html
import re
from collections.abc import Callable
from dataclasses import replace

from mgrit_bounds.render.cells import (
    WARNING,
    cell,
    column_runs,
    is_number,
    numeric_columns,
    split_notes,
)
from mgrit_bounds.render.spelling import in_latex
from mgrit_bounds.studies.result import Formula, Result, Table

_LATEX_PARAGRAPH_CELL = 60
_LATEX_WIDTH = 100  # characters, about the width of a page


def as_markdown(result: Result) -> str:
    """Pipe tables, with the notes as a list."""
    blocks = []
    for table in result.tables():
        heading, *body = _grid(table, _markdown_cell)
        rule = ["---:" if numeric else ":---" for numeric in numeric_columns(table)]
        blocks += [f"**{_markdown_cell(table.title)}**"] if table.title else []
        blocks.append("\n".join(f"| {' | '.join(line)} |" for line in [heading, rule, *body]))
    if notes := _notes(result, _markdown_cell, f"**{WARNING}**"):
        blocks.append("\n".join(f"- {note}" for note in notes))
    return "\n\n".join(blocks) + "\n"


def as_latex(result: Result) -> str:
    """Tabulars to paste into a paper, with titles and notes as comments. They need no package."""
    lines = []
    for table in result.tables():
        widths = [max(map(len, column)) for column in zip(*_grid(table, cell), strict=True)]
        widths = [min(width, _LATEX_PARAGRAPH_CELL + 1) for width in widths]
        lines += [f"% {in_latex(table.title)}"] if table.title else []
        for run in column_runs(widths, table.stub, _LATEX_WIDTH):
            part = replace(table, columns=[table.columns[j] for j in run])
            lines += _tabular(part, [widths[j] > _LATEX_PARAGRAPH_CELL for j in run])
    lines += [f"% {note}" for note in _notes(result, in_latex, WARNING)]
    return "\n".join(lines).rstrip() + "\n"


def as_html(result: Result) -> str:
    """Tables for Jupyter, whose MathJax typesets the formulas."""
    parts = []
    for table in result.tables():
        heading, *body = _grid(table, _html_cell)
        sides = ["right" if numeric else "left" for numeric in numeric_columns(table)]
        parts += [f"<p><b>{_html_cell(table.title)}</b></p>"] if table.title else []
        parts += ["<table>"]
        parts += [f"<thead>{_html_row(heading, sides, 'th')}</thead>"] if any(heading) else []
        parts += ["<tbody>", *(_html_row(line, sides, "td") for line in body), "</tbody></table>"]
    if notes := _notes(result, _html_cell, f"<b>{WARNING}</b>"):
        parts += ["<ul>", *(f"<li>{note}</li>" for note in notes), "</ul>"]
    return "\n".join(parts) + "\n"


def _notes(result: Result, spell: Callable[[str], str], label: str) -> list[str]:
    warnings, others = split_notes(result)
    return [*(f"{label} {spell(note)}" for note in warnings), *map(spell, others)]


def _grid(table: Table, spell: Callable[[object, int], str]) -> list[list[str]]:
    headings = [spell(column.heading, column.digits) for column in table.columns]
    body = [[spell(row.get(c.key), c.digits) for c in table.columns] for row in table.rows]
    return [headings, *body]


def _tabular(table: Table, paragraphs: list[bool]) -> list[str]:
    heading, *body = (" & ".join(line) + r" \\" for line in _grid(table, _latex_cell))
    alignment = "".join(
        "r" if numeric else r"p{0.7\linewidth}" if paragraph else "l"
        for numeric, paragraph in zip(numeric_columns(table), paragraphs, strict=True)
    )
    if not any(column.heading for column in table.columns):
        # A list of formulas has only its title to say what they belong to.
        heading = rf"\multicolumn{{{len(paragraphs)}}}{{l}}{{{in_latex(table.title)}}} \\"
        heading = heading if table.title else ""
    head = [r"\hline", heading] if heading else []
    opening = rf"\begin{{tabular}}{{{alignment}}}"
    return [opening, *head, r"\hline", *body, r"\hline", r"\end{tabular}", r"\medskip", ""]


def _markdown_cell(value: object, digits: int = 4) -> str:
    # An underscore between letters or digits is never emphasis, so φ_F stays as it is.
    special = r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", html.escape(cell(value, digits), quote=False))


def _latex_cell(value: object, digits: int = 4) -> str:
    if isinstance(value, Formula):
        return "$" + value.latex.replace(r"\operatorname", r"\mathrm") + "$"
    text = cell(value, digits)
    if is_number(value) and not text.replace(".", "").isdigit():
        powers = re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text)
        return "$" + powers.replace("∞", r"\infty") + "$"
    return in_latex(text)


def _html_cell(value: object, digits: int = 4) -> str:
    if isinstance(value, Formula):
        return rf"\({html.escape(value.latex)}\)"
    text = html.escape(cell(value, digits))
    # MathJax pairs its delimiters within one element only.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", text)


def _html_row(texts: list[str], sides: list[str], tag: str) -> str:
    cells = (
        f'<{tag} style="text-align: {side}">{text}</{tag}>'
        for text, side in zip(texts, sides, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
