"""The two-level bound of a large operator: the maximum over ϑ of ‖e(w)‖, w = e^(−iϑ).

A reduction shows where the humps are. A few Lanczos steps with the full operator at each of a few
angles find the top of the highest, and there Lanczos runs until little is left to gain.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.eigenvalues import (
    CONDITION,
    Mode,
    best_modes,
    highest_wave,
    leaders,
    slow_waves,
)
from mgrit_bounds.theory.propagators.sparse.krylov import Climb, climb
from mgrit_bounds.theory.propagators.sparse.pencil import Map
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol, Reduction, Space
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps, on_circle
from mgrit_bounds.theory.propagators.two_level import phi
from mgrit_bounds.theory.propagators.weighted import weighted_phi

CHEAP_SIZE = 3_000
"""Unknowns up to which the full operator may do more: try humps, check max dt, take a power."""
_PROBE_STEPS = 5
_MOST_STEPS = 60
_TOLERANCE = 3e-3
_ANGLE_ALLOWANCE = 4e-3
"""Added for a top that lies beside the last angle."""
_CROWD_ALLOWANCE = 7e-3
_NEGLIGIBLE = 1e-11
"""So small a norm is near the round-off of the solves. It is doubled, and not searched."""
_RIVAL = 0.7
"""A hump of the reduction as high as this, beside the highest, may be the highest in full."""
_BROAD = 0.15
"""A pole as far as this from the circle raises no peak that the reduction could miss."""
_NARROWEST = 1e-12
"""The distance from the circle of the full symbol. A pole nearer than this gets only its φ."""
_MOST_HUMPS = 3
_MOST_CHEAP_HUMPS = 6
_CLOSE = 0.93
"""Up to `CHEAP_SIZE` unknowns, more humps are tried if they are this close to the highest."""
_MOST_MOVES = 8
_FAITHFUL = 0.975
"""A reduction that reaches so much of the full norm places the top well by itself."""
_TRUSTED = 0.6
"""A reduction that reaches less of the full norm may have missed a hump altogether."""
_SPURIOUS = 1.1
"""A peak of the reduction that exceeds the full operator's norm by this factor is not real."""
_MOST_SPURIOUS = 12
_LADDER = np.array([0.1, 0.35, 0.8, 1.4, 2.2, math.pi])


class Peak(NamedTuple):
    """The maximum of the symbol."""

    attained: float
    """A lower bound: an error with this ratio was found."""
    norm: float
    """With an estimate of what Lanczos and the search over angles left."""
    angle: float
    vector: Array


