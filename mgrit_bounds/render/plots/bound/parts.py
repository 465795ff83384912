"""A panel with φ over the plane of the implicit and the explicit |hλ|."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection

from mgrit_bounds.arrays import Array
from mgrit_bounds.render.plots.bound.plane import MAX_DOTS, colour_scale
from mgrit_bounds.render.plots.bound.view import Panel, View, state_bound
from mgrit_bounds.render.plots.style import COLOURS
from mgrit_bounds.theory.predictor import has_formula
from mgrit_bounds.theory.propagators.split import SplitModes


def _contours(axes: Axes, panel: Panel) -> ScalarMappable:
    """Contours where each part keeps to one ray. Otherwise the modes are coloured by their φ."""
    ((row, predictor, _),) = panel.curves()
    parts, k = panel.result.spectrum.split_outline(), predictor.pair.k
    stride = parts.implicit.size // MAX_DOTS + 1
    z = SplitModes.of(parts.implicit[::stride], parts.explicit[::stride])
    dots = np.abs(z.implicit), np.abs(z.explicit)
    if parts.rays:
        first, second = parts.rays
        directions = first.direction, second.direction
        right, top = first.zmax if first.zmax < math.inf else 100 * max(first.zmin, 1), second.zmax
    else:
        directions = _direction(z.implicit), _direction(z.explicit)
        right, top = dots[0].max(), dots[1].max()
    right, top = right or 1.0, top or 1 / k
    limit = row.get("explicit_limit") or 0.0
    height = 1.3 * max(top, limit if limit < 4 * top else 0)
    unit = 10.0 ** math.floor(math.log10(min(0.1 / k, right / 10)))
    axes.set_xscale("symlog", linthresh=unit, linscale=0.5)

    drawn: Collection
    if all(directions):
        count = 241 if has_formula(predictor.setup) else 41
        x = unit * np.sinh(np.linspace(0, math.asinh(1.5 * right / unit), count))
        y = np.linspace(0, height, count)
        sides = {directions[1], directions[1].conjugate() if directions[0].imag else directions[1]}
        planes = [SplitModes.of(x * directions[0], y[:, None] * side) for side in sides]
        values = np.max([predictor.sketch(plane, 2) for plane in planes], axis=0)
        values[0, 0] = values[1, 0]  # φ has no limit at the origin
        scale = colour_scale()
        drawn = axes.contourf(x, y, values, scale["norm"].boundaries, extend="max", **scale)
        size = np.max([np.abs(predictor.pair.modes(plane).coarse) for plane in planes], axis=0)
        if size.max() > 1.001:
            axes.contour(x, y, np.minimum(size, 2), [1 + 1e-9], colors="black", linestyles=":")
            axes.plot([], [], ":", color="black", label="coarse stability boundary")
        if z.size:
            axes.plot(*dots, ".", color=COLOURS[1], mec="white", mew=0.3, label=parts.label)
    else:
        colours = predictor.sketch(z, 2)
        order = np.argsort(colours)
        drawn = axes.scatter(
            dots[0][order], dots[1][order], 18, colours[order], label=parts.label, **colour_scale()
        )
        drawn.set(edgecolor="#666666", linewidth=0.2, rasterized=z.size > 1000)

    if parts.rays:
        left, end = first.zmin, min(first.zmax, 2 * right)
        axes.plot([left, left, end, end], [0, top, top, 0], color=COLOURS[1], label=parts.label)
    if 0 < limit < height:
        axes.axhline(limit, color="black", linestyle="--", linewidth=1, label="explicit limit")
    if row["argmax"] is not None and row["argmax"] <= 1.5 * right:
        place = row["argmax"], row["explicit_argmax"]
        axes.plot(*place, "*", color="white", mec="black", ms=13, label="worst", clip_on=False)
    axes.set(xlim=(0, 1.5 * right), ylim=(0, height))
    axes.set(xlabel="implicit |hλ|", ylabel="explicit |hλ|")
    axes.grid(False)
    state_bound(axes, row)
    return drawn


def _direction(z: Array) -> complex:
    """The unit number of the one ray that holds all z or their conjugates; 0 if there is none."""
    units = z[z != 0] / np.abs(z[z != 0])
    units = units.real + 1j * np.abs(units.imag)
    if not units.size:
        return 1.0
    return complex(units[0]) if np.abs(units - units[0]).max() < 1e-6 else 0.0


CONTOURS = View(lambda result: result.spectrum.is_split, _contours, one_row=True)
