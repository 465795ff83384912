"""The symbol of the full operator at single angles ϑ, w = e^(−iϑ), from a few Lanczos steps."""

import math
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.krylov import Climb, climb
from mgrit_bounds.theory.propagators.sparse.pencil import Map
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol
from mgrit_bounds.theory.propagators.sparse.steps import on_circle
from mgrit_bounds.theory.propagators.sparse.troubled import TroubledModes

PROBE_STEPS = 5
TOLERANCE = 3e-3
NARROWEST = 1e-12
"""The distance from the circle of the full symbol. A pole nearer than this gets only its φ."""
_MOST_STEPS = 60
_MOST_MOVES = 8
_LASTING = 0.2
"""A reduction understates little where all its poles are as far as this."""
_FAITHFUL = 0.975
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

    def height(self, angle: float, start: Array | None = None) -> float:
        """The norm that the probe at an angle attains."""
        return self.at(angle, start).attained

    def at(self, angle: float, start: Array | None = None) -> Climb:
        """A few steps from a start that is equally good at every angle, so that they compare."""
        angle = self.folded(angle)
        if angle not in self._taken:
            self._taken[angle] = self.brief_climb(angle, PROBE_STEPS, start)
        return self._taken[angle]

    @property
    def best_angle(self) -> float:
        """That of the highest probe so far."""
        return max(self._taken, key=self.height)

    def top(self, angle: float, width: float) -> Top:
        """The top of a hump: where the reduction has it, if that is faithful, or else by a walk."""
        near = np.linspace(angle - width, angle + width, 17)
        norms, here = self._reduced.norms(near), self.at(angle)
        faithful = _FAITHFUL * (here.attained + here.left) < norms[8] < here.attained
        if not (faithful and 0 < norms.argmax() < 16):
            return self.walk(angle, width)
        top, rise = float(near[norms.argmax()]), norms.max() / norms[8]
        return Top(self.folded(top), rise * here.attained, here.vector)

    def walk(self, angle: float, width: float) -> Top:
        """The top of a hump, from a parabola through three probes."""
        low, high = angle - width, angle + width
        for _ in range(_MOST_MOVES):
            if self.height(low) > max(self.height(angle), self.height(high)):
                low, angle, high = low - 1.5 * (angle - low), low, angle
            elif self.height(high) > self.height(angle):
                low, angle, high = angle, high, high + 1.5 * (high - angle)
            else:
                break
        heights, start = [self.height(each) for each in (low, angle, high)], self.at(angle).vector
        if not np.isfinite(heights).all():
            return Top(self.folded(angle), math.inf, start)
        parabola = np.polyfit(np.array([low - angle, 0, high - angle]) / width, heights, 2)
        offset = -parabola[1] / (2 * parabola[0]) if parabola[0] < 0 else 0.0
        top = float(np.clip(angle + width * offset, low, high))
        # The neighbour on that side holds the modes that peak in between.
        start = self._joined(start, self.at(low if top < angle else high).vector)
        return Top(self.folded(top), float(np.polyval(parabola, (top - angle) / width)), start)

    def brief_climb(self, angle: float, steps: int, start: Array | None = None) -> Climb:
        """So many steps. The last needs no further Lanczos vector, and so no adjoint."""
        squared, along = self._squared(angle)
        maps, start = iter([*[squared] * (steps - 1), along]), self._start(angle, start)
        return climb(self._pencil, lambda x: next(maps)(x), start + 0j, steps, TOLERANCE)

    def climb(self, angle: float, start: Array) -> Climb:
        """Onwards from the vector of a probe, until little is left."""
        squared = self._squared(angle)[0]
        return climb(self._pencil, squared, start + 0j, _MOST_STEPS, TOLERANCE, PROBE_STEPS)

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
        """Within ±π. A real operator has the same norm at −ϑ."""
        angle = math.remainder(angle, math.tau)
        return round(abs(angle) if self._pencil.real else angle, 14)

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

    def _squared(self, angle: float) -> tuple[Map, Map]:
        setup = self._setup
        return self._steps.squared_symbol(
            setup.method, _point(angle), setup.power, setup.all_points
        )


class ResonantProbes(Probes):
    """From the resonant modes alone, as a few steps cannot tell them from others as slow."""

    def _start(self, angle: float, given: Array | None) -> Array:
        return self.resonant(angle)


def _point(angle: float) -> complex:
    """w. Only a constant mode, whose pole is at ϑ = 0, needs it well inside the circle."""
    at = np.array(angle)
    return complex(on_circle(at, NARROWEST) if abs(angle) > 1e-5 else on_circle(at))
