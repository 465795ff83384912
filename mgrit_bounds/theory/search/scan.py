"""The highest peak of a function along a path, and where it first reaches 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.search.brackets import first_crossing, maximise
from mgrit_bounds.theory.search.enclosure import onset
from mgrit_bounds.theory.search.objective import Objective, Shortcuts

_MAX_PEAKS = 400
_CONTENDER = 0.7
"""A sampled peak this close to the mark may pass it once it is refined."""
_DEAR_TOLERANCE = 5e-7
"""Values with a fifth of this noise place a top well enough for nine digits of its height."""
_CHEBYSHEV = -np.cos(np.linspace(0, np.pi, 7))
_MAX_ZOOMS = 40
_RESOLVED_TURN = 0.6
_SPLIT = np.linspace(0, 1, 17)[1:-1]
_SPLITS_AT_ONCE = 24
_MAX_ROUNDS = 150


@dataclass(frozen=True)
class Scan:
    """Samples along a path that include every peak that matters."""

    objective: Objective
    path: Callable[[Real], Array]
    nodes: Real
    values: Real
    refined: Array
    """Which nodes are refined peaks."""
    corners: Real
    """The nodes at which the path has a kink."""

    @property
    def tolerance(self) -> float:
        """The relative noise in the values."""
        return self.objective.tolerance

    def function(self, nodes: Real) -> Real:
        """The objective along the path."""
        return self.objective.values(self.path(nodes))

    def peak(self) -> tuple[float, float]:
        """(node, value) of the maximum. Within the noise, an end wins, then a refined peak."""
        highest = self.values.max()
        level = self.values >= highest * (1 - self.tolerance)
        ends = [index for index in (0, self.nodes.size - 1) if level[index]]
        refined = np.flatnonzero(level & self.refined)
        index = int([*ends, *refined, np.argmax(self.values)][0])
        return float(self.nodes[index]), float(self.values[index])

    def crossing(self) -> float | None:
        """The least node at which the function rises through 1, or None if it never passes 1."""
        above = np.flatnonzero(self.values > 1 + self.tolerance)
        if not above.size:
            return None
        below = np.flatnonzero(self.values[: above[0]] < 1 - self.tolerance)
        if not below.size:
            return float(self.nodes[0])
        if not self.objective.thresholds:
            return float(self.nodes[above[0]])
        start, end = below[-1], above[0]
        bracket, ends = (self.nodes[start], self.nodes[end]), (self.values[start], self.values[end])
        if (shortcuts := self.objective.shortcuts) is None:
            return first_crossing(self.function, bracket, ends, noise=self.tolerance)
        precision, batch = self.tolerance / 16, shortcuts.batch
        return onset(lambda _, t: shortcuts.slacks(self.path(t)), bracket, precision, batch)[0]


def scan(
    objective: Objective,
    path: Callable[[Real], Array],
    nodes: Real,
    *,
    floor: float = 0.0,
    corners: ArrayLike = (),
) -> Scan:
    """Sample the objective along path(nodes), and refine wherever the peak or the crossing may be.

    `floor` is a value that the supremum is known to reach. Where the phase of F turns too fast for
    the nodes, only stretches whose ceiling could change an answer are subdivided. `corners` are
    the nodes at which the path has a kink.
    """
    tolerance, ceiling = objective.tolerance, objective.ceiling
    oscillates = ceiling is not None and np.iscomplexobj(path(nodes[:1]))
    if ceiling and oscillates:
        # With its own peaks among the nodes, the ceiling is monotone between any two.
        peaks = local_peaks(tops := ceiling(path(nodes)), tolerance)
        peaks = peaks[np.argsort(-tops[peaks])[:_MAX_PEAKS]]
        left, right = _brackets(tops, peaks, tolerance)
        crests, _ = refine(lambda s: ceiling(path(s)), nodes[left], nodes[right], tolerance)
        nodes = np.union1d(nodes, crests)

    # Sample, and refine the peaks among the samples.
    z, shortcuts = path(nodes), objective.shortcuts
    values = shortcuts.outline(z, floor, objective.thresholds) if shortcuts else objective.values(z)
    unrefined, kinks = np.zeros(nodes.size, bool), np.asarray(corners, float)
    found = _with_peaks(Scan(objective, path, nodes, values, unrefined, kinks), floor)

    # Resolve the oscillations, the most promising first, until none can change an answer.
    for _ in range(_MAX_ROUNDS if ceiling and oscillates else 0):
        fresh = _unresolved(found, objective, path(found.nodes), floor)
        if not fresh.size:
            break
        found = _with_peaks(_merged(found, fresh, found.function(fresh), False), floor)
    return found


def refine(
    function: Callable[[Real], Real], low: Real, high: Real, tolerance: float, points: int = 33
) -> tuple[Real, Real]:
    """`maximise` for one function in several brackets."""
    if not low.size:
        return low, np.empty(0)
    return maximise(lambda _, s: function(s.ravel()).reshape(s.shape), low, high, tolerance, points)


def local_peaks(values: Real, tolerance: float) -> Array:
    """The indices of the finite inner samples that stand out from the noise as peaks."""
    left, centre, right = values[:-2], values[1:-1], values[2:]
    prominent = centre * (1 - tolerance) > np.minimum(left, right)
    return 1 + np.flatnonzero((centre >= left) & (centre >= right) & prominent & (centre < np.inf))


def _before_crossing(found: Scan) -> Array:
    return (
        ~np.logical_or.accumulate(found.values > 1 + found.tolerance) & found.objective.thresholds
    )


def _with_peaks(found: Scan, floor: float) -> Scan:
    """Refine the sampled peaks that could be the highest, or the first to reach 1."""
    values = found.values
    peaks = local_peaks(values, found.tolerance)
    left, right = _brackets(values, peaks, found.tolerance)
    refined_so_far = np.cumsum(found.refined)
    heights = np.where(refined_so_far[right - 1] > refined_so_far[left], 0, values[peaks])
    hopes = heights / _CONTENDER
    if found.objective.shortcuts:
        # A smooth hump rises above its best sample by less than it falls to those beside it.
        beside = values[np.clip(peaks[:, None] + [-2, -1, 1, 2], 0, values.size - 1)].min(axis=1)
        hopes = np.minimum(hopes, (2 * heights - beside) * (1 - 4 * found.tolerance))
    order = np.argsort(-heights)
    highest = order[hopes[order] >= max(floor, values.max())]
    earliest = order[(hopes[order] >= 1) & _before_crossing(found)[peaks[order]]]
    chosen = np.union1d(highest[:_MAX_PEAKS], earliest[:_MAX_PEAKS])
    if found.objective.shortcuts:
        chosen = chosen[[not _is_shoulder(found, left[i], peaks[i], right[i]) for i in chosen]]
    if not chosen.size:
        return found
    low, high = found.nodes[np.unique([left[chosen], right[chosen]], axis=1)]
    if shortcuts := found.objective.shortcuts:
        return _merged(found, *_refine_dear(found, shortcuts, *_smooth(found, low, high)), True)
    return _merged(found, *refine(found.function, low, high, found.tolerance), True)


def _smooth(found: Scan, low: Real, high: Real) -> tuple[Real, Real]:
    """The brackets, cut at the corners, across which no polynomial would fit."""
    pieces = []
    for start, end in zip(low, high, strict=True):
        inside = found.corners[(found.corners > start) & (found.corners < end)]
        for piece in pairwise([start, *inside, end]):
            first, last = np.searchsorted(found.nodes, piece)
            if found.values[first : last + 1].any():
                pieces.append(piece)
    starts, ends = np.transpose(pieces)
    return starts, ends


def _is_shoulder(found: Scan, left: int, peak: int, right: int) -> bool:
    """Whether a dear factor's sampled peak is only the edge of a plateau, with nothing above it."""
    shortcuts, height = found.objective.shortcuts, found.values[peak]
    nodes, values = found.nodes[left : right + 1], found.values[left : right + 1]
    if shortcuts is None or max(values[0], values[-1]) < height * (1 - found.tolerance):
        return False
    probes = nodes[:-1, None] + np.diff(nodes)[:, None] * _SPLIT[1::2]
    return not shortcuts.reaches(found.path(probes.ravel()), height * (1 + found.tolerance)).any()


