"""The coarse space-time grids over the wave speed, and the residual histories."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.arrays import Real
from mgrit_bounds.render.plots.style import COLOUR_MAP, GUIDE, line_style, new_figure
from mgrit_bounds.studies.coarsen.result import CoarsenResult, Mesh

_MOST_MESHES = 8
_MOST_RUNS = 9
_PREDICTED_ITERATIONS = 30
_CEILING = 1e100  # a logarithmic axis cannot span much more


def draw(result: CoarsenResult) -> Figure:
    coarsened = [mesh for mesh in result.meshes if result.rows[mesh.row]["coarsening"] != "none"]
    first_levels = sorted(coarsened or result.meshes[:1], key=lambda mesh: mesh.level)
    meshes = sorted(first_levels[:_MOST_MESHES], key=lambda mesh: mesh.row)
    count = len(meshes) + 1
    columns = count if count <= 3 else 2 if count == 4 else 3
    figure, panels = new_figure(math.ceil(count / columns), columns, (5.0, 4.0))
    if result.wave_speed is not None:
        for axes, mesh in zip(panels, meshes, strict=False):
            image = _draw_mesh(axes, result, mesh, result.wave_speed)
            symbol = "u" if result.problem.speed is None else "a"
            figure.colorbar(image, ax=axes, label=f"wave speed |{symbol}|")
    _draw_residuals(panels[count - 1], result)
    for axes in panels[count:]:
        axes.remove()
    figure.suptitle(result.tables()[0].title, wrap=True)
    return figure


def _draw_mesh(axes: Axes, result: CoarsenResult, mesh: Mesh, speed: Real) -> AxesImage:
    problem, row = result.problem, result.rows[mesh.row]
    extent = (*problem.domain, 0, problem.t_final)
    image = axes.imshow(
        abs(speed), COLOUR_MAP, origin="lower", extent=extent, aspect="auto", vmin=0, alpha=0.6
    )
    width = min(100 / problem.nx, 1)
    axes.scatter(mesh.x, mesh.t, 9, "black", marker="|", linewidths=width, rasterized=True)
    cells = (row["cells_per_level"] or [])[mesh.level]  # a row with a mesh has had its run
    title = f"{result.label(row)}: points of level {mesh.level}, {cells} of {problem.nx}"
    axes.set(xlabel="x", ylabel="t", xlim=extent[:2], ylim=extent[2:])
    axes.set_title(title, fontsize="medium")
    axes.grid(False)
    return image


def _draw_residuals(axes: Axes, result: CoarsenResult) -> None:
    ran = result.rows[0]["iterations"] is not None
    for index, row in enumerate(result.rows[:_MOST_RUNS]):
        label, style = result.label(row), line_style(index)
        residuals = [r for r in row["residuals"] or () if 0 < r < _CEILING]
        if ran:
            outcome = "" if row["converged"] else f" ({row['outcome']})"
            steps = np.arange(1, len(residuals) + 1)
            axes.plot(steps, residuals, marker=".", label=label + outcome, **style)
        if row["predicted"] is not None and row["predicted"] <= 2 and (residuals or not ran):
            steps = np.arange(min(len(residuals), 200) or _PREDICTED_ITERATIONS)
            line = (residuals[0] if ran else 1) * row["predicted"] ** steps
            text = f"{label}: predicted, {row['predicted']:.3g}"
            axes.plot(steps + 1, line, ":", color=style["color"], label=text)
    if (tolerance := result.rows[0]["tolerance"]) is not None:
        axes.axhline(tolerance, color=GUIDE, linewidth=0.8, label="tolerance")
    axes.set(xlabel="iteration", ylabel="residual, 2-norm" if ran else "relative residual")
    if len(result.rows) > _MOST_RUNS:
        axes.set_title(f"the first {_MOST_RUNS} of {len(result.rows)} rows", fontsize="medium")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines):
        axes.set_yscale("log")
        axes.legend(fontsize="small")
    else:
        missing = "no residual above 0" if ran else "no finite prediction"
        axes.text(0.5, 0.5, missing, ha="center", transform=axes.transAxes)
