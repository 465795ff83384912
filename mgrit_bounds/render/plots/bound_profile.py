"""A panel with φ against hω, for the modes of a second-order system."""

import numpy as np
from matplotlib.axes import Axes

from mgrit_bounds.render.plots.bound_curves import _HIGHEST, _finish, _label, _say
from mgrit_bounds.render.plots.style import GUIDE, line_style
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.result import AnyRow

_DEPTH, _MARGIN = 1e-3, 50


def against_frequency(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """A curve for each k, or a dot for each of a few modes, with the maxima marked."""
    rows: list[AnyRow] = [result.rows[index] for index in indices]
    peaks, places, lowest = [], [], np.inf
    for place, (index, row) in enumerate(zip(indices, rows, strict=True)):
        x, values, dots = result.spectrum.profile(result.predictors[index])
        x, values, style = x[x > 0], values[x > 0], line_style(place)
        if dots:
            style |= {"linewidth": 0.5, "marker": ".", "markersize": 4}
        axes.plot(x, np.minimum(values, 1e3 * _HIGHEST), label=_label(rows, place), **style)
        peaks.append(min(row["sup"], _HIGHEST))
        places += [*x[:1], *x[-1:]]
        lowest = min(lowest, values.min(initial=np.inf))
        if row["sup"] <= _HIGHEST and 0 < row["argmax"] < np.inf:
            axes.plot(row["argmax"], row["sup"], "o", color=style["color"], ms=6, clip_on=False)
    if len(axes.lines) > len(rows):
        axes.plot([], [], "o", color=GUIDE, label="maximum")
    if lowest == np.inf:
        _say(
            axes, "Unbounded at every hω.\nGive --nt for a finite grid." if places else "No ω > 0."
        )

    # Leave out the decades of an open end in which nothing happens.
    marks = [x for row in rows for x in (row["argmax"], row["threshold"]) if x and x < np.inf]
    marks += [1 / max(row["k"] for row in rows), 10.0]
    low, high = min(places, default=1), max(places, default=1)
    low, high = max(low, min(*marks, high) / _MARGIN), min(high, max(*marks, low) * _MARGIN)
    axes.set(xscale="log", yscale="log", xlim=(low / 1.2, high * 1.2))
    axes.set_ylim(max(min(*peaks, 1) * _DEPTH, min(lowest, 1) / 2, 1e-20), max(2 * max(peaks), 2))
    _finish(axes, r"$h\omega$", rows[0])
