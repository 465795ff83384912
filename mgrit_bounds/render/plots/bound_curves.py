"""Panels with one curve of φ for each k."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.render.plots.style import GUIDE, line_style
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.headings import phi_heading
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.theory.predictor import has_formula

_LEGEND_ENTRIES = 10
_HIGHEST = 100.0


def against_z(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """φ along the ray, with each maximum and threshold marked."""
    region = result.spectrum.as_region or Ray()
    ray = region.edge if isinstance(region, Sector) else region
    rows: list[AnyRow] = [result.rows[index] for index in indices]
    low, high = _window(rows, ray.zmin, ray.zmax)
    peaks, unbounded = [], True
    for place, (index, row) in enumerate(zip(indices, rows, strict=True)):
        predictor, style = result.predictors[index], line_style(place)
        t = np.geomspace(low, high, 1200 if has_formula(predictor.setup) else 200)
        t = np.union1d(t, np.clip([row["argmax"], row["threshold"] or low], low, high))
        values = predictor.sketch(t * ray.direction)
        axes.plot(t, np.minimum(values, 1e3 * _HIGHEST), label=_label(rows, place), **style)
        unbounded &= bool(np.isinf(values).all())
        peaks.append(min(values.max(), _HIGHEST))
        if row["sup"] <= _HIGHEST:
            marker = "o" if low <= row["argmax"] <= high else ">" if row["argmax"] else "<"
            where = np.clip(row["argmax"], low, high)
            axes.plot(where, row["sup"], marker, color=style["color"], clip_on=False, ms=5)
        if row["threshold"]:
            axes.plot(row["threshold"], 1, "X", color=style["color"], mec="white", ms=8, zorder=3)
    keys = {
        "o": ("maximum", any(r["sup"] <= _HIGHEST and 0 < r["argmax"] < math.inf for r in rows)),
        ">": ("limit at ∞", any(r["sup"] <= _HIGHEST and r["argmax"] == math.inf for r in rows)),
        "<": ("limit at 0", any(r["sup"] <= _HIGHEST and r["argmax"] == 0 for r in rows)),
        "X": ("threshold", any(row["threshold"] for row in rows)),
    }
    for marker, (name, used) in keys.items():
        if used:
            axes.plot([], [], marker, color=GUIDE, label=name)
    if unbounded:
        _say(axes, "Unbounded at every hλ.\nGive --nt for a finite grid.")
    edge = " on the sector's edge" if isinstance(region, Sector) else ""
    name = f"$|h\\lambda|$ at {float(ray.angle):g}°{edge}" if ray.angle else r"$h\lambda$"
    axes.set(xscale="log", yscale="log", xlim=(low, high))
    axes.set_ylim(max(min(*peaks, 1) / 100, 1e-20), max(2 * max(peaks), 2))
    _finish(axes, name, rows[0])


def against_nt(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """How the bound grows with the number of steps."""
    curves: dict[tuple[int, str], list[AnyRow]] = defaultdict(list)
    for row in sorted((result.rows[index] for index in indices), key=lambda row: row["nt"] or 0):
        curves[row["k"], k_label(row)].append(row)
    firsts = [curves[key][0] for key in sorted(curves)]
    for place, key in enumerate(sorted(curves)):
        steps, bounds = ([row[name] for row in curves[key]] for name in ("nt", "sup"))
        axes.plot(steps, bounds, marker="o", label=_label(firsts, place), **line_style(place))
    positive = [r["sup"] for rows in curves.values() for r in rows if 0 < r["sup"] < math.inf]
    if not positive:
        _say(axes, "The bound is 0 or ∞ at every nt.")
    axes.set_xscale("log", base=2)
    if positive and max(positive) > 10 * min(positive):
        axes.set_yscale("log", nonpositive="mask")
    _finish(axes, "fine time steps nt", firsts[0], guide=max(positive, default=1) > 0.5)


def against_mode(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """φ for each of the user's pairs of factors."""
    (index,) = indices
    row = result.rows[index]
    values = np.asarray(result.spectrum.by_mode(result.predictors[index]))
    modes = np.arange(1, values.size + 1)
    axes.plot(modes, values, ".", color=line_style(0)["color"], label=k_label(row), rasterized=True)
    if (unbounded := modes[np.isinf(values)]).size:
        top = np.ones(unbounded.size)
        where = axes.get_xaxis_transform()
        colour = line_style(1)["color"]
        axes.plot(
            unbounded, top, "^", transform=where, color=colour, label="unbounded", clip_on=False
        )
    else:
        axes.plot(row["worst_mode"], row["sup"], "o", mfc="none", color="black", label="maximum")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axes, "mode", row, guide=row["sup"] > 0.5)


def k_label(row: AnyRow) -> str:
    """`k = 4`, or the factor of each level if they differ."""
    return "k = " + "×".join(
        map(str, row["factors"] if len(set(row["factors"])) > 1 else [row["k"]])
    )


def _label(rows: list[AnyRow], place: int) -> str | None:
    named = place % -(-len(rows) // _LEGEND_ENTRIES) == 0
    return k_label(rows[place]) if named else None


def _window(rows: list[AnyRow], zmin: float, zmax: float) -> tuple[float, float]:
    """A range of |z| that holds every hump, maximum and threshold."""
    marks = [x for r in rows for x in (r["argmax"], r["threshold"]) if x and x < math.inf]
    marks += [1 / max(math.prod(row["factors"]) for row in rows), 10.0]
    low = max(zmin, min(*marks, zmax) / 50)
    high = min(zmax, max(*marks, zmin) * 50)
    return (low, high) if low < high else (low / 2, high * 2)


def _say(axes: Axes, text: str) -> None:
    """Explain a panel that has no curve to show."""
    axes.text(0.5, 0.7, text, transform=axes.transAxes, ha="center", va="center", color=GUIDE)


def _finish(axes: Axes, across: str, row: AnyRow, guide: bool = True) -> None:
    if guide:
        axes.axhline(1, color=GUIDE, linewidth=0.8)
    axes.set(xlabel=across, ylabel=f"${phi_heading(row['relax']).latex}$")
    axes.legend(fontsize=8, ncols=2, framealpha=0.9)
