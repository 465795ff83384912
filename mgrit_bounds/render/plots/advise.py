"""Speed-up against processors, for each set-up that `advise` shows."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from mgrit_bounds.method import written_factors
from mgrit_bounds.notes import counted
from mgrit_bounds.render.plots.style import GUIDE, line_style, literal, new_figure
from mgrit_bounds.studies.advise.result import AdviseResult
from mgrit_bounds.studies.advise.rows import AdviseRow

_CURVES = 7
_POINTS = 200
_NAME_LENGTH = 28


def draw(result: AdviseResult) -> Figure:
    """Each set-up stays as it is while the processors change, and levels off when it runs out."""
    figure, (axes,) = new_figure(panel=(7.5, 5.0))
    shown = result.best[:_CURVES]
    task = shown[0].candidate.task
    procs = task.machine.procs
    intervals = [-(-task.nt // rated.candidate.setup.method.k) for rated in shown]
    spread = np.geomspace(1, 4 * max(procs, *intervals), _POINTS).round().astype(int)
    counts = sorted({*spread.tolist(), *intervals, procs})
    for index, (rated, row) in enumerate(zip(shown, result.rows, strict=False)):
        speedups = [rated.on(count).speedup for count in counts]
        style = line_style(index)
        style |= {"linewidth": 1.2, "zorder": 2} if index else {"linewidth": 2.4, "zorder": 3}
        axes.plot(counts, speedups, drawstyle="steps-post", label=_label(row), **style)
    axes.axhline(1, color=GUIDE, linestyle="--", linewidth=1, label="sequential stepping")
    axes.axvline(procs, color=GUIDE, linestyle=":", label=counted(procs, "processor"))
    axes.set(xscale="log", yscale="log")
    axes.set_xlabel("processors in time")
    axes.set_ylabel("estimated speed-up over sequential stepping")
    axes.set_title(f"{_short(task.fine.name)}, {counted(task.nt, 'step')}, tolerance {task.tol:g}")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=30))
    axes.yaxis.set_minor_formatter(NullFormatter())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.legend(fontsize="small", loc="lower right")
    return figure


def _label(row: AdviseRow) -> str:
    cycle = f", {row['cycle']}-cycle" if row["levels"] > 2 else ""
    k = written_factors(row["factors"])
    levels = f"{row['levels']} levels{cycle}" + " (convergence unknown)" * (
        row["verdict"] == "unknown"
    )
    return f"{_short(row['coarse'])}, k = {k}, {row['relax']}, {levels}"


def _short(name: str) -> str:
    return literal(name if len(name) <= _NAME_LENGTH else f"…{name[-_NAME_LENGTH:]}")
