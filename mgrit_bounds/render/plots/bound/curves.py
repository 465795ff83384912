"""φ against the mode: against hλ on a ray, against hω, or against its number."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.arrays import Real
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.render.plots.bound.view import FACTOR, Curve, Panel, Strip, View, mark_one, say
from mgrit_bounds.render.plots.style import COLOURS, GUIDE, log_scale
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.theory.predictor import has_formula

_LOWEST, _HIGHEST = 1e-20, 100.0
_MARGIN = 50
_MARKS = {"o": "maximum", ">": "limit at ∞", "<": "limit at 0", "X": "threshold"}


def along_ray(axes: Axes, result: BoundResult, curves: Sequence[Curve]) -> None:
    """φ along the ray or the sector's edge, with each maximum and threshold marked."""
    ray = _ray(result)
    low, high = _window(result.rows, ray.zmin, ray.zmax)
    drawn = []
    for row, predictor, style in curves:
        t = np.geomspace(low, high, 1200 if has_formula(predictor.setup) else 200)
        t = np.union1d(t, np.clip([row["argmax"] or low, row["threshold"] or low], low, high))
        drawn.append(predictor.sketch(t * ray.direction))
        axes.plot(t, np.minimum(drawn[-1], 1e3 * _HIGHEST), **style)
    edge = " on the sector's edge" if isinstance(result.spectrum.as_region, Sector) else ""
    axes.set_xlabel(f"|hλ| at {float(ray.angle):g}°{edge}" if ray.angle else "hλ")
    _finish(axes, curves, drawn, (low, high), "hλ")


def _against_z(axes: Axes, panel: Panel) -> None:
    along_ray(axes, panel.result, list(panel.curves()))


def _steps(axes: Axes, panel: Panel) -> None:
    """The two steps that φ compares, as in Figures 2, 3 and 6 of Friedhoff and Southworth."""
    t = np.geomspace(*axes.get_xlim(), 1200)
    for _, predictor, style in panel.curves():
        modes = predictor.pair.modes(t * _ray(panel.result).direction)
        for factors, dashes in ((modes.ideal, "-"), (modes.coarse, "--")):
            size = np.minimum(np.nan_to_num(np.abs(factors), nan=10), 10)
            axes.plot(t, size, dashes, color=style["color"], linewidth=1.1)
    mark_one(axes)
    axes.set(ylim=(0, 1.4), yticks=(0, 0.5, 1), ylabel="step factor")
    keys = [Line2D([], [], color=GUIDE, linestyle=dashes) for dashes in ("-", "--")]
    labels = ["|Φᵏ|, k fine steps", "|Ψ|, coarse"]
    axes.legend(
        keys, labels, fontsize=8, ncols=2, loc="upper left", edgecolor="none", borderpad=0.2
    )


def _against_frequency(axes: Axes, panel: Panel) -> None:
    """The modes of a second-order system: a curve, or a dot for each if they are few."""
    curves, drawn, places = list(panel.curves()), [], []
    for _, predictor, style in curves:
        x, values, dots = panel.result.spectrum.profile(predictor)
        x, values = x[x > 0], values[x > 0]
        look = style | {"linewidth": 0.5, "marker": ".", "markersize": 4} if dots else style
        axes.plot(x, np.minimum(values, 1e3 * _HIGHEST), **look)
        drawn.append(values)
        places += [*x[:1], *x[-1:]]
    low, high = _window(panel.result.rows, min(places, default=1), max(places, default=1))
    axes.set_xlabel("hω")
    _finish(axes, curves, drawn, (low / 1.2, high * 1.2), "hω")


def _against_mode(axes: Axes, panel: Panel) -> None:
    """φ for each of the user's pairs of factors."""
    ((row, predictor, _),) = panel.curves()
    values = np.asarray(panel.result.spectrum.by_mode(predictor))
    modes = np.arange(1, values.size + 1)
    axes.plot(modes, values, ".", color=COLOURS[0], rasterized=True)
    if (unbounded := modes[np.isinf(values)]).size:
        top, where = np.ones(unbounded.size), axes.get_xaxis_transform()
        axes.plot(unbounded, top, "^", transform=where, c=COLOURS[1], label="φ = ∞", clip_on=False)
    else:
        axes.plot(row["worst_mode"], row["sup"], "o", mfc="none", color="black", label="maximum")
    if row["sup"] > 0.5:
        mark_one(axes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="mode", ylabel=FACTOR)


def _ray(result: BoundResult) -> Ray:
    region = result.spectrum.as_region or Ray()
    return region.edge if isinstance(region, Sector) else region


def _window(rows: Sequence[AnyRow], least: float, most: float) -> tuple[float, float]:
    """The part of a range that holds every hump, maximum and threshold."""
    marks = [x for r in rows for x in (r["argmax"], r["threshold"]) if x and x < math.inf]
    marks += [1 / max(math.prod(row["factors"]) for row in rows), 10.0]
    low = max(least, min(*marks, most) / _MARGIN)
    high = min(most, max(*marks, least) * _MARGIN)
    return (low, high) if low < high else (low / 2, high * 2)


def _finish(
    axes: Axes, curves: Sequence[Curve], drawn: list[Real], window: tuple[float, float], mode: str
) -> None:
    """Mark the maxima and thresholds, and fit logarithmic axes to the peaks."""
    low, high = window
    used = set()
    for row, _, style in curves:
        if row["sup"] <= _HIGHEST and (argmax := row["argmax"]) is not None:
            marker = "o" if low <= argmax <= high else ">" if argmax else "<"
            place = np.clip(argmax, low, high), row["sup"]
            axes.plot(
                *place, marker, c=style["color"], ms=5, clip_on=row["sup"] < _LOWEST, zorder=3
            )
            used.add(marker)
        if row["threshold"]:
            axes.plot(row["threshold"], 1, "X", c=style["color"], mec="white", ms=8, zorder=3)
            used.add("X")
    for marker in filter(used.__contains__, _MARKS):
        axes.plot([], [], marker, color=GUIDE, label=_MARKS[marker])
    if all(np.isinf(values).all() for values in drawn):
        remedy = "" if curves[0].row["nt"] else "\nGive --nt for a finite grid."
        say(axes, f"Unbounded at every {mode}.{remedy}" if drawn[0].size else f"No {mode} > 0.")
    elif not any(values.any() for values in drawn):
        say(axes, f"φ = 0 at every {mode}.")
    tops = [*(values.max(initial=0) for values in drawn), *(curve.row["sup"] for curve in curves)]
    peaks = [min(top, _HIGHEST) for top in tops if top] or [1]
    axes.set(xlim=window, ylim=(max(min(*peaks, 1) / 100, _LOWEST), max(2 * max(peaks), 2)))
    log_scale(axes.xaxis, axes.yaxis)
    mark_one(axes)
    axes.set_ylabel(FACTOR)


AGAINST_Z = View(
    lambda result: result.spectrum.as_region is not None and not result.plane,
    _against_z,
    same_axes=True,
    above=Strip(lambda panel: True, _steps, inches=1.6, same_x=True),
)
AGAINST_FREQUENCY = View(
    lambda result: result.spectrum.by_frequency, _against_frequency, same_axes=True
)
AGAINST_MODE = View(
    lambda result: result.spectrum.by_mode(result.predictors[0]) is not None,
    _against_mode,
    one_row=True,
)
