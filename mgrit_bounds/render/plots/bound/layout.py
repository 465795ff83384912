"""Panels in a grid, with their titles, legends and colour bar."""

import math
import textwrap
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from mgrit_bounds.errors import InputError
from mgrit_bounds.render.plots.bound.plane import colour_bar
from mgrit_bounds.render.plots.bound.view import Panel, Strip, View, k_name
from mgrit_bounds.render.plots.style import GRID, add_grid, literal, new_figure
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.pairs import coarse_label

MAX_PANELS = 60
_FEW = 3
"""So many panels stand side by side at full size."""
_MOST_SCHEMES = 10
"""So many schemes can share a panel."""

# The size of one panel, in inches
_FULL, _SMALL, _SHARED = (5.5, 4.0), (3.6, 3.0), (2.2, 1.7)
_LETTERS_AN_INCH = 12
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": False}


def lay_out(result: BoundResult, view: View) -> Figure:
    """A few large panels in a row, or many small ones in a grid."""
    panels = _panels(result, view)
    few = len(panels) <= _FEW
    shared = view.same_axes and not few
    strip = view.above if few and view.above and view.above.suits(panels[0]) else None
    width, height = _FULL if few else _SHARED if shared else _SMALL
    height += strip.inches if strip else 0
    if view.own_legends:
        height += 0.1 * min(max(len(panel.indices) for panel in panels), 12) + 0.2
    columns = len(panels) if few else _columns(panels)
    figure, grid = new_figure(-(-len(panels) // columns), columns, (width, height), not shared)
    while len(grid) > len(panels):
        grid.pop().remove()

    coloured = None
    for axes, panel in zip(grid, panels, strict=True):
        coloured = view.draw(axes, panel)
        rise = _add_strip(axes, panel, strip) if strip else 0
        title = _title(panel, view, round(width * _LETTERS_AN_INCH))
        axes.set_title(title, fontsize=10 if few else 9, y=1, pad=4 + 72 * rise)
    if coloured is not None:
        colour_bar(figure, grid, coloured)
    if shared:
        _share_axes(figure, grid, columns)
        _set_margins(figure, grid, columns)
    if view.own_legends or len(grid) == 1:
        for axes in grid:
            _legend_below(axes, 2 if view.own_legends or coloured else 4)
    else:
        _one_legend(figure, grid, shared)
    return figure


def _panels(result: BoundResult, view: View) -> list[Panel]:
    """A panel for each row or for each scheme and relaxation. Lone curves share their panel."""
    rows, indices = result.rows, range(len(result.rows))
    groups = list(grouped(indices, lambda i: (rows[i]["fine"], rows[i]["relax"])).values())
    if view.one_row:
        groups = [[index] for index in indices]
    elif len(groups) == len(rows) and len({row["fine"] for row in rows}) <= _MOST_SCHEMES:
        groups = list(grouped(indices, lambda i: rows[i]["relax"]).values())
    if len(groups) > MAX_PANELS:
        raise InputError(
            f"--plot: that makes {len(groups)} panels, and {MAX_PANELS} is the limit. "
            "Give fewer schemes or values of -k."
        )
    return [Panel(result, group) for group in groups]


def _columns(panels: list[Panel]) -> int:
    """A grid a little wider than tall, in which each column keeps to one relaxation."""
    relaxations = len({panel.rows[0]["relax"] for panel in panels})
    unit = relaxations if relaxations <= _FEW else 1
    return unit * max(round(math.sqrt(1.4 * len(panels)) / unit), 1)


def _add_strip(axes: Axes, panel: Panel, strip: Strip) -> float:
    """Draw the strip as a part of the panel, and return the inches that it rises above it."""
    gap = 0.12 if strip.same_x else 0.6
    inches = axes.figure.dpi_scale_trans + ScaledTranslation(0, 1, axes.transAxes)  # type: ignore[arg-type]
    upper = axes.inset_axes(
        (0, gap, 1, strip.inches - gap),
        transform=blended_transform_factory(axes.transAxes, inches),
        sharex=axes if strip.same_x else None,
    )
    add_grid(upper)
    strip.draw(upper, panel)
    upper.tick_params(which="both", labelbottom=not strip.same_x)
    return strip.inches


def _title(panel: Panel, view: View, letters: int) -> str:
    """What the rows of a panel share, and its legend does not say."""
    rows = panel.rows
    row, words = rows[0], []
    one_scheme = len({each["fine"] for each in rows}) == 1
    if all(each["fine"] == coarse_label(each) for each in rows):
        words += [row["fine"]] * one_scheme
    elif one_scheme:
        words.append(f"{row['fine']} under {coarse_label(row)}")
    elif len(set(map(coarse_label, rows))) == 1:
        words.append(f"coarse {coarse_label(row)}")
    words.append(row["relax"])
    if len({k_name(each["factors"]) for each in rows}) == 1 and (view.one_row or rows[1:]):
        words.append(k_name(row["factors"]))
    if row["nt"] and len({each["nt"] for each in rows}) == 1:
        words.append(f"nt = {row['nt']}")
    if row["levels"] > 2 and len({each["levels"] for each in rows}) == 1:
        words.append(f"{row['levels']} levels")
    if any(each["levels"] > 2 for each in rows):
        words.append(f"{row['cycle']}-cycle")
    # No line breaks inside "k = 4".
    title = textwrap.fill(", ".join(words).replace(" = ", "\0=\0"), letters, break_on_hyphens=False)
    lines = [literal(line.replace("\0", " ")) for line in title.splitlines()]
    if any(each["verdict"] == "unknown" for each in rows):
        lines.append("verdict unknown")
    return "\n".join(lines)


def _share_axes(figure: Figure, grid: list[Axes], columns: int) -> None:
    """One logarithmic range for all, with ticks only at the edges: they are slow to draw."""
    for name in ("x", "y"):
        ends = [end for axes in grid for end in getattr(axes, f"get_{name}lim")()]
        for axes in grid:
            getattr(axes, f"set_{name}lim")(min(ends), max(ends))
    ticks = [_few_ticks(*limits) for limits in (grid[0].get_xlim(), grid[0].get_ylim())]
    across, up = grid[0].get_xlabel(), grid[0].get_ylabel()
    for place, axes in enumerate(grid):
        lowest, first = place >= len(grid) - columns, place % columns == 0
        axes.set(xlabel=across * lowest, ylabel="")
        axes.grid(False)
        axes.vlines(ticks[0], *axes.get_ylim(), zorder=0, **GRID)
        axes.hlines(ticks[1], *axes.get_xlim(), zorder=0, **GRID)
        for axis, places, shown in zip(
            (axes.xaxis, axes.yaxis), ticks, (lowest, first), strict=True
        ):
            axis.set(major_locator=FixedLocator(places), minor_locator=NullLocator(), visible=shown)
            axis.set_tick_params(labelsize=8)
        for text in axes.texts:
            text.set_fontsize(8)
    figure.supylabel(up, x=0.005, fontsize=10)


def _few_ticks(low: float, high: float) -> list[float]:
    """Up to four powers of ten, with 1 among them if it is in range; or else the two ends."""
    exponents = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    stride = -(-len(exponents) // 4) or 1
    ticks = [10.0**exponent for exponent in exponents if exponent % stride == 0]
    return ticks if ticks[1:] else [low, high]


def _set_margins(figure: Figure, grid: list[Axes], columns: int) -> None:
    """Room for the titles, the outer labels and the legend, in inches."""
    title = 0.1 + 0.15 * max(axes.get_title().count("\n") + 1 for axes in grid)
    rows, (panel_width, panel_height) = -(-len(grid) // columns), _SHARED
    width, height = columns * panel_width + 0.8, rows * (panel_height + title) + 0.95
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=0.8 / width,
        right=1 - 0.15 / width,
        bottom=0.95 / height,
        top=1 - (title + 0.05) / height,
        wspace=0.08,
        hspace=(title + 0.05) / panel_height,
    )


def _legend_below(axes: Axes, columns: int) -> None:
    handles, labels = _entries([axes])
    if handles:
        below = axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans)
        place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        columns = min(columns, _fitting(labels, axes.figure.bbox.width / axes.figure.dpi))
        axes.legend(handles, labels, loc="upper center", ncols=columns, **place, **_LEGEND)


def _one_legend(figure: Figure, grid: list[Axes], fixed: bool) -> None:
    handles, labels = _entries(grid)
    if handles:
        columns = _fitting(labels, figure.get_figwidth())
        place: Any = "lower center" if fixed else "outside lower center"
        figure.legend(handles, labels, loc=place, ncols=columns, **_LEGEND)


def _entries(grid: list[Axes]) -> tuple[list[Artist], list[str]]:
    """Each label once, with one of its lines."""
    found: dict[str, Artist] = {}
    for axes in grid:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            found.setdefault(label, handle)
    return list(found.values()), list(found)


def _fitting(labels: list[str], inches: float) -> int:
    """How many columns of a legend fit into so many inches."""
    return max(int(inches / (0.55 + 0.06 * max(map(len, labels)))), 1)
