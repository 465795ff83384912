"""The residuals of each run under the envelope ‖Eʲ‖, one panel a relaxation.

A list of levels adds the factor against the number of levels, above the residuals.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.method import shortest_k
from mgrit_bounds.render.plots.bound.view import mark_one, names, styles
from mgrit_bounds.render.plots.style import GUIDE, line_style, literal, log_scale, new_figure
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.verify.result import VerifyResult, label
from mgrit_bounds.studies.verify.rows import VerifyRow

_RANGE = 1e100  # a logarithmic axis cannot span much more
_MOST_RUNS = 14
_MOST_PANELS = 3
_LEGEND_INSIDE = 4


def draw(result: VerifyResult) -> Figure:
    relaxations = list(dict.fromkeys(row["relax"] for row in result.rows))
    columns = min(len(relaxations), _MOST_PANELS)
    rows = math.ceil(len(relaxations) / columns)
    by_levels = len(_level_curves(result.rows)) < len(result.rows)
    figure, panels = new_figure(rows * (1 + by_levels), columns, (5.5, 4.5))
    if by_levels:
        for axes, relax in zip(panels, relaxations, strict=False):
            _against_levels(axes, [row for row in result.rows if row["relax"] == relax])
        for axes in panels[len(relaxations) : rows * columns]:
            axes.remove()
        panels = panels[rows * columns :]
    for axes, relax in zip(panels, relaxations, strict=False):
        runs = [index for index, row in enumerate(result.rows) if row["relax"] == relax]
        _draw_runs(axes, result, runs[:: math.ceil(len(runs) / _MOST_RUNS)])
        axes.set(title=f"{relax}-relaxation", ylabel=f"relative residual, {result.norm}")
    for axes in panels[len(relaxations) :]:
        axes.remove()
    figure.suptitle(literal(result.title), wrap=True)
    return figure


def _level_curves(rows: Sequence[VerifyRow]) -> list[list[VerifyRow]]:
    """The groups of runs that differ only in their number of levels."""
    curves = grouped(rows, lambda row: (shortest_k(row["factors"]), row["relax"], row["nt"]))
    return [sorted(curve, key=lambda row: row["levels"]) for curve in curves.values()]


def _against_levels(axes: Axes, rows: Sequence[VerifyRow]) -> None:
    """The largest ratio under its bound, as in Figures 10 to 12 of Friedhoff and Southworth."""
    curves = _level_curves(rows)
    for curve, style in zip(curves, styles(names([curve[0] for curve in curves])), strict=True):
        levels = [row["levels"] for row in curve]
        observed = np.array([row["observed_max"] for row in curve], dtype=float)
        axes.plot(levels, observed, marker="o", **style)
        axes.plot(levels, [row["predicted"] for row in curve], "_:", color=style["color"])
    axes.plot([], [], "_:", color=GUIDE, label="predicted")
    if axes.dataLim.y1 > 0.5:
        mark_one(axes)
    if axes.dataLim.y1 > 5:
        log_scale(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = f"{rows[0]['relax']}-relaxation"
    axes.set(xlabel="levels", ylabel="largest ratio of successive residuals", title=title)
    axes.legend(fontsize="small")


def _draw_runs(axes: Axes, result: VerifyResult, runs: Sequence[int]) -> None:
    tol = max(result.rows[0]["tol"], 1 / _RANGE)
    highest = 1.0
    for index, run in enumerate(runs):
        row, colour = result.rows[run], line_style(index)["color"]
        span = len(row["theta"])
        passes, line = result.envelopes[run].curve(row["iterations"] // span)
        with np.errstate(all="ignore"):
            relative = np.array(row["residuals"]) / row["residuals"][0]
        relative = np.nan_to_num(relative, nan=1).clip(1 / _RANGE, _RANGE)
        highest = max(highest, relative.max(), min(line.max(), 1e3 * relative.max()))
        remark = {True: "", False: ", exceeded", None: ", not tested"}[row["agrees"]]
        text = f"{label(row, result.rows)}: predicted {row['predicted']:.3g}{remark}"
        axes.plot(relative, marker="os"[index // 7 % 2], markersize=3.5, color=colour, label=text)
        axes.plot(span * passes, line.clip(1 / _RANGE, _RANGE), "--", color=colour, linewidth=1)
    axes.plot(
        [], [], "--", color=GUIDE, linewidth=1, label=r"predicted line: envelope $\Vert E^j \Vert$"
    )
    axes.axhline(tol, color=GUIDE, linewidth=0.8, linestyle=":", label="tolerance")
    axes.set(xlabel="iteration", yscale="log", ylim=(tol / 300, 30 * highest))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(runs) <= _LEGEND_INSIDE:
        axes.legend(fontsize="small")
    else:
        axes.legend(
            fontsize=7, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False
        )
