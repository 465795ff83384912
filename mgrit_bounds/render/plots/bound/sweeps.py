"""The bound against the number of steps or of levels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.render.plots.bound.curves import along_ray
from mgrit_bounds.render.plots.bound.view import (
    FACTOR,
    Curve,
    Panel,
    Strip,
    View,
    k_name,
    mark_one,
    names,
    say,
    styles,
)
from mgrit_bounds.render.plots.style import GUIDE, log_scale
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.theory.predictor import has_formula

_DOUBLINGS = 7


def _against_nt(axes: Axes, panel: Panel) -> None:
    _nt_curves(axes, panel.rows, panel.result.levels_given)


def _against_levels(axes: Axes, panel: Panel) -> None:
    """As Figures 10 to 12 of Friedhoff and Southworth, which `verify` draws with the runs."""
    _sweep(axes, panel.rows, "levels", ["nt"])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("levels")


def _on_shorter_grids(axes: Axes, panel: Panel) -> None:
    """φ for nt, nt/2, nt/4 and so on. A bound for every nt is a line above some short grids."""
    rows: list[AnyRow] = []
    for row, predictor, _ in panel.curves():
        shortest = 2 * math.prod(row["factors"])
        longest = row["nt"] or shortest * 2 ** (_DOUBLINGS - 1)
        if row["nt"]:
            rows.append(row)
        elif row["sup"] < math.inf:
            axes.axhline(row["sup"], color=GUIDE, linestyle="--", label="any nt")
        for nt in (longest >> halvings for halvings in range(bool(row["nt"]), _DOUBLINGS)):
            if nt >= shortest:
                shorter = replace(predictor, setup=replace(predictor.setup, nt=nt))
                rows.append({**row, "nt": nt, "sup": panel.result.spectrum.sup(shorter)})
    _nt_curves(axes, rows, levels_given=False)


def _nt_curves(axes: Axes, rows: Sequence[AnyRow], levels_given: bool) -> None:
    # With `--levels max`, the levels grow along one curve.
    _sweep(axes, rows, "nt", [] if levels_given else ["levels"])
    axes.set_xscale("log", base=2)
    if max(row["nt"] for row in rows) < 10_000:  # longer numbers would touch
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("fine time steps nt")


def _sweep(axes: Axes, rows: Sequence[AnyRow], across: str, keys: list[str]) -> None:
    """The bound against one key, with a curve for each scheme, k and value of the other `keys`."""
    by_curve = grouped(rows, lambda row: (row["fine"], k_name(row["factors"]), *map(row.get, keys)))
    curves = [sorted(curve, key=lambda row: row[across]) for curve in by_curve.values()]
    labels = names([{**curve[0], across: 0} for curve in curves])
    for curve, style in zip(curves, styles(labels), strict=True):
        if len(curves) == 1:  # the colours may mean something else in the picture above
            style["color"] = "black"
        axes.plot([r[across] for r in curve], [r["sup"] for r in curve], marker="o", **style)
        if unbounded := [row[across] for row in curve if row["sup"] == math.inf]:
            top, span = [1] * len(unbounded), axes.get_xaxis_transform()
            axes.plot(unbounded, top, "^", color=style["color"], transform=span, clip_on=False)
    if any(row["sup"] == math.inf for row in rows):
        axes.plot([], [], "^", color=GUIDE, label="φ = ∞")
    positive = [row["sup"] for row in rows if 0 < row["sup"] < math.inf]
    if not positive:
        say(axes, "The bound is 0 or ∞ throughout.")
    if max(positive, default=1) > 0.5:
        mark_one(axes)
    if positive and max(positive) > 10 * min(positive):
        log_scale(axes.yaxis)
    else:
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, *positive, 0) or 1)
    axes.set_ylabel(FACTOR)


def _is_one_ray(panel: Panel) -> bool:
    """Whether the rows differ only in what is swept, so that each can have a curve along a ray."""
    curves = {(row["fine"], k_name(row["factors"])) for row in panel.rows}
    return panel.result.spectrum.as_region is not None and len(curves) == 1


def _each_along_ray(axes: Axes, panel: Panel, *, with_limit: bool) -> None:
    """As Figure 13 of Friedhoff and Southworth: each row's φ, under that for any nt."""
    curves = list(panel.curves())
    row, predictor, _ = curves[-1]
    if with_limit and has_formula(predictor.setup):
        endless = replace(predictor, setup=replace(predictor.setup, nt=None))
        unmarked = row | {"argmax": None, "threshold": None}
        curves.append(Curve(unmarked, endless, {"color": "black", "ls": ":", "label": "any nt"}))
    along_ray(axes, panel.result, curves)
    axes.legend(fontsize=8, loc="upper right", framealpha=0.8)


AGAINST_NT = View(
    lambda result: len({row["nt"] for row in result.rows}) > 1 and not result.plane,
    _against_nt,
    above=Strip(_is_one_ray, partial(_each_along_ray, with_limit=True), 3.6, same_x=False),
)
AGAINST_LEVELS = View(
    lambda result: result.compares_levels and not result.plane,
    _against_levels,
    above=Strip(_is_one_ray, partial(_each_along_ray, with_limit=False), 3.6, same_x=False),
)
ON_SHORTER_GRIDS = View(
    lambda result: not result.spectrum.commutes and result.spectrum.outline() is None,
    _on_shorter_grids,
)
