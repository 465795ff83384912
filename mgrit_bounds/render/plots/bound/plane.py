"""A panel with the contours of φ over the complex plane, and the spectrum on top."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.render.plots.bound.view import FACTOR, Panel, View, state_bound
from mgrit_bounds.render.plots.style import COLOUR_MAP, COLOURS
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.theory.predictor import Predictor, has_formula

_LEVELS = (0, 0.001, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.75, 1)
_DIVERGENT = "#E4E4E4"
MAX_DOTS = 20_000
_WIDE = 300
"""A spectrum this many times wider than the hump near 1/k gets logarithmic axes."""


def _contours(axes: Axes, panel: Panel) -> ScalarMappable:
    """Contours up to φ = 1, grey beyond, and the stability boundary of each grid."""
    ((row, predictor, _),) = panel.curves()
    z = _spectrum(axes, panel.result, row)
    x, y = _lattice(axes, predictor, row, z)
    plane = x + 1j * y[:, None]
    upper = predictor.sketch(plane[y.size // 2 :], 2)  # φ is symmetric about the real axis
    values = np.vstack([upper[:0:-1], upper])
    filled = axes.contourf(x, y, values, _LEVELS, extend="max", zorder=0, **colour_scale())
    modes = predictor.pair.modes(plane)
    for factor, grid, style in ((modes.ideal, "fine", "--"), (modes.coarse, "coarse", ":")):
        size = np.minimum(np.nan_to_num(np.abs(factor), nan=2), 2)
        if size.min() < 1 < size.max():
            axes.contour(x, y, size, [1], colors="black", linestyles=style, linewidths=1.3)
            axes.plot([], [], style, color="black", label=f"{grid} stability boundary")
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel="Re hλ", ylabel="Im hλ")
    axes.grid(False)
    if z.size:
        state_bound(axes, row)
    return filled


def colour_scale() -> dict[str, Any]:
    """The keywords that colour φ up to 1, and leave it grey beyond."""
    colours = colormaps[COLOUR_MAP].with_extremes(over=_DIVERGENT)
    return {"cmap": colours, "norm": BoundaryNorm(_LEVELS, colours.N)}


def colour_bar(figure: Figure, panels: list[Axes], drawn: ScalarMappable) -> None:
    """The key to `colour_scale`."""
    name, slimness = f"{FACTOR} (grey: 1 or more)", 5 * figure.get_figheight()
    figure.colorbar(
        drawn, ax=panels, label=name, ticks=_LEVELS, format="%g", aspect=slimness, pad=0.02
    )


def _spectrum(axes: Axes, result: BoundResult, row: BoundRow) -> Complex:
    """Draw the spectrum, and return the points of it that the picture must hold."""
    outline = result.spectrum.outline()
    if outline is None:
        return np.zeros(0, complex)
    z = outline.z
    style: dict[str, Any] = {"color": COLOURS[1], "label": outline.label, "zorder": 2.5}
    if outline.style == "dots":
        dots = z[:: -(z.size // MAX_DOTS + 1)]
        rim = 0.4 if dots.size < 50 else 0
        style |= {"mec": "white", "mew": rim, "ms": 9 if rim else 5, "rasterized": dots.size > 1000}
        axes.plot(dots.real, dots.imag, ".", **style)
    else:
        axes.plot(z.real, z.imag, linewidth=3 if outline.style == "bar" else None, **style)
    if (worst := result.spectrum.place_of_worst(row)) is not None:
        axes.plot(
            worst.real, worst.imag, "*", color="white", mec="black", ms=13, label="worst", zorder=3
        )
    return z[np.isfinite(z) & outline.bounded]


def _lattice(axes: Axes, predictor: Predictor, row: BoundRow, z: Complex) -> tuple[Array, Array]:
    """Coordinates that hold the spectrum, or without one the features of both grids."""
    k = predictor.pair.k
    if z.any():
        width, height = 1.15 * max(z.real.max(), 0), 1.15 * np.abs(z.imag).max()
        width, height = max(width, height / 2, -z.real.min()), max(height, width / 4)
    else:
        marks = [x for x in (row["argmax"], row["threshold"]) if x and x < math.inf]
        marks += [onset] if (onset := row.get("fine_unstable_from")) else []
        width = 1.5 * max([8 / k, *marks])
        height = max(0.75 * width, min(width, 4))
    left = min(-0.2 * width, 1.15 * z.real.min(initial=0))
    count = 301 if has_formula(predictor.setup) else 61
    if width * k < _WIDE:
        return np.linspace(left, width, count), np.linspace(-height, height, count)
    unit = 10.0 ** math.floor(-math.log10(k))
    axes.set_xscale("symlog", linthresh=unit)
    axes.set_yscale("symlog", linthresh=unit)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
    left = min(-unit / 2, 1.15 * z.real.min(initial=0))
    x, y = (
        unit * np.sinh(np.linspace(math.asinh(low / unit), math.asinh(high / unit), count))
        for low, high in ((left, 1.5 * width), (-height, height))
    )
    return x, y


CONTOURS = View(lambda result: True, _contours, one_row=True)
