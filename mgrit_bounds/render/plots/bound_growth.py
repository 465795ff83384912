"""A panel with φ on shorter grids, for steps that have no modes to draw."""

import math
from dataclasses import replace

from matplotlib.axes import Axes

from mgrit_bounds.render.plots.bound_curves import against_nt
from mgrit_bounds.render.plots.style import GUIDE
from mgrit_bounds.studies.bound.result import BoundResult

_DOUBLINGS = 7


def on_shorter_grids(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """φ for nt, nt/2, nt/4 and so on. A bound for every nt is a line above some short grids."""
    rows = []
    for index in indices:
        row, predictor = result.rows[index], result.predictors[index]
        shortest = 2 * math.prod(row["factors"])
        longest = row["nt"] or shortest * 2 ** (_DOUBLINGS - 1)
        if row["nt"]:
            rows.append(row)
        elif row["sup"] < math.inf:
            axes.axhline(row["sup"], color=GUIDE, linestyle="--", label="any nt")
        for nt in (longest >> halvings for halvings in range(bool(row["nt"]), _DOUBLINGS)):
            if nt >= shortest:
                shorter = replace(predictor, setup=replace(predictor.setup, nt=nt))
                rows.append(row | {"nt": nt, "sup": result.spectrum.sup(shorter)})
    against_nt(axes, replace(result, rows=rows), list(range(len(rows))))