class SparseSymbol:
    """The symbol of one two-level set-up. Its nt plays no part.

    If all the `eigenvalues` are known, slow waves need not be sought.
    """

    def __init__(self, steps: SparseSteps, setup: Setup, eigenvalues: Array | None = None) -> None:
        self._eigenvalues = eigenvalues
        self.steps, self.setup, self.pencil = steps, replace(setup, nt=None), steps.pencil
        self._shift = steps.coarse.dt / 4
        self._probes: dict[float, Climb] = {}

    @cached_property
    def reduction(self) -> Reduction:
        """Mostly on the modes that the coarse step gets wrong, with some slower and stiffer."""
        return self.reduced_with([], 48)

    def spaces(self, vector: Array, dimension: int) -> list[Space]:
        """The Krylov space of a vector at this level's shift. A real pencil keeps a real basis."""
        parts = (vector.real, vector.imag) if self.pencil.real else (vector + 0j,)
        return [(self._shift, part, 2 * dimension // len(parts)) for part in parts]

    def reduced_with(self, spaces: list[Space], troubled: int) -> Reduction:
        """On these spaces, one of the given dimension for `troubled`, and a few general ones."""
        pencil, shift = self.pencil, self._shift
        spaces = [
            *spaces,
            (shift, self.troubled, troubled),
            (16 * shift, pencil.shifted(16 * shift, pencil.random(1)), 20),
            (shift / 8, pencil.random(2), 16),
        ]
        if shift * pencil.reach > 100:
            spaces.append((max(4 / pencil.reach, 1e-6 * shift), pencil.random(3), 12))
        with progress("reducing the operator"):
            return Reduction.of(pencil, spaces)

    @cached_property
    def reduced(self) -> ReducedSymbol:
        """The same symbol on the reduction."""
        return ReducedSymbol(self.reduction, self.steps.dt, self.steps.pair, self.setup)

    @cached_property
    def scan(self) -> tuple[Real, Real]:
        """Angles, and the norm of the reduced symbol at each, without its spurious peaks."""
        return self.reduced.fine_scan(self._without_spurious_peaks)

    @cached_property
    def worst_modes(self) -> list[Mode]:
        """The few eigenvalues with the highest factors."""
        return leaders(self.pencil, self.found_modes)

    @cached_property
    def found_modes(self) -> list[Mode]:
        """The eigenvalues found near the reduction's worst, and among the slow waves."""
        reduction = self.reduction
        index = int(np.nan_to_num(self.factors(reduction.values), nan=0).argmax())
        start = reduction.lifted(reduction.right[:, index])
        modes = best_modes(self.pencil, complex(reduction.values[index]), start, self.factors)
        # On a slow, barely damped wave Ψ − F is tiny and φ is not, so the reduction lacks it.
        highest = max([self.scan[1].max(), *(mode.score for mode in modes)])
        if self._eigenvalues is None:
            modes += slow_waves(
                self.pencil,
                self.steps.coarse.dt,
                self.factors,
                highest,
                ill_conditioned=not reduction.accretive,
            )
        else:
            values, noise = self._eigenvalues + 0j, self.pencil.random()
            scores = np.nan_to_num(self.factors(values), nan=0)
            rivals = np.flatnonzero(scores > _RIVAL * highest)
            rivals = rivals[np.argsort(-scores[rivals])][: 2 * _MOST_HUMPS]
            for known in leaders(self.pencil, [Mode(values[j], noise, scores[j]) for j in rivals]):
                # Only the eigenvector is wanted, so there is no move to a worse eigenvalue.
                value = complex(known.value)
                modes += best_modes(self.pencil, value, noise, self.factors, math.inf, _PROBE_STEPS)
        return modes

    def factors(self, values: Complex) -> Real:
        """φ at C-points for each of these eigenvalues."""
        modes, method = self.steps.pair.modes(self.steps.dt * values), self.setup.method
        factors = weighted_phi(modes, method) if method.weighted else phi(modes, method.sweeps)
        return factors**self.setup.power

    @cached_property
    def peak(self) -> Peak:
        """The maximum. It is a bound only if the coarse step is stable."""
        with progress("matrix symbol"):
            angles, values = self.scan
            self._prepare(values.max())
            # Try the humps of the reduction, and the narrow peaks of the worst eigenvalues.
            humps, untried = self._humps(angles, values)
            widths = {angle: self.reduced.width(angle) for angle in humps}
            highest = max(map(self._probe, widths), default=0.0)
            floor = max((mode.score for mode in self.worst_modes), default=0.0)
            if math.inf in (floor, highest):
                return Peak(math.inf, math.inf, 0.0, self.troubled)
            if widths and max(floor, highest) < _NEGLIGIBLE:
                angle = max(widths, key=self._probe)
                vector = self._probes[self._folded(angle)].vector
                return Peak(highest, 2 * max(floor, highest), angle, vector)
            for mode in self.worst_modes:
                angle, width = self.pole(mode.value)
                if mode.score > (_RIVAL if width < _BROAD else 1) * highest:
                    flipped = self.pencil.real and angle < 0
                    self._probe(angle, mode.vector.conj() if flipped else mode.vector)
                    widths[self._folded(angle)] = float(np.clip(width / 3, _NARROWEST, _BROAD))
            if not self.reduction.accretive:
                widths |= self._ill_conditioned_peak(max(floor, highest))
            if not values.max() > _TRUSTED * highest:
                ladder = _LADDER if self.pencil.real else np.append(_LADDER, -_LADDER[:-1])
                widths = {float(a): min(abs(a) / 3, 0.3) for a in ladder} | widths

            # Walk to the top of each that is nearly the highest, and climb at the best.
            rivals = sorted(widths, key=self._probe, reverse=True)[:2]
            tops = [self._top(rivals[0], widths[rivals[0]])]
            tops += [
                self._top(a, widths[a]) for a in rivals[1:] if self._probe(a) >= 0.9 * tops[0][1]
            ]
            angle, _, start = max(tops, key=lambda top: top[1])
            found = self._climb(angle, start)
            # A parabola over two humps can point at the valley between them.
            best = max(self._probes, key=self._probe)
            if found.attained < (1 - _TOLERANCE) * self._probe(best):
                angle, _, start = self._top(best, min(abs(angle - best) / 2, _BROAD / 2))
                found = self._climb(angle, start)
        attained = max(found.attained, floor, *(each.attained for each in self._probes.values()))
        # Among many narrow peaks, one that was not tried may be a little higher.
        crowded = untried or (len(tops) > 1 and widths[rivals[0]] < _BROAD / 3)
        allowance = _CROWD_ALLOWANCE if crowded else _ANGLE_ALLOWANCE
        norm = max(found.attained + found.left, attained) * (1 + allowance)
        return Peak(attained, norm, angle, found.vector)

    @cached_property
    def broad_peak(self) -> Peak:
        """The maximum, unless that is the narrow peak of a wave which the reduction does not show.

        A finite grid barely excites such a wave. Then this is the top of the reduction's hump.
        """
        peak, angle = self.peak, float(self.scan[0][self.scan[1].argmax()])
        poles = (self.pole(mode.value) for mode in self.worst_modes)
        gaps = [abs(self._folded(a) - peak.angle) for a, width in poles if width < _BROAD / 10]
        if min(gaps, default=1) > _BROAD / 10 or abs(angle - peak.angle) < _BROAD:
            return peak
        self._probe(angle)
        angle, _, start = self._top(angle, self.reduced.width(angle))
        found = self._climb(angle, start)
        return Peak(found.attained, found.attained + found.left, angle, found.vector)

    def rough_vector(self) -> Array:
        """Nearly the slowest error at the reduction's peak, for a third of the work of `peak`."""
        angles, values = self.scan
        angle = float(angles[values.argmax()])
        start = self.reduced.slowest(angle) + 0.3 * self.troubled
        return self._brief_climb(angle, start, 2 * _PROBE_STEPS).vector

    def first_vector(self) -> Array:
        """Nearly the slowest error on a grid so short that the resolvent plays no part."""
        defect = partial(self.steps.defect, self.setup.method.sweeps)
        return climb(
            self.pencil, lambda x: defect(defect(x, False), True), self.troubled, 6, 0
        ).vector

    @cached_property
    def troubled(self) -> Array:
        """A random vector, weighted towards the modes that the coarse step gets wrong."""
        x = noise = self.pencil.random()
        for star in (False, True, False, True):
            x = self.steps.defect(min(self.setup.method.sweeps, 1), x, star)
            if not 0 < (size := self.pencil.norm(x)) < math.inf:
                return noise
            x = x / size
        return x + 0.02 * noise

    def pole(self, eigenvalue: complex) -> tuple[float, float]:
        """The angle and the width of a mode's peak."""
        coarse, theta = self.steps.coarse, max(self.setup.method.thetas, key=abs)
        pole = theta * coarse.step.factor(np.array([coarse.dt * eigenvalue]))[0]
        return float(np.angle(pole)), float(abs(1 - abs(pole)))

    def _ill_conditioned_peak(self, highest: float) -> dict[float, float]:
        """The angle and the width of the highest narrow peak of a wave, if there is one.

        A peak exceeds its eigenvalue's factor by the condition number, so the worst factor need
        not raise the highest. For waves in first-order form, that number is about max(ω, 1/ω) / 2.
        """
        values = self._eigenvalues
        values = np.array([mode.value for mode in self.found_modes]) if values is None else values
        values = values[values.imag != 0] + 0j
        values = np.unique(values.real + 1j * np.abs(values.imag)) if self.pencil.real else values
        coarse, theta = self.steps.coarse, max(self.setup.method.thetas, key=abs)
        widths = np.abs(1 - np.abs(theta * coarse.step.factor(coarse.dt * values)))
        scores = np.nan_to_num(self.factors(values), nan=0)
        waves = (widths < _BROAD / 3) & (CONDITION * scores > scores.max(initial=0))
        if not waves.any():
            return {}

        def height(eigenvalue: complex) -> float:
            # The resolvent's adjoint turns noise into the left eigenvector, the slowest error.
            angle = self._folded(self.pole(eigenvalue)[0])
            resolvent = coarse.resolvent(theta * self._point(angle))
            start = resolvent(self.pencil.random() + 0j, True)
            return self._probe(angle, start / self.pencil.norm(start))

        angle, width = self.pole(highest_wave(values[waves], scores[waves], height, highest / 2))
        return {self._folded(angle): max(width / 3, _NARROWEST)}

    def _humps(self, angles: Real, values: Real) -> tuple[list[float], bool]:
        """The angles of the scan's highest humps, and whether one nearly as high is left out."""
        ends = values[[1, -2]] if self.pencil.real else values[[-1, 0]]
        beside = np.concatenate([ends[:1], values, ends[1:]])
        humps = np.flatnonzero((values >= beside[:-2]) & (values >= beside[2:]))
        humps = humps[values[humps] >= _RIVAL * values.max()]
        close = int(np.count_nonzero(values[humps] >= _CLOSE * values.max()))
        most = _MOST_CHEAP_HUMPS if self.pencil.size <= CHEAP_SIZE else _MOST_HUMPS
        humps = humps[np.argsort(-values[humps])][: np.clip(close, _MOST_HUMPS, most)]
        return angles[humps].tolist(), close > most

    def _prepare(self, height: float) -> None:
        """Make products with F quick, and accurate enough for a norm of this height."""
        self.steps.prepare(max(self.setup.method.thetas, key=abs), _TOLERANCE * height)

    def _without_spurious_peaks(self, angles: Real, values: Real) -> Real:
        """The reduced norms, with the highest lowered until the full operator confirms one.

        Unless the operator is accretive, a Ritz value can lie far nearer to the imaginary axis than
        any eigenvalue, as for waves in first-order form. Its peak would hide the real humps.
        """
        values = values.copy()
        for _ in range(_MOST_SPURIOUS):
            top = int(values.argmax())
            if not values[top] > _NEGLIGIBLE or self.reduced.pole_distance(angles[top]) > _BROAD:
                break
            self._prepare(values[top])
            if not values[top] > _SPURIOUS * (reached := self._probe(angles[top])):
                break
            values[top] = reached
        return values

    def _top(self, angle: float, width: float) -> tuple[float, float, Array]:
        """The top of a hump from a parabola through three probes: its angle, height and a start."""
        low, high = angle - width, angle + width
        near = np.linspace(low, high, 17)
        norms, reached = self.reduced.norms(near), self._probe(angle)
        if _FAITHFUL * reached < norms[8] < reached and 0 < norms.argmax() < 16:
            top, rise = float(near[norms.argmax()]), norms.max() / norms[8]
            return self._folded(top), rise * reached, self._probes[self._folded(angle)].vector
        for _ in range(_MOST_MOVES):
            if self._probe(low) > max(self._probe(angle), self._probe(high)):
                low, angle, high = low - 1.5 * (angle - low), low, angle
            elif self._probe(high) > self._probe(angle):
                low, angle, high = angle, high, high + 1.5 * (high - angle)
            else:
                break
        heights = [self._probe(each) for each in (low, angle, high)]
        start = self._probes[self._folded(angle)].vector
        if not np.isfinite(heights).all():
            return self._folded(angle), math.inf, start
        parabola = np.polyfit(np.array([low - angle, 0, high - angle]) / width, heights, 2)
        offset = -parabola[1] / (2 * parabola[0]) if parabola[0] < 0 else 0.0
        top = float(np.clip(angle + width * offset, low, high))
        # The neighbour on that side holds the modes that peak in between.
        other = self._probes[self._folded(low if top < angle else high)].vector
        phase = np.exp(-1j * np.angle(np.vdot(start, self.pencil.weigh(other))))
        height = float(np.polyval(parabola, (top - angle) / width))
        return self._folded(top), height, start + 0.5 * phase * other

    def _probe(self, angle: float, start: Array | None = None) -> float:
        """A few steps from a start that is equally good at every angle, so that they compare."""
        angle = self._folded(angle)
        if angle not in self._probes:
            start = self.reduced.slowest(angle) if start is None else start
            start = start + 0.3 * self.troubled
            self._probes[angle] = self._brief_climb(angle, start, _PROBE_STEPS)
        return self._probes[angle].attained

    def _brief_climb(self, angle: float, start: Array, steps: int) -> Climb:
        """The last step needs no further Lanczos vector, and so no adjoint."""
        squared, along = self._squared(angle)
        maps = iter([*[squared] * (steps - 1), along])
        return climb(self.pencil, lambda x: next(maps)(x), start + 0j, steps, _TOLERANCE)

    def _climb(self, angle: float, start: Array) -> Climb:
        """Onwards from the vector of a probe."""
        squared = self._squared(angle)[0]
        return climb(self.pencil, squared, start + 0j, _MOST_STEPS, _TOLERANCE, _PROBE_STEPS)

    def _squared(self, angle: float) -> tuple[Map, Map]:
        setup, w = self.setup, self._point(angle)
        return self.steps.squared_symbol(setup.method, w, setup.power, setup.all_points)

    @staticmethod
    def _point(angle: float) -> complex:
        """w. Only a constant mode, whose pole is at ϑ = 0, needs it well inside the circle."""
        at = np.array(angle)
        return complex(on_circle(at, _NARROWEST) if abs(angle) > 1e-5 else on_circle(at))

    def _folded(self, angle: float) -> float:
        """Within ±π. A real operator has the same norm at −ϑ."""
        angle = math.remainder(angle, math.tau)
        return round(abs(angle) if self.pencil.real else angle, 14)
