"""The minimum of a costly function of one variable, which may have a corner there.

A norm is the largest of many smooth functions, so it is often least where two of them cross.
A parabola through points on both sides of such a corner misleads, and Brent's method falls back on
golden sections. Here each side is extrapolated by itself, which takes less than half the values.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mgrit_bounds.arrays import Array, Real

_APART = 0.02
"""A new place keeps this share of its gap from the old ones, so that noise cannot tilt a secant."""


def lowest(
    function: Callable[[int], float],
    known: dict[int, float],
    bounds: tuple[int, int],
    tolerance: float,
    concavity: float = 0.0,
) -> int:
    """The whole number within the `bounds` at which a positive function with one valley is least.

    It starts from three or more `known` values, and adds to them those that it takes. No other
    place is lower by more than the relative `tolerance`, if f'' ≥ −2·`concavity`·f.
    """
    misled = False
    while True:
        # The minimum lies in a gap beside the best place. Past an end, go twice as far again.
        places, best = sorted(known), min(known, key=known.__getitem__)
        at, reach = places.index(best), 2 * (places[-1] - places[0])
        low = places[at - 1] if at else max(bounds[0], best - reach) - 1
        high = places[at + 1] if best < places[-1] else min(bounds[1], best + reach) + 1
        gaps = np.arange(low + 1, best), np.arange(best + 1, high)
        bands = [_between(known, cut, gap, concavity) for cut, gap in enumerate(gaps, at)]
        untried, (floor, guess) = np.hstack(gaps), np.hstack(bands)
        hopeful = floor < known[best] * (1 - tolerance)
        if not hopeful.any():
            return best

        # Take the lowest guess, or the lowest floor if the last guess has proved too high.
        place = untried[np.where(hopeful, floor if misled else guess, np.inf).argmin()]
        # An outermost place says nothing of its side's slope, so keep half the gap from it.
        start, end = (low, best) if place < best else (best, high)
        left, right = (
            int((end - start) * (0.5 if edge == outermost != best else _APART))
            if edge in known
            else 0
            for edge, outermost in ((start, places[0]), (end, places[-1]))
        )
        place = int(np.clip(place, start + left, end - right))
        known[place] = function(place)
        misled = known[place] < known[best] <= guess[untried.searchsorted(place)]


def _between(known: dict[int, float], cut: int, gap: Array, concavity: float) -> Real:
    """A floor under the function and a guess of it, in the gap that follows `cut` known places.

    Each side gives a floor by its secant and a guess by its parabola, and the higher one counts.
    """
    places, bands = sorted(known), np.full((2, gap.size), -np.inf)
    for side in (places[:cut][::-1][:3], places[cut:][:3]):
        if slopes := [(known[b] - known[a]) / (b - a) for a, b in pairwise(side)]:
            secant = known[side[0]] + slopes[0] * (gap - side[0])
            bends = -concavity * known[side[0]], (slopes[-1] - slopes[0]) / (side[-1] - side[0])
            bands = np.maximum(bands, secant + np.outer(bends, (gap - side[0]) * (gap - side[1])))
    return bands
