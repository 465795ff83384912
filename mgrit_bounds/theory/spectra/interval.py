"""A symmetric or skew operator that is too large for an eigensolver."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import explanation
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.spectrum import Interval
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.ray import Supremum
from mgrit_bounds.theory.search.sector import supremum
from mgrit_bounds.theory.spectra.base import Finding, Outline
from mgrit_bounds.theory.spectra.continuous import Continuous, instabilities
from mgrit_bounds.theory.spectra.largest_step import keeps_zero_mode, step_along
from mgrit_bounds.theory.spectra.sample import Sample, powers_on
from mgrit_bounds.theory.spectra.stepped import Stepped

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_STRETCH_SAMPLES = 65
_LOBPCG_STEPS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Enclosed(Stepped):
    """A symmetric or skew operator, with its eigenvalues in an interval."""

    interval: Interval

    @property
    def rays(self) -> list[Ray]:
        """The values of hλ. An interval around zero makes two rays."""
        low, high = self.dt * self.interval.low, self.dt * self.interval.high
        if self.interval.imaginary:
            return [Ray(Fraction(90), low, high)]
        decaying = [Ray(Fraction(0), max(low, 0.0), high)] if high > 0 else []
        return decaying + ([Ray(Fraction(180), max(-high, 0.0), -low)] if low < 0 else [])

    def sup(self, predictor: Predictor) -> float:
        return self._worst(predictor)[0].value

    def assess(self, predictor: Predictor) -> Finding:
        worst, z = self._worst(predictor)
        max_dt = min(step_along(predictor, r.zmax * r.direction / self.dt) for r in self.rays)
        if self.interval.low <= 0 and keeps_zero_mode(predictor):
            max_dt = 0.0
        onsets, notes = instabilities(predictor, self.rays[-1])
        return Finding(
            worst.value,
            worst.argmax,
            worst.threshold,
            self.verdict(predictor, worst.value),
            self._details(z / self.dt, max_dt) | onsets,
            (
                *notes,
                explanation(
                    "worst-in-enclosure",
                    "The worst λ is a point of that interval, not always an eigenvalue.",
                ),
            ),
        )

    def measure(self, setup: Setup) -> str:
        return "the supremum over an interval around the eigenvalues"

    def worst_z(self, predictor: Predictor) -> complex:
        return self._worst(predictor)[1]

    def sample(self, nt: int) -> Sample:
        return Sample.on(self.rays, nt)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        return powers_on(self.rays, predictor)

    def outline(self) -> Outline:
        ends = [t * ray.direction for ray in self.rays for t in (ray.zmin, ray.zmax)]
        return Outline(np.array(ends, dtype=complex), "bar", "spectrum")

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        decaying = (Continuous(ray) for ray in self.rays if ray.angle <= 90)
        return any(each.is_amplified_by(scheme, nt) for each in decaying)

    def _worst(self, predictor: Predictor) -> tuple[Supremum, complex]:
        """The supremum over the rays, with the least of their thresholds, and its place."""
        suprema = [(supremum(predictor.objective, ray), ray) for ray in self.rays]
        worst, ray = max(suprema, key=lambda each: each[0].value)
        thresholds = [found.threshold for found, _ in suprema if found.threshold is not None]
        least = min(thresholds, default=None)
        return Supremum(worst.value, worst.argmax, least), worst.argmax * ray.direction

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Whether the norm is 1 or more all along a stretch that must hold an eigenvalue.

        Between an end of the interval and any Rayleigh quotient lies the extreme eigenvalue.
        """
        exact, interval = replace(predictor, estimate="exact"), self.interval
        unit = self.dt * (1j if interval.imaginary else 1)
        ends = {True: interval.high} | ({} if interval.imaginary else {False: interval.low})
        for largest, end in ends.items():
            if exact.reaches(np.array([unit * end]))[0]:
                inner = rayleigh_quotient(self.operator, interval.imaginary, largest)
                if exact.reaches(unit * np.linspace(inner, end, _STRETCH_SAMPLES)).all():
                    return True
        return False


@lru_cache(maxsize=2)
def rayleigh_quotient(operator: Operator, skew: bool, largest: bool) -> float:
    """One near the largest or the least eigenvalue. For a skew operator, its modulus."""
    from scipy.sparse.linalg import lobpcg

    matrix = 1j * operator.matrix if skew else operator.matrix
    start = np.random.default_rng(0).standard_normal((operator.size, 1)).astype(matrix.dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it need not converge
        found = lobpcg(matrix, start, operator.mass, largest=largest, maxiter=_LOBPCG_STEPS)
    quotient = float(found[0][0].real)
    return abs(quotient) if skew else quotient
