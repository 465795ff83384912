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
    along_waves,
    best_modes,
    highest_wave,
    leaders,
    peak_height,
    slow_waves,
)
from mgrit_bounds.theory.propagators.sparse.probes import (
    NARROWEST,
    PROBE_STEPS,
    TOLERANCE,
    Probes,
    ResonantProbes,
    Top,
)
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol, Reduction
from mgrit_bounds.theory.propagators.sparse.troubled import TroubledModes
from mgrit_bounds.theory.propagators.two_level import phi
from mgrit_bounds.theory.propagators.weighted import weighted_phi

CHEAP_SIZE = 3_000
"""Unknowns up to which the full operator may do more: try humps, check max dt, take a power."""
_ANGLE_ALLOWANCE = 4e-3
"""Added for a top that lies beside the last angle."""
_CROWD_ALLOWANCE = 7e-3
_NEGLIGIBLE = 1e-11
"""So small a norm is near the round-off of the solves. It is doubled, and not searched."""
_RIVAL = 0.7
"""A hump of the reduction as high as this, beside the highest, may be the highest in full."""
_BROAD = 0.15
"""A pole as far as this from the circle raises no peak that the reduction could miss."""
_MOST_HUMPS = 3
_MOST_CHEAP_HUMPS = 6
_CLOSE = 0.93
"""Up to `CHEAP_SIZE` unknowns, more humps are tried if they are this close to the highest."""
_TRUSTED = 0.6
"""A reduction that reaches less of the full norm may have missed a hump altogether."""
_NEARLY = 0.985
"""A probe reaches about so much of the norm."""
_RESOLVED = 0.1
_SPURIOUS = 1.1
"""A peak of the reduction that exceeds the full operator's norm by this factor is not real."""
_MOST_SPURIOUS = 12
_FINE = 0.015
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

    def __init__(
        self, troubled: TroubledModes, setup: Setup, eigenvalues: Array | None = None
    ) -> None:
        self.troubled, self.steps, self.pencil = troubled, troubled.steps, troubled.steps.pencil
        self.setup, self._eigenvalues = replace(setup, nt=None), eigenvalues

    @property
    def reduction(self) -> Reduction:
        """That on the troubled modes."""
        return self.troubled.reduction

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
        """The known eigenvalues that matter, or else slow waves and the reduction's worst."""
        pencil, reduction, highest = self.pencil, self.reduction, self.scan[1].max()
        if self._eigenvalues is not None:
            values, noise = self._eigenvalues + 0j, pencil.random()
            scores = np.nan_to_num(self.factors(values), nan=0)
            rivals = np.argsort(-scores)[: 2 * _MOST_HUMPS]
            known = leaders(pencil, [Mode(complex(values[j]), noise, scores[j]) for j in rivals])
            # Only the eigenvector is wanted, so there is no move to a worse eigenvalue.
            return [
                mode
                for each in known
                if each is known[0] or each.score > _RIVAL * max(highest, known[0].score)
                for mode in best_modes(
                    pencil, each.value, noise, self.factors, math.inf, PROBE_STEPS
                )
            ]
        index = int(np.nan_to_num(self.factors(reduction.values), nan=0).argmax())
        start = reduction.lifted(reduction.right[:, index])
        modes = best_modes(pencil, complex(reduction.values[index]), start, self.factors, far=True)
        # On a slow, barely damped wave Ψ − F is tiny and φ is not, so the reduction lacks it.
        highest = max([highest, *(mode.score for mode in modes)])
        step, skewed = self.steps.coarse.dt, not reduction.accretive
        modes += slow_waves(pencil, step, self.factors, highest, ill_conditioned=skewed)
        for worst in leaders(pencil, modes)[:1]:
            angle, width = self.pole(worst.value)
            narrow = worst.value.imag and width < min(_BROAD, abs(angle) / 5)
            if narrow and worst.score * self._spread > _RIVAL * highest:
                modes += along_waves(pencil, worst, self.factors)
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
            # Try the humps of the reduction, and the narrow peaks of the worst eigenvalues.
            probes, (widths, untried) = self._probes, self._humps
            highest = max(map(probes.height, widths), default=0.0)
            floor = max((mode.score for mode in self.worst_modes), default=0.0)
            if math.inf in (floor, highest):
                return Peak(math.inf, math.inf, 0.0, self.troubled.mixture)
            if widths and max(floor, highest) < _NEGLIGIBLE:
                angle = max(widths, key=probes.height)
                return Peak(highest, 2 * max(floor, highest), angle, probes.at(angle).vector)
            widths = widths | self._narrow_peaks(floor, highest)
            if misled := not self._is_trusted(highest):
                ladder = _LADDER if self.pencil.real else np.append(_LADDER, -_LADDER[:-1])
                widths = {float(angle): _usual_width(angle) for angle in ladder} | widths

            # Walk to the top of each that is nearly the highest, and climb at the best.
            first, *second = sorted(widths, key=probes.height, reverse=True)[:2]
            tops = [probes.top(first, widths[first])]
            tops += [
                probes.top(a, widths[a]) for a in second if probes.height(a) >= 0.9 * tops[0].height
            ]
            angle, found = probes.summit(max(tops, key=lambda top: top.height))
            if (hidden := self._resonant_top(found.attained)) is not None:
                seen, (angle, found) = found.attained, probes.summit(hidden)
                misled |= found.attained > (1 + TOLERANCE) * seen
                # If single modes make the peaks, a worse one may lie there.
                if floor > _RIVAL * found.attained and (mode := self._mode_near(hidden)):
                    angle, found = probes.summit(self._probe_mode(mode))
            else:
                angle, found = probes.summit()
            # A hump that the reduction does not show may be sharp, or end in a cliff.
            top = probes.walk(angle, _FINE) if misled else None
            if top is not None and top.height > (1 + TOLERANCE) * found.attained:
                angle, found = probes.summit(top)
        attained = max([found.attained, *(mode.score for mode in self.worst_modes)])
        # Among many narrow peaks, one that was not tried may be a little higher.
        rivalled = len(tops) > 1 and widths[first] < _BROAD / 3
        crowded = untried or rivalled or not self.reduction.accretive
        allowance = _CROWD_ALLOWANCE if crowded else _ANGLE_ALLOWANCE
        norm = max(found.attained + found.left, attained) * (1 + allowance)
        return Peak(attained, norm, angle, found.vector)

    @cached_property
    def broad_peak(self) -> Peak:
        """The maximum, unless that is the narrow peak of a wave which the reduction does not show.

        A finite grid barely excites such a wave. Then this is the top of the reduction's hump.
        """
        peak, probes, angle = self.peak, self._probes, self._reduced_top
        poles = (self.pole(mode.value) for mode in self.worst_modes)
        gaps = [abs(probes.folded(a) - peak.angle) for a, width in poles if width < _BROAD / 10]
        if min(gaps, default=1) > _BROAD / 10 or abs(angle - peak.angle) < _BROAD:
            return peak
        found = probes.climb(top := probes.top(angle, self.reduced.width(angle)))
        return Peak(found.attained, found.attained + found.left, top.angle, found.vector)

    def rough_norm(self) -> float:
        """The norm from the probes on the reduction's humps alone, if those can be trusted."""
        best = self._probes.at(max(self._humps[0], key=self._probes.height, default=0.0))
        if best.attained < _NEGLIGIBLE or not self._is_trusted(best.attained):
            return self.peak.norm
        return best.attained / _NEARLY

    def rough_vector(self) -> Array:
        """Nearly the slowest error at the reduction's peak, for a third of the work of `peak`."""
        return self._probes.brief_climb(self._reduced_top, 2 * PROBE_STEPS).vector

    def pole(self, eigenvalue: complex) -> tuple[float, float]:
        """The angle and the width of a mode's peak."""
        pole = self._poles(np.array([eigenvalue]))[0]
        return float(np.angle(pole)), float(abs(1 - abs(pole)))

    def _poles(self, values: Complex) -> Complex:
        coarse, theta = self.steps.coarse, max(self.setup.method.thetas, key=abs)
        return np.asarray(theta * coarse.step.factor(coarse.dt * values))

    @property
    def _spread(self) -> float:
        """About what the F-points multiply the factor of a lasting mode by."""
        return math.sqrt(self.steps.pair.k) if self.setup.all_points else 1.0

    @property
    def _reduced_top(self) -> float:
        return float(self.scan[0][self.scan[1].argmax()])

    @cached_property
    def _probes(self) -> Probes:
        return Probes(self.troubled, self.setup, self.reduced)

    def _is_trusted(self, highest: float) -> bool:
        """Whether the reduction shows all humps: it is neither far too low, nor has false peaks."""
        spurious = (
            not self.reduction.accretive and self.reduced.scan()[1].max() > _SPURIOUS * highest
        )
        return not spurious and bool(self.scan[1].max() > _TRUSTED * highest)

    def _resonant_top(self, highest: float) -> Top | None:
        """The top of the hump of the modes that last long, if it may exceed the `highest` norm.

        In place of a continuum of such modes, the reduction has a few poles. It understates their
        hump unevenly, so it may misplace the top, or hide it below that of other modes.
        """
        poles = self._poles(self.reduction.values)
        near = np.flatnonzero(np.abs(1 - np.abs(poles)) < _BROAD)
        if not near.size:
            return None
        norms = self.reduced.resonant_norms(np.angle(poles[near]))
        rivals = near[np.argsort(-norms)][: np.count_nonzero(norms > _TRUSTED * highest)]
        if (index := next((j for j in rivals if not self._is_resolved(j)), None)) is None:
            return None
        probes = ResonantProbes(self.troubled, self.setup, self.reduced)
        angle = probes.folded(float(np.angle(poles[index])))
        top = probes.walk(angle, _usual_width(angle))
        self._probes.adopt(probes)
        return top if top.height > _NEARLY * highest else None

    def _mode_near(self, top: Top) -> Mode | None:
        """The eigenvalue that is worst near a top, if it is a new one among the `worst_modes`."""
        known, guess = self.worst_modes, self.pencil.rayleigh(top.start)
        if np.isfinite(guess):
            found = best_modes(self.pencil, guess, top.start, self.factors, far=True)
            self.worst_modes = leaders(self.pencil, [*known, *found])
        return next((new for new in self.worst_modes if all(new is not m for m in known)), None)

    def _probe_mode(self, mode: Mode) -> Top:
        """The probe at the pole of a mode, from its eigenvector."""
        angle = self.pole(mode.value)[0]
        vector = mode.vector.conj() if self.pencil.real and angle < 0 else mode.vector
        found = self._probes.at(angle, vector)
        return Top(self._probes.folded(angle), found.attained, found.vector)

    def _is_resolved(self, index: int) -> bool:
        """Whether a mode of the reduction is one of Ψ too, to well within the width of its peak."""
        coarse, norm = self.steps.coarse, self.pencil.norm
        x = self.reduction.lifted(self.reduction.right[:, index])
        factor = coarse.step.factor(coarse.dt * self.reduction.values[[index]])[0]
        return bool(norm(coarse(x) - factor * x) < _RESOLVED * abs(1 - abs(factor)) * norm(x))

    def _narrow_peaks(self, floor: float, highest: float) -> dict[float, float]:
        """The angles and widths of the eigenvalues' peaks that may rival the `highest` hump."""
        widths, height = {}, partial(peak_height, self.pencil)
        for mode in [*self.worst_modes, *sorted(self.found_modes, key=height)[-1:]]:
            width = self.pole(mode.value)[1]
            if height(mode) > (_RIVAL / self._spread if width < _BROAD else 1) * highest:
                widths[self._probe_mode(mode).angle] = float(np.clip(width / 3, NARROWEST, _BROAD))
        if not self.reduction.accretive:
            widths |= self._ill_conditioned_peak(max(floor, highest))
        return widths

    def _ill_conditioned_peak(self, highest: float) -> dict[float, float]:
        """The angle and the width of the highest narrow peak of a wave, if there is one.

        A peak exceeds its eigenvalue's factor by the condition number, so the worst factor need
        not raise the highest. For waves in first-order form, that number is about max(ω, 1/ω) / 2.
        """
        values = self._eigenvalues
        values = np.array([mode.value for mode in self.found_modes]) if values is None else values
        values = values[values.imag != 0] + 0j
        values = np.unique(values.real + 1j * np.abs(values.imag)) if self.pencil.real else values
        probes, widths = self._probes, np.abs(1 - np.abs(self._poles(values)))
        scores = np.nan_to_num(self.factors(values), nan=0)
        waves = (widths < _BROAD / 3) & (CONDITION * scores > scores.max(initial=0))
        if not waves.any():
            return {}

        def height(eigenvalue: complex) -> float:
            # The resonant vector is the left eigenvector, which is the slowest error.
            angle = probes.folded(self.pole(eigenvalue)[0])
            return probes.height(angle, probes.resonant(angle))

        angle, width = self.pole(highest_wave(values[waves], scores[waves], height, highest / 2))
        return {probes.folded(angle): max(width / 3, NARROWEST)}

    @cached_property
    def _humps(self) -> tuple[dict[float, float], bool]:
        """The angles and widths of the highest humps, and whether a close rival is left out."""
        self.steps.form()  # first, so that the reduction gains from it too
        angles, values = self.scan
        self._prepare(values.max())
        ends = values[[1, -2]] if self.pencil.real else values[[-1, 0]]
        beside = np.concatenate([ends[:1], values, ends[1:]])
        humps = np.flatnonzero((values >= beside[:-2]) & (values >= beside[2:]))
        humps = humps[values[humps] >= _RIVAL * values.max()]
        close = int(np.count_nonzero(values[humps] >= _CLOSE * values.max()))
        most = _MOST_CHEAP_HUMPS if self.pencil.size <= CHEAP_SIZE else _MOST_HUMPS
        humps = humps[np.argsort(-values[humps])][: np.clip(close, _MOST_HUMPS, most)]
        widths = {angle: self.reduced.width(angle) for angle in angles[humps].tolist()}
        return widths, close > most

    def _prepare(self, height: float) -> None:
        """Make products with F quick, and accurate enough for a norm of this height."""
        self.steps.prepare(max(self.setup.method.thetas, key=abs), TOLERANCE * height)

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
            if not values[top] > _SPURIOUS * (reached := self._probes.height(angles[top])):
                break
            values[top] = reached
        return values


def _usual_width(angle: float) -> float:
    """That of a hump which the reduction does not show."""
    return float(np.clip(abs(angle) / 3, 0.01, 0.3))
