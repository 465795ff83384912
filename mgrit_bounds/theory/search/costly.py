"""The searches of `brackets` for a function whose every value is costly.

They take one value at a time, by interpolation with bisection as a safeguard (Brent 1973). scipy's
routines cannot start from known values, and importing them takes longer than most searches.
"""

import math
from collections.abc import Callable

_MOST_VALUES, _FEW_VALUES = 100, 6
_USUAL_SLOPE, _LEAST_SLOPE, _FAR = 1.3, 0.02, 1.5
_CLOSE = 0.2
"""Interpolation is trusted only from points within this share of the bracket."""


def summit(
    function: Callable[[float], float],
    known: dict[float, float],
    bracket: tuple[float, float],
    tolerance: float,
) -> float:
    """The place of a local maximum in a bracket, with a value right to the relative `tolerance`.

    It starts from three or more `known` values, and adds to them those that it takes.
    """
    for turn in range(_MOST_VALUES):
        best, second, third = sorted(known, key=known.__getitem__, reverse=True)[:3]
        low = max((x for x in known if x < best), default=min(bracket[0], best))
        high = min((x for x in known if x > best), default=max(bracket[1], best))
        if best in (low, high):
            # At an end of the bracket, a parabola tells whether the top lies just inside.
            second, third = sorted(known, key=lambda x: abs(x - best))[1:3]
        slope = (known[second] - known[best]) / (second - best)
        bend = ((known[third] - known[best]) / (third - best) - slope) / (third - second)
        place = (best + second - slope / bend) / 2 if bend < 0 else math.nan
        # The next term of the series would move the parabola's top by about this much.
        doubt = abs((second - best) * (third - best)) / (bracket[1] - bracket[0])
        settled = -bend * (abs(place - best) + doubt) ** 2 <= tolerance * known[best]
        flat = all(known[best] - known.get(x, 0) <= tolerance * known[best] for x in (low, high))
        close = max(abs(second - best), abs(third - best)) < _CLOSE * (bracket[1] - bracket[0])
        margin = abs(second - best) / 2
        beyond = best in (low, high) and close and not low - margin < place < high + margin
        if settled or flat or beyond:
            break
        if low not in known or high not in known:  # Still rising: go on towards the open side.
            end = high if low in known else low
            place = place if low < place < high else end
        elif (
            not low < place < high or turn % 5 == 4 or abs(place - best) < 1e-3 * abs(second - best)
        ):
            place = best + ((low if best - low > high - best else high) - best) / 4
        if place in known:
            break
        known[place] = function(place)
    return max(known, key=known.__getitem__)


def crossing(
    function: Callable[[float], float], low: float, high: float, precision: float
) -> float:
    """Where a function reaches 1, between positive places at which it is below 1 and is not.

    Bounds rise like powers of the step, so the secants are taken on log–log axes. The `precision`
    is relative.
    """

    def point(place: float) -> tuple[float, float]:
        value = function(place)
        return math.log(place), math.log(value) if value else -math.inf

    points, left, right = [point(low), point(high)], math.log(low), math.log(high)
    for turn in range(_MOST_VALUES):
        guesses = [_inverse(sorted(points, key=lambda p: abs(p[1]))[:count]) for count in (2, 3)]
        guess = guesses[1] if left < guesses[1] < right else guesses[0]
        # The secant's error shows in its distance from the parabola, which is better still.
        nearest = min(abs(guess - each[0]) for each in points)
        agree = turn > 1 and abs(guesses[0] - guesses[1]) < precision and nearest**2 < precision
        if left <= guess <= right and agree and min(abs(p[1]) for p in points) ** 2 < precision:
            return math.exp(guess)
        if right - left < precision:
            break
        if not left < guess < right or (turn > 4 and turn % 2):
            guess = (left + right) / 2
        points.append(point(math.exp(guess)))
        left, right = (guess, right) if points[-1][1] < 0 else (left, guess)
    return math.exp(left)


def crossing_near(function: Callable[[float], float], guess: float, error: float) -> float | None:
    """Where a rising function reaches 1, by secants from a close guess; None if they stray.

    The relative `error` of a secant is taken as the product of the errors of its two points.
    """
    before, here = math.nan, math.log(guess)
    earlier, slope = math.nan, _USUAL_SLOPE
    for _ in range(_FEW_VALUES):
        if not 1 / _FAR < (value := function(math.exp(here))) < _FAR:
            return None
        height = math.log(value)
        slope = slope if math.isnan(before) else (height - earlier) / (here - before)
        if not slope > _LEAST_SLOPE:
            return None
        root = here - height / slope
        if root == here or abs((root - here) * (root - before)) < error:
            return math.exp(root)
        before, earlier, here = here, height, root
    return None


def _inverse(points: list[tuple[float, float]]) -> float:
    """The x at y = 0 of the polynomial x(y) through some points; NaN if there is none."""
    heights = {y for _, y in points}
    if len(heights) < len(points) or not all(map(math.isfinite, heights)):
        return math.nan
    return sum(x * math.prod(other / (other - y) for other in heights - {y}) for x, y in points)
