"""A log's residuals under their envelope, and their ratios under the bound; one row a run."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.arrays import Real
from mgrit_bounds.render.plots.style import COLOURS, GUIDE, literal, new_figure
from mgrit_bounds.studies.diagnose.history import all_ratios
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.diagnose.result import DiagnoseResult, DiagnoseRow, computed_envelope

_RANGE = 1e100  # a logarithmic axis cannot span much more
_MOST_RUNS = 4
_MOST_MARKERS = 100


def draw(result: DiagnoseResult) -> Figure:
    shown = range(len(result.rows))[-_MOST_RUNS:]
    figure, panels = new_figure(len(shown), 2, (5.5, 4.0))
    for index, left, right in zip(shown, panels[::2], panels[1::2], strict=True):
        row, run = result.rows[index], result.runs[index]
        _draw_residuals(left, row, run)
        _draw_ratios(right, row, run)
        right.sharex(left)
        left.set_title(result.title(index), fontsize="medium", wrap=True)
        right.set_title(row["diagnosis"].replace("-", " "), fontsize="medium")
        for axes in (left, right):
            axes.set_xlabel("iteration")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.legend(fontsize="small")
    first, left_out = result.rows[0], len(result.rows) > len(shown)
    words = [f"fine {first['fine']}, coarse {first['coarse']}"] * bool(first["fine"])
    figure.suptitle(literal("; ".join(words + [f"the last {len(shown)} runs"] * left_out)))
    return figure


def _draw_residuals(axes: Axes, row: DiagnoseRow, run: LoggedRun) -> None:
    numbers, envelope, residuals = run.numbers, row["envelope"], _drawable(run.residuals)
    style = "o-" if len(numbers) <= _MOST_MARKERS else "-"
    axes.plot(numbers, residuals, style, markersize=4, color=COLOURS[0], label="the run")
    if envelope:
        drawn = computed_envelope(row)
        x, bounds = [numbers[i] for i in drawn], _drawable([envelope[i] for i in drawn])
        axes.plot(x, bounds, "--", color=COLOURS[1], label="envelope ‖Eʲ‖")
    for level, dashes, text in ((run.target, ":", "tolerance"), (row["stalled_at"], "-.", "stall")):
        if level and 1 / _RANGE < level < _RANGE:
            axes.axhline(level, color=GUIDE, linewidth=0.8, linestyle=dashes, label=text)
    span = axes.get_xaxis_transform()
    if lost := [n for n, size in zip(numbers, run.residuals, strict=True) if size >= _RANGE]:
        axes.plot(lost, [0.97] * len(lost), "^", color=COLOURS[0], transform=span, label="overflow")
    if refined := [numbers[i - 1] for i in run.refined if i]:
        axes.vlines(refined, 0, 1, COLOURS[2], linewidth=0.8, transform=span, label="refinement")
    axes.set(ylabel="residual", yscale="log" if np.isfinite(residuals).any() else "linear")


def _draw_ratios(axes: Axes, row: DiagnoseRow, run: LoggedRun) -> None:
    ratios = {i: ratio for i, ratio in all_ratios(run).items() if ratio < _RANGE}
    judged = set(row["ratios"])
    for kept, face, text in ((True, COLOURS[0], "the run"), (False, "none", "spoilt by noise")):
        points = [(run.numbers[i], r) for i, r in ratios.items() if (r in judged) == kept]
        if points or kept:
            x, y = np.reshape(points, (-1, 2)).T
            axes.plot(x, y, "o", markersize=4, color=COLOURS[0], markerfacecolor=face, label=text)
    if (bound := row["predicted"]) is not None:
        height = bound if bound < _RANGE else math.nan
        axes.axhline(height, color=COLOURS[1], linestyle="--", label=f"bound {bound:.4g}")
    axes.set(ylabel="ratio", ylim=(0, 1.08 * axes.get_ylim()[1]))


def _drawable(values: list[float]) -> Real:
    """Zero and overflow have no place on a logarithmic axis."""
    array = np.array(values, float)
    return np.where((array > 1 / _RANGE) & (array < _RANGE), array, np.nan)
