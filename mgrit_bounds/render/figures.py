"""From a result to its figure, and from a figure to a file."""

import io
import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from mgrit_bounds.errors import InputError
from mgrit_bounds.render.files import check_writable, write_whole
from mgrit_bounds.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = ("png", "svg", "pdf")


def check_plot_path(path: str | os.PathLike[str]) -> str:
    """The kind of image that the path asks for."""
    check_writable(path, "--plot")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError(f"--plot: {path} names no known image type. End it in .png, .svg or .pdf.")
    return kind


def plot(result: Result, path: str | os.PathLike[str] | None) -> "Figure":
    """Draw the result with its command's module in `plots`, and save it if there is a path."""
    kind = None if path is None else check_plot_path(path)
    figure: Figure = import_module(f"mgrit_bounds.render.plots.{result.command}").draw(result)
    if path is not None:
        image = io.BytesIO()
        if engine := figure.get_layout_engine():
            # Left to itself, matplotlib would draw the whole figure once more, just to lay it out.
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(image, format=kind, dpi=150)
        figure.set_layout_engine(engine)
        write_whole(path, image.getvalue(), "--plot")
    return figure
