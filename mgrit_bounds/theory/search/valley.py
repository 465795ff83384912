"""The minimum of a costly function of one variable, which may have a corner there.

A norm is the largest of many smooth functions, so it is often least where two of them cross.
A parabola through points on both sides of such a corner misleads, and Brent's method falls back on
golden sections. Here each side is extrapolated by itself, which takes less than half the values.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mgrit_bounds.arrays import Array, Real

_NEAR, _FAR = 0.02, 0.25
"""The shares of its gap that a new place keeps from the best place, so that noise cannot tilt a
secant, and from the other end, so that the gap shrinks."""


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
        # Three level values lie on a plateau, or at the bottom of a smooth valley.
        level = sum(value <= known[best] * (1 + tolerance) for value in known.values())
        if level >= 3 or not hopeful.any():
            return best

        # Take the lowest guess, or the lowest floor if the last guess has proved too high.
        place = untried[np.where(hopeful, floor if misled else guess, np.inf).argmin()]
        # Stay clear of both ends of the gap. An outermost place tells nothing of its side's slope.
        other = low if place < best else high
        far = 0.5 if other in (places[0], places[-1]) else _FAR * (other in known)
        ends = best + int(_NEAR * (other - best)), other - int(far * (other - best))
        place = int(np.clip(place, min(ends), max(ends)))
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
