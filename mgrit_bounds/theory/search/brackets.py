"""The searches inside a bracket: for a maximum, for roots, and for where a function reaches 1.

All test many points in each call, since a factor costs little more for an array than for one
point. scipy's scalar routines cannot do that, and importing them would slow `bound` on a ray.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Real

Family: TypeAlias = Callable[[Array, Real], Real]
"""Many functions of one variable. It takes their indices, and a row of arguments for each."""

_MAX_BITS = 70
_CLEAR_OF_NOISE = 200


def maximise(
    family: Family, low: Real, high: Real, tolerance: float, points: int = 33
) -> tuple[Real, Real]:
    """The place and value of the maximum of each function, between its `low` and `high`.

    Each round samples an odd number of `points`, and keeps the neighbours of the best. That stops
    while the peak still stands out from the relative noise, `tolerance`. A parabola then places
    the maximum far better than comparing values could.
    """
    everyone = active = np.arange(low.size)
    tops, heights = np.zeros(low.size), np.zeros(low.size)
    fractions, known = np.linspace(0, 1, points), [0, points // 2, points - 1]
    fresh = np.delete(np.arange(points), known)
    nodes = low[:, None] + (high - low)[:, None] * fractions
    values = family(active, nodes)
    for _ in range(int(_MAX_BITS / np.log2(points // 2))):
        # Fit a parabola to the best sample and its neighbours.
        rows, best = np.arange(active.size), values.argmax(axis=1)
        middle = np.clip(best, 1, points - 2)
        three = rows[:, None], middle[:, None] + [-1, 0, 1]
        (start, _, end), (left, centre, right) = nodes[three].T, values[three].T
        with np.errstate(all="ignore"):
            drop = 2 * centre - left - right
            shift = np.where((best == middle) & (drop > 0), (right - left) / (4 * drop), 0)
            tops[active] = nodes[rows, best] + np.nan_to_num(shift) * (end - start)
            heights[active] = values[rows, best]
            steep = np.abs(drop) > _CLEAR_OF_NOISE * tolerance * centre
        if not (active := active[steep]).size:
            break

        # Zoom in where the peak is still steep. Three of the new samples are known.
        nodes = start[steep, None] + (end - start)[steep, None] * fractions
        kept, values = values[three][steep], np.empty(nodes.shape)
        values[:, known], values[:, fresh] = kept, family(active, nodes[:, fresh])
    return tops, np.fmax(heights, family(everyone, tops[:, None])[:, 0])


def roots(family: Callable[[Array, Real], Real], low: Real, high: Real, precision: float) -> Real:
    """The root of each of many falling functions, between its positive `low` and `high`.

    `family` takes their indices and one argument for each. The method is false position as
    modified by Anderson and Björck (1973), with bisection after a step that fails to halve the
    value.
    """
    found, rows = high.copy(), np.flatnonzero(low < high * (1 - precision))
    old, new = low[rows], high[rows]
    at_old, at_new = np.maximum(family(rows, old), 0), np.minimum(family(rows, new), 0)
    stalled = np.zeros(rows.size, bool)
    while rows.size:
        share = at_new / (at_new - at_old)
        share = np.where(stalled | ~np.isfinite(at_old + at_new + share), 0.5, share)
        # Each step is at least half the precision, so that the bracket closes from both sides.
        least = precision / 2 * np.minimum(old, new) / np.abs(old - new)
        found[rows] = place = new + np.clip(share, least, 1 - least) * (old - new)
        value = family(rows, place)
        same, gain = (value > 0) == (new < old), 1 - value / at_new
        at_old = np.where(same, at_old * np.fmax(gain, 0.5), at_new)
        old, stalled = np.where(same, old, new), same & ~(gain > 0.5)
        wide = np.abs(old - place) > precision * place
        rows, old, new, at_old, at_new, stalled = (
            each[wide] for each in (rows, old, place, at_old, value, stalled)
        )
    return found


def first_crossing(
    function: Callable[[Real], Array],
    bracket: tuple[float, float],
    ends: tuple[float, float] = (0.0, 2.0),
    *,
    precision: float = 1e-15,
    noise: float = 0.0,
    cuts: int = 31,
) -> float:
    """The first place in a bracket at which a function reaches 1, to a relative `precision`.

    The function returns its values, or only whether they reach 1. `ends` are its values at the
    ends of the bracket, if they are known, and `noise` is their uncertainty.
    """
    (low, high), (under, over) = bracket, ends
    for _ in range(int(_MAX_BITS / np.log2(cuts + 1))):
        if high - low <= precision * high or over - under < noise:
            break
        nodes = (np.geomspace if high / 4 > low > 0 else np.linspace)(low, high, cuts + 2)
        inside = function(nodes[1:-1])
        values = np.concatenate([[under], 2.0 * inside if inside.dtype == bool else inside, [over]])
        first = int(np.argmax(values >= 1))
        (low, high), (under, over) = nodes[first - 1 : first + 1], values[first - 1 : first + 1]
        if high - low < 1e-7 * high and over < 1.001:
            break  # a straight line does the rest
    return float(low + (high - low) * ((1 - under) / (over - under) if over < 2 else 1))
