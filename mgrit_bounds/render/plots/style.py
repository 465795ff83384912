"""The look that all plots share."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mgrit_bounds.render.cells import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette for colour-blind readers, without its pale yellow."""
COLOUR_MAP = "viridis"
GUIDE = "#666666"
_DASHES = ("-", "--", "-.", ":")


class _NotebookFigure(Figure):
    """A figure that shows itself in Jupyter without pyplot, and so without a GUI backend."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = (5.5, 4.0)
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row; `panel` is the size of one, in inches."""
    figure = _NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.grid(alpha=0.25, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes of the index-th curve; the dashes change when the colours run out."""
    lap, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[lap % len(_DASHES)]}


def literal(text: str) -> str:
    """A user's text as a label that matplotlib does not read as mathematics."""
    return printable(text).replace("$", r"\$").lstrip("_")
