"""The residuals of each run under the envelope ‖Eʲ‖, one panel a relaxation."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.render.plots.style import GUIDE, line_style, literal, new_figure
from mgrit_bounds.studies.verify.result import VerifyResult, label

_RANGE = 1e100  # a logarithmic axis cannot span much more
_MOST_RUNS = 14
_MOST_PANELS = 3


def draw(result: VerifyResult) -> Figure:
    relaxations = list(dict.fromkeys(row["relax"] for row in result.rows))
    columns = min(len(relaxations), _MOST_PANELS)
    figure, panels = new_figure(math.ceil(len(relaxations) / columns), columns, (5.5, 4.5))
    for axes, relax in zip(panels, relaxations, strict=False):
        runs = [index for index, row in enumerate(result.rows) if row["relax"] == relax]
        _draw_runs(axes, result, runs[:: math.ceil(len(runs) / _MOST_RUNS)])
        axes.set(title=f"{relax}-relaxation", ylabel=f"relative residual, {result.norm}")
    for axes in panels[len(relaxations) :]:
        axes.remove()
    figure.suptitle(literal(result.title), wrap=True)
    return figure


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
    axes.plot([], [], "--", color=GUIDE, linewidth=1, label=r"envelope $\Vert E^j \Vert$")
    axes.axhline(tol, color=GUIDE, linewidth=0.8, linestyle=":", label="tolerance")
    axes.set(xlabel="iteration", yscale="log", ylim=(tol / 300, 30 * highest))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize="small")
