"""Operators too large for an eigensolver, bounded over a set that encloses their spectrum."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.spectrum import Interval, Polygon
from mgrit_bounds.studies.spectra.base import Finding, plain_verdict
from mgrit_bounds.studies.spectra.continuous import instabilities
from mgrit_bounds.studies.spectra.eigenvalues import Stepped
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.polygon import polygon_supremum
from mgrit_bounds.theory.search.ray import hump_range
from mgrit_bounds.theory.spectra.largest_step import (
    first_step_reaching,
    keeps_zero_mode,
    step_along,
)
from mgrit_bounds.theory.spectra.supremum import region_supremum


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
        return max(region_supremum(predictor, ray).value for ray in self.rays)

    def assess(self, predictor: Predictor) -> Finding:
        suprema = [(region_supremum(predictor, ray), ray) for ray in self.rays]
        worst, ray = max(suprema, key=lambda each: each[0].value)
        thresholds = [found.threshold for found, _ in suprema if found.threshold is not None]
        max_dt = min(step_along(predictor, r.zmax * r.direction / self.dt) for r in self.rays)
        if self.interval.low <= 0 and keeps_zero_mode(predictor):
            max_dt = 0.0
        onsets, notes = instabilities(predictor, self.rays[-1])
        return Finding(
            worst.value,
            worst.argmax,
            min(thresholds, default=None),
            plain_verdict(worst.value),
            self.details(worst.argmax * ray.direction / self.dt, max_dt) | onsets,
            (*notes, "The worst λ is a point of that interval, not always an eigenvalue."),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldOfValues(Stepped):
    """Any large operator, with its field of values in a polygon."""

    polygon: Polygon

    def sup(self, predictor: Predictor) -> float:
        return self._worst(predictor, self.dt)[1]

    def assess(self, predictor: Predictor) -> Finding:
        z, sup = self._worst(predictor, self.dt)
        reach = float(np.abs(self.polygon.vertices).max())
        first, last = (size / reach for size in hump_range(predictor.objective))
        max_dt = first_step_reaching(lambda dt: self._worst(predictor, dt)[1], first, last)
        details = self.details(z / self.dt, max_dt) | {
            "field_of_values_sup": sup / self.polygon.constant
        }
        notes = [
            f"sup is the field-of-values bound: {self.polygon.constant:.4g} times the supremum "
            "of φ over that polygon (field_of_values_sup). It is safe but not sharp, so a run may "
            "converge where it exceeds 1. The worst λ is a point of the polygon."
        ]
        if sup / self.polygon.constant < 1 <= sup:
            notes.append(
                "φ is below 1 on the whole polygon. The constant enters once, not in every "
                "iteration, so in the long run the error falls at that rate or better."
            )
        if self.operator.has_eigenvalues and has_formula(predictor.setup):
            values = predictor.values(self.dt * self.operator.eigenvalues)
            details["eigenvalue_estimate"] = float(values.max())
        return Finding(sup, abs(z), None, plain_verdict(sup), details, tuple(notes))

    def _worst(self, predictor: Predictor, dt: float) -> tuple[complex, float]:
        self.check_estimate(predictor)
        z, value = polygon_supremum(predictor.objective, dt * self.polygon.vertices)
        return z, self.polygon.constant * value if value < math.inf else value