def _refine_dear(found: Scan, shortcuts: Shortcuts, low: Real, high: Real) -> tuple[Real, Real]:
    """`refine` in few rounds. Values are sought near guesses, and only the tops to every digit."""
    known: dict[float, float] = {}
    outline = {node: value for node, value in zip(found.nodes, found.values, strict=True) if value}

    # The flatter a hump, the more digits it takes to place its top.
    first, last = np.searchsorted(found.nodes, [low, high])
    humps = [found.values[start : end + 1] for start, end in zip(first, last, strict=True)]
    falls = [min(1 - hump.min() / hump.max(), 0.03) for hump in humps]
    precision = max(found.tolerance, _DEAR_TOLERANCE / 5) * min(1, 300 * min(falls))
    precision = max(precision, shortcuts.tolerance)

    def function(nodes: Real) -> Real:
        guesses = _interpolated(known or outline, nodes)
        values = shortcuts.values_near(found.path(nodes), guesses, doubt, precision, proved=False)
        known.update(zip(nodes, values, strict=True))
        return values

    # Zoom in until a polynomial resolves each hump. Where it can be, that is one in log(node).
    tops, rough, active = np.zeros(low.size), np.zeros(low.size), np.arange(low.size)
    doubt, logarithmic = max(falls) / 2, low.min() > 0
    place = np.exp if logarithmic else np.asarray
    brackets = np.log([low, high]).T if logarithmic else np.array([low, high]).T
    for _ in range(_MAX_ZOOMS):
        nodes = brackets.mean(axis=1, keepdims=True) + np.diff(brackets) / 2 * _CHEBYSHEV
        values = function(place(nodes).ravel()).reshape(nodes.shape)
        summits, rough[active], open_ = _summits(values, precision, shortcuts.tolerance)
        tops[active] = place(nodes[:, 0] + (summits + 1) / 2 * (nodes[:, -1] - nodes[:, 0]))
        best = np.clip(values.argmax(axis=1), 1, _CHEBYSHEV.size - 2)[:, None]
        brackets, active = np.take_along_axis(nodes, np.add(best, [-1, 1]), 1)[open_], active[open_]
        if not active.size:
            break
        doubt = max(doubt / 30, precision)
    return tops, shortcuts.values_near(found.path(tops), rough, precision, shortcuts.tolerance)


