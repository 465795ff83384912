"""A range of hω, which stands for every second-order system whose frequencies lie in it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from mgrit_bounds.notes import Note, explanation
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.second_order import Rayleigh
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.oscillator import single_schemes
from mgrit_bounds.theory.propagators.small_matrices.track import BELOW_ONE, Track
from mgrit_bounds.theory.spectra.base import Finding, Verdict
from mgrit_bounds.theory.spectra.continuous import Continuous
from mgrit_bounds.theory.spectra.second_order.modal import FAR, NEAR_ZERO, OnTrack

_STEP_INSIDE, _UNBOUNDED, _LEVEL, _ROUGH = 100.0, 10, 1e-6, 0.01


@dataclass(frozen=True, eq=False)
class Band(OnTrack):
    """Every hω from `low` to `high`. Only the damping needs the step `dt`."""

    low: float
    high: float
    damping: Rayleigh
    dt: float = 1.0

    @property
    def notes(self) -> list[Note]:
        low = f"{self.low:g} ≤ " if self.low else "0 < "
        high = f" ≤ {self.high:g}" if self.high < math.inf else " < ∞"
        step = f" and h = {self.dt:.6g}" if any(self.damping) else ""
        text = (
            f"The supremum is over all {low}hω{high}, where ω² is an eigenvalue of (K, M) in "
            f"M u'' + C u' + K u = f, with {self.damping}{step}. It holds in the energy norm, "
            "√(uᵀKu + vᵀMv)."
        )
        return [explanation("region", text)]

    @cached_property
    def track(self) -> Track:
        low = self.low or NEAR_ZERO * min(self.high, 1)
        high = self.high if self.high < math.inf else FAR * max(self.low, 1)
        return replace(Track.between(low / self.dt, high / self.dt, self.damping.rates), dt=self.dt)

    def sup(self, predictor: Predictor) -> float:
        ray = self._ray(predictor)
        return self._supremum(predictor)[0] if ray is None else ray.sup(predictor)

    def assess(self, predictor: Predictor) -> Finding:
        if (ray := self._ray(predictor)) is not None:
            found = ray.assess(predictor)
            notes = (Note(n.replace("|hλ|", "hω"), n.code, n.kind) for n in found.notes)
            return replace(found, notes=tuple(notes))
        (sup, argmax), first = self._supremum(predictor), self._threshold(predictor)
        # A norm that tends to 1 from above at the low end has never been below 1.
        norm = OscillatorNorm(predictor.pair, predictor.setup)
        if first and norm.reaches(self.track.at(np.arange(16) * first // 16), BELOW_ONE).all():
            first = 0
        verdict: Verdict = "conditional" if first else "diverges"
        if first is None:
            verdict = "converges" if sup < 1 else "stalls"
        threshold = None if first is None else self._place(first)
        onsets, warnings = self._onsets(predictor)
        return Finding(sup, argmax, threshold, verdict, onsets, tuple(warnings))

    def scaled(self, factor: float) -> "Band":
        return Band(factor * self.low, factor * self.high, self.damping, factor * self.dt)

    def _ray(self, predictor: Predictor) -> Continuous | None:
        """Without damping, a stability function has orthogonal eigenvectors, with hλ = ±ihω."""
        schemes = single_schemes(predictor.pair)
        if any(self.damping) or any(each.equation_order == 2 for each in schemes):
            return None
        return Continuous(Ray(Fraction(90), self.low, self.high))

    def _supremum(self, predictor: Predictor) -> tuple[float, float]:
        """Its value and its hω. At an open end the norm may level off, or grow without bound."""
        norm, track = OscillatorNorm(predictor.pair, predictor.setup), self.track
        ends = {0: _STEP_INSIDE} if self.low == 0 else {}
        ends |= {track.count - 1: 1 / _STEP_INSIDE} if self.high == math.inf else {}
        caps = {}
        for end, factor in ends.items():
            frequencies = track.mode(np.array([end])).imag * [1, factor]
            modes = self.damping.rates(frequencies**2) + 1j * frequencies
            outer, inner = np.asarray(self.dt * modes, complex)[:, np.newaxis]
            cap = caps[end] = norm.rank(outer, 4 * _ROUGH)[1]
            if cap > 1 + 2 * _ROUGH and not norm.reaches(inner, min(cap, CEILING) / _UNBOUNDED)[0]:
                return math.inf, self._place(end)
        index, sup = self._worst(predictor)
        level = sup * (1 - _LEVEL)
        for end, cap in caps.items():
            if cap >= level and (sup in (0, math.inf) or norm.reaches(track.at(end), level)[0]):
                return 1.0 if abs(sup - 1) < _LEVEL else sup, self._place(end)
        return sup, self._place(index)

    def _place(self, index: int) -> float:
        ends = {0: self.low, self.track.count - 1: self.high}
        return ends.get(index, float(self.track.at(index).imag[0]))
