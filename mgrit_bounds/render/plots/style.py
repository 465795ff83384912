"""The look that all plots share."""

import io
import math
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from mgrit_bounds.render.cells import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette for colour-blind readers, without its pale yellow."""
COLOUR_MAP = "viridis"
GUIDE = "#666666"
GRID: dict[str, Any] = {"color": "#B0B0B0", "alpha": 0.25, "linewidth": 0.6}
_DASHES = ("-", "--", "-.", ":")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _NotebookFigure(Figure):
    """A figure that shows itself in Jupyter without pyplot, and so without a GUI backend."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = (5.5, 4.0), fitted: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row; `panel` is the size of one, in inches.

    Unless it is `fitted` to its labels, which doubles the time to draw it, the caller sets margins.
    """
    size = panel[0] * columns, panel[1] * rows
    figure = _NotebookFigure(figsize=size, layout="constrained" if fitted else None)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        add_grid(axes)
    return figure, panels


def add_grid(axes: Axes) -> None:
    """Faint lines behind the data."""
    axes.grid(**GRID)
    axes.set_axisbelow(True)


def log_scale(*axes: Axis) -> None:
    """Make the axes logarithmic, with labels in plain text: matplotlib typesets slowly."""
    for axis in axes:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_major_formatter(_tick_label)
        axis.set_minor_formatter(partial(_minor_label, axis))


def _tick_label(x: float, _: float = 0) -> str:
    if 1e-2 <= x < 1e3:
        return f"{x:g}"
    exponent = math.floor(math.log10(x) + 1e-9)
    return f"{x / 10.0**exponent:g}·".removeprefix("1·") + "10" + str(exponent).translate(_RAISED)


def _minor_label(axis: Axis, x: float, _: float) -> str:
    """Between the powers of ten: 2 and 5 on a short axis, and every tick on a very short one."""
    low, high = sorted(axis.get_view_interval())
    named = high < 4 * low or (high < 40 * low and f"{x:.0e}"[0] in "25")
    return _tick_label(x) if named else ""


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes of the index-th curve; the dashes change when the colours run out."""
    lap, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[lap % len(_DASHES)]}


def literal(text: str) -> str:
    """A user's text as a label that matplotlib does not read as mathematics."""
    return printable(text).replace("$", r"\$").lstrip("_")