def _summits(values: Real, precision: float, tolerance: float) -> tuple[Real, Real, Array]:
    """The place and height of each row's maximum over `_CHEBYSHEV`, and whether it is in doubt."""
    places, heights = _CHEBYSHEV[values.argmax(axis=1)], values.max(axis=1)
    doubtful = np.zeros(heights.size, bool)
    for row in np.flatnonzero(
        (heights < np.inf) & (values.min(axis=1) < heights * (1 - precision))
    ):
        series = chebyshev.chebfit(_CHEBYSHEV, values[row] / heights[row], _CHEBYSHEV.size - 1)
        # The next term of the series would tilt the top, and lower it by the square of that.
        left_out = max(abs(series[-1]) / 4, abs(series[-2]) / 16)
        doubtful[row] = left_out > precision and 6 * left_out**2 > tolerance * abs(series[2]) / 4
        level = chebyshev.chebroots(chebyshev.chebder(series)).real
        level = np.append(level[np.abs(level) < 1], places[row])
        fitted = chebyshev.chebval(level, series)
        places[row], heights[row] = level[fitted.argmax()], heights[row] * fitted.max()
    return places, heights, doubtful


def _interpolated(known: dict[float, float], nodes: Real) -> Real:
    """At each node, the parabola through the three nearest known values."""
    places, values = np.array(list(known.items())).T
    nearest = np.argsort(np.abs(places[:, None] - nodes), axis=0)[np.arange(3) % places.size]
    (a, b, c), (at_a, at_b, at_c) = places[nearest], values[nearest]
    with np.errstate(all="ignore"):
        slope = (at_b - at_a) / (b - a)
        bend = ((at_c - at_b) / (c - b) - slope) / (c - a)
        guesses = at_a + (nodes - a) * (slope + (nodes - b) * bend)
    return np.asarray(np.where(guesses > 0, guesses, at_a))


def _brackets(values: Real, peaks: Array, tolerance: float) -> tuple[Array, Array]:
    """The nodes on either side of each peak, past any neighbour that is level with it."""
    left, right, level = peaks - 1, peaks + 1, values[peaks] * (1 - tolerance)
    for _ in range(3):
        left = left - ((values[left] >= level) & (left > 0))
        right = right + ((values[right] >= level) & (right < values.size - 1))
    return left, right


def _unresolved(found: Scan, objective: Objective, z: Array, floor: float) -> Real:
    """New nodes inside the most promising stretches that hide oscillations."""
    nodes = found.nodes
    wide = (objective.turning(z) > _RESOLVED_TURN) & (np.diff(nodes) > 1e-14 * np.abs(nodes[1:]))
    stretches = np.flatnonzero(wide)
    if objective.ceiling is None or not stretches.size:
        return np.empty(0)
    tops = np.maximum(objective.ceiling(z[stretches]), objective.ceiling(z[stretches + 1]))
    slack = 1 + 10 * found.tolerance
    promising = tops > max(floor, found.values.max()) * slack
    highest = stretches[promising][np.argsort(-tops[promising], kind="stable")]
    earliest = stretches[(tops > slack) & _before_crossing(found)[stretches]]
    chosen = np.union1d(highest[:_SPLITS_AT_ONCE], earliest[:_SPLITS_AT_ONCE])
    return np.ravel(nodes[chosen, None] + np.diff(nodes)[chosen, None] * _SPLIT)


def _merged(found: Scan, nodes: Real, values: Real, refined: bool) -> Scan:
    merged, first = np.unique(np.concatenate([nodes, found.nodes]), return_index=True)
    flags = np.concatenate([np.full(nodes.size, refined), found.refined])
    heights = np.concatenate([values, found.values])
    return replace(found, nodes=merged, values=heights[first], refined=flags[first])
