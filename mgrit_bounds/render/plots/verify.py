"""The residuals of each run under its predicted line, one panel a relaxation."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.render.plots.style import GUIDE, line_style, literal, new_figure
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.studies.verify.result import VerifyResult, label

_RANGE = 1e100  # a logarithmic axis cannot span much more
_MOST_RUNS = 14
_MOST_PANELS = 3


def draw(result: VerifyResult) -> Figure:
    relaxations = list(dict.fromkeys(row["relax"] for row in result.rows))
    columns = min(len(relaxations), _MOST_PANELS)
    figure, panels = new_figure(math.ceil(len(relaxations) / columns), columns, (5.5, 4.5))
    for axes, relax in zip(panels, relaxations, strict=False):
        rows = [row for row in result.rows if row["relax"] == relax]
        _draw_runs(axes, rows[:: math.ceil(len(rows) / _MOST_RUNS)], result.rows)
        axes.set(title=f"{relax}-relaxation", ylabel=f"relative residual, {result.norm}")
    for axes in panels[len(relaxations) :]:
        axes.remove()
    figure.suptitle(literal(result.title), wrap=True)
    return figure


def _draw_runs(axes: Axes, rows: Sequence[AnyRow], all_rows: Sequence[AnyRow]) -> None:
    tol = max(rows[0]["tol"], 1 / _RANGE)
    highest = 1.0
    for index, row in enumerate(rows):
        colour = line_style(index)["color"]
        span = len(row["theta"])
        with np.errstate(all="ignore"):
            relative = np.array(row["residuals"]) / row["residuals"][0]
            passes = np.arange(row["iterations"] // span + 1)
            line = np.float64(row["predicted"]) ** passes
        relative = np.nan_to_num(relative, nan=1).clip(1 / _RANGE, _RANGE)
        highest = max(highest, relative.max())
        remark = {True: "", False: ", exceeded", None: ", not tested"}[row["agrees"]]
        text = f"{label(row, all_rows)}: predicted {row['predicted']:.3g}{remark}"
        axes.plot(relative, marker="os"[index // 7 % 2], markersize=3.5, color=colour, label=text)
        axes.plot(span * passes, line.clip(1 / _RANGE, _RANGE), "--", color=colour, linewidth=1)
    axes.plot([], [], "--", color=GUIDE, linewidth=1, label="predicted line")
    axes.axhline(tol, color=GUIDE, linewidth=0.8, linestyle=":", label="tolerance")
    axes.set(xlabel="iteration", yscale="log", ylim=(tol / 300, 30 * highest))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize="small")
