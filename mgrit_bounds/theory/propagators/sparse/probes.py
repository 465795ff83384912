"""The symbol of the full operator at single angles ϑ, w = e^(−iϑ), from a few Lanczos steps."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.krylov import Climb, climb
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol
from mgrit_bounds.theory.propagators.sparse.steps import on_circle
from mgrit_bounds.theory.propagators.sparse.troubled import TroubledModes

PROBE_STEPS = 5
TOLERANCE = 3e-3
NARROWEST = 1e-12
"""The distance from the circle of the full symbol. A pole nearer than this gets only its φ."""
_FINAL_STEPS = range(4, 61)
_MOST_MOVES, _MOST_GAPS, _MOST_CLIMBS = 8, 10, 4
_MOST_HIDDEN = 1.2
"""How far the norm between two probes is thought to rise above them."""
_LOPSIDED = 8
"""A parabola through probes says nothing if one of its gaps is so many times the other."""
_LASTING = 0.2
"""A reduction understates little where all its poles are as far as this."""
_FAITHFUL = 0.985
"""A reduction that reaches so much of the full norm places the top well by itself."""


class Top(NamedTuple):
    """Where a hump seems highest, and a start for Lanczos there."""

    angle: float
    height: float
    start: Array


class Probes:
    """Rough norms, from below. The `reduced` symbol gives the starts."""

    def __init__(self, troubled: TroubledModes, setup: Setup, reduced: ReducedSymbol) -> None:
        self._troubled, self._setup, self._reduced = troubled, setup, reduced
        self._steps, self._pencil = troubled.steps, troubled.steps.pencil
        self._taken: dict[float, Climb] = {}
        self._climbed: set[float] = set()

    def height(self, angle: float, start: Array | None = None) -> float:
        """The norm that the probe at an angle attains."""
        return self.at(angle, start).attained

    def at(self, angle: float, start: Array | None = None) -> Climb:
        """A few steps from a start that is equally good at every angle, so that they compare."""
        angle = self.folded(angle)
        if angle not in self._taken:
            self._taken[angle] = self.brief_climb(angle, PROBE_STEPS, start)
        return self._taken[angle]

    def adopt(self, other: "Probes") -> None:
        """Take over the probes of another search, so that the gaps beside them are seen too."""
        self._taken = other._taken | self._taken

    def top(self, angle: float, width: float) -> Top:
        """The top of a hump: where the reduction has it, if that is faithful, or else by a walk."""
        near = np.linspace(angle - width, angle + width, 17)
        norms, here = self._reduced.norms(near), self.at(angle)
        if not (_FAITHFUL * here.attained < norms[8] < here.attained and 0 < norms.argmax() < 16):
            return self.walk(angle, width)
        top, rise = float(near[norms.argmax()]), norms.max() / norms[8]
        if _FAITHFUL * rise > 1:
            return self.top(top, width / 4)
        return Top(self.folded(top), rise * here.attained, here.vector)

    def walk(self, angle: float, width: float) -> Top:
        """The top of a hump, from a walk uphill. Probes that lie on the way serve again."""
        below, above = self._reduced.norms(np.array([angle - width, angle + width]))
        step = width if above > below else -width
        for _ in range(_MOST_MOVES):
            behind, ahead = self._beside(angle, -step), self._beside(angle, step)
            higher = (each for each in (ahead, behind) if self.height(each) > self.height(angle))
            if (uphill := next(higher, None)) is None:
                return self._vertex(behind, angle, ahead)
            angle, step = uphill, 1.5 * (uphill - angle)
        return Top(self.folded(angle), self.height(angle), self.at(angle).vector)

    def summit(self, top: Top | None = None) -> tuple[float, Climb]:
        """The angle and the norm of the maximum: at this top, unless the probes point elsewhere."""
        if top is not None:
            self.climb(top)
        for _ in range(_MOST_GAPS):
            if (angle := self._doubtful_gap()) is None:
                break
            self.at(angle)
        for _ in range(_MOST_CLIMBS):
            top = max(self._tops(), key=lambda top: top.height)
            if not top.height > (1 + TOLERANCE) * max(map(self.height, self._climbed)):
                break
            self.climb(top)
        angle = max(self._climbed, key=self.height)
        found, highest = self._taken[angle], max(map(self.height, self._taken))
        left = max(found.attained + found.left - highest, 0)
        return angle, Climb(highest, left, found.vector)

    def brief_climb(self, angle: float, steps: int, start: Array | None = None) -> Climb:
        """At most so many steps. Unless the operator is accretive, a few can rest on a plateau."""
        fewest = steps // 2 + 1 if self._reduced.reduction.accretive else steps
        return self._lanczos(angle, self._start(angle, start), range(fewest, steps + 1), 0)

    def climb(self, top: Top) -> Climb:
        """Onwards from the vector of a probe, until little is left."""
        found = self._lanczos(top.angle, top.start, _FINAL_STEPS, PROBE_STEPS)
        self._climbed.add(top.angle)
        if found.attained >= self._taken.get(top.angle, found).attained:
            self._taken[top.angle] = found
        return found

    def resonant(self, angle: float) -> Array:
        """A unit vector of the modes whose poles are nearest to an angle.

        They last long, so a reduction understates them, and its slowest error may lack them.
        """
        resolvent = self._steps.coarse.resolvent(
            max(self._setup.method.thetas, key=abs) * _point(angle)
        )
        x = mixture = self._troubled.mixture + 0j
        for star in (False, True, False, True):
            x = resolvent(x, star)
            if not 0 < (size := self._pencil.norm(x)) < math.inf:
                return mixture
            x = x / size
        return x

    def folded(self, angle: float) -> float:
        """Within ±π, and a probe's own if it differs by round-off. A real operator is even in ϑ."""
        angle = math.remainder(angle, math.tau)
        angle = abs(angle) if self._pencil.real else angle
        return next((each for each in self._taken if abs(each - angle) < NARROWEST / 10), angle)

    def _start(self, angle: float, given: Array | None) -> Array:
        if given is None:
            given = self._reduced.slowest(angle)
            if self._reduced.pole_distance(angle) < _LASTING:
                given = self._joined(given, self.resonant(angle))
        # Unless the operator is accretive, the slowest error may be unlike any of these.
        noise = 0 if self._reduced.reduction.accretive else self._pencil.random(4)
        return given + 0.3 * self._troubled.mixture + 0.5 * noise

    def _joined(self, x: Array, other: Array) -> Array:
        """x and half of another vector, in the phase at which they do not cancel."""
        phase = np.exp(-1j * np.angle(np.vdot(x, self._pencil.weigh(other))))
        return np.asarray(x + 0.5 * phase * other)

    def _lanczos(self, angle: float, x: Array, steps: range, head_start: int) -> Climb:
        setup = self._setup
        symbol = self._steps.symbol(setup.method, _point(angle), setup.power)
        spread = self._steps.spread if setup.all_points else np.asarray
        return climb(
            self._pencil, symbol, x + 0j, steps, TOLERANCE, head_start=head_start, spread=spread
        )

    def _angles(self) -> Real:
        """Those of the probes in increasing order, with their images beyond both ends."""
        angles = np.array(list(self._taken))
        angles = np.append(angles, -angles) if self._pencil.real else angles
        return np.unique(angles[:, None] + [-math.tau, 0, math.tau])

    def _beside(self, angle: float, step: float) -> float:
        """About a step from an angle, at an earlier probe if there is one."""
        self.at(angle)
        angles = self._angles()
        misses = np.abs((angles - angle) / step - 1)
        return float(angles[misses.argmin()]) if misses.min() < 0.4 else angle + step

    def _vertex(self, *angles: float) -> Top:
        """That of a parabola through the logarithms of three probes, the middle one the highest."""
        low, angle, high = sorted(angles)
        heights, start = np.array([*map(self.height, (low, angle, high))]), self.at(angle).vector
        if not 0 < heights[1] < math.inf:
            return Top(self.folded(angle), heights[1], start)
        places, logs = (
            np.array([low, angle, high]) - angle,
            np.log(np.maximum(heights / heights[1], 0.25)),
        )
        a, b, _ = np.polyfit(places / (high - low), logs, 2)
        offset = float(-b / (2 * a)) if a < 0 else 0.0
        # The neighbour on that side holds the modes that peak in between.
        start = self._joined(start, self.at(low if offset < 0 else high).vector)
        top = self.folded(angle + (high - low) * offset)
        return Top(top, heights[1] * math.exp(b * offset / 2), start)

    def _tops(self) -> Iterator[Top]:
        """Each probe, and the vertex beside it if it is higher than its neighbours."""
        angles = self._angles().tolist()
        for low, angle, high in zip(angles, angles[1:], angles[2:], strict=False):
            if (found := self._taken.get(angle)) is not None:
                yield Top(angle, found.attained, found.vector)
                even = 1 / _LOPSIDED < (high - angle) / (angle - low) < _LOPSIDED
                if even and max(self.height(low), self.height(high)) < found.attained:
                    top = self._vertex(low, angle, high)
                    if top.height < _MOST_HIDDEN * found.attained:  # else they are separate peaks
                        yield top

    def _doubtful_gap(self) -> float | None:
        """The middle of the gap between probes that is the likeliest to hide a higher hump, if any.

        A hump is no narrower than its distance d from the nearest pole, so it rises by at most
        (gap / d)² / 8. Half of that is allowed for. A reduction that agrees with both probes would
        have shown it.
        """

        def shown(*ends: float) -> bool:
            heights = np.array([*map(self.height, ends)])
            return np.allclose(self._reduced.norms(np.array(ends)), heights, TOLERANCE, 0)

        best, doubtful = (1 + TOLERANCE) * max(map(self.height, self._taken)), None
        for low, high in pairwise(sorted(self._taken)):
            middle = (low + high) / 2
            narrowest = max(min(map(self._reduced.pole_distance, (low, middle, high))), NARROWEST)
            rise = min(1 + ((high - low) / narrowest) ** 2 / 16, _MOST_HIDDEN)
            possible = rise * math.sqrt(self.height(low) * self.height(high))
            if possible > best and not shown(low, high):
                best, doubtful = possible, middle
        return doubtful


class ResonantProbes(Probes):
    """From the resonant modes alone, as a few steps cannot tell them from others as slow."""

    def _start(self, angle: float, given: Array | None) -> Array:
        return self.resonant(angle)


def _point(angle: float) -> complex:
    """w. Only a constant mode, whose pole is at ϑ = 0, needs it well inside the circle."""
    at = np.array(angle)
    return complex(on_circle(at, NARROWEST) if abs(angle) > 1e-5 else on_circle(at))
