"""Operators too large for an eigensolver, bounded over a set that encloses their spectrum."""

import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.spectrum import Interval, Polygon
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.polygon import polygon_supremum
from mgrit_bounds.theory.search.ray import hump_range
from mgrit_bounds.theory.spectra.base import Finding
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.continuous import instabilities
from mgrit_bounds.theory.spectra.eigenvalues import Stepped
from mgrit_bounds.theory.spectra.largest_step import (
    first_step_reaching,
    keeps_zero_mode,
    step_along,
)
from mgrit_bounds.theory.spectra.supremum import region_supremum

FIELD_OF_VALUES_BOUND = "the field-of-values bound"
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
            self.verdict(predictor, worst.value),
            self.details(worst.argmax * ray.direction / self.dt, max_dt) | onsets,
            (*notes, "The worst λ is a point of that interval, not always an eigenvalue."),
            "the supremum over an interval around the eigenvalues",
        )

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Whether the norm is 1 or more all along a stretch that must hold an eigenvalue.

        Between an end of the interval and any Rayleigh quotient lies the extreme eigenvalue.
        """
        exact, interval = replace(predictor, estimate="exact"), self.interval
        unit = self.dt * (1j if interval.imaginary else 1)
        ends = {True: interval.high} | ({} if interval.imaginary else {False: interval.low})
        for largest, end in ends.items():
            if exact.reaches(np.array([unit * end]))[0]:
                inner = _rayleigh_quotient(self.operator, interval.imaginary, largest)
                if exact.reaches(unit * np.linspace(inner, end, _STRETCH_SAMPLES)).all():
                    return True
        return False


@lru_cache(maxsize=2)
def _rayleigh_quotient(operator: Operator, skew: bool, largest: bool) -> float:
    """One near the largest or the least eigenvalue. For a skew operator, its modulus."""
    from scipy.sparse.linalg import lobpcg

    matrix = 1j * operator.matrix if skew else operator.matrix
    start = np.random.default_rng(0).standard_normal((operator.size, 1)).astype(matrix.dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it need not converge
        found = lobpcg(matrix, start, operator.mass, largest=largest, maxiter=_LOBPCG_STEPS)
    quotient = float(found[0][0].real)
    return abs(quotient) if skew else quotient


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
        max_dt = first_step_reaching(
            lambda dt: self._worst(predictor, dt)[1], first, last, [self.dt]
        )
        details = self.details(z / self.dt, max_dt) | {
            "field_of_values_sup": sup / self.polygon.constant
        }
        notes = [
            f"The field-of-values bound is {self.polygon.constant:.4g} times the supremum over "
            "that polygon (field_of_values_sup). It is safe but not sharp, so a run may converge "
            "where it exceeds 1. The worst λ is a point of the polygon."
        ]
        if sup / self.polygon.constant < 1 <= sup:
            notes.append(
                "field_of_values_sup is below 1. The constant enters once, not in every "
                "iteration, so in the long run the error falls at that rate or better."
            )
        if self.operator.has_eigenvalues and has_formula(predictor.setup):
            values = predictor.values(self.dt * self.operator.eigenvalues)
            details["eigenvalue_estimate"] = float(values.max())
        verdict = self.verdict(predictor, sup)
        return Finding(sup, abs(z), None, verdict, details, tuple(notes), FIELD_OF_VALUES_BOUND)

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Only an eigenvalue can: no norm is below its factor."""
        operator = self.operator
        if not operator.has_eigenvalues:
            return False
        values = operator.eigenvalues
        return Cloud(self.dt * values[np.argsort(np.abs(values))]).worst(predictor)[1] >= 1

    def _worst(self, predictor: Predictor, dt: float) -> tuple[complex, float]:
        self.check_estimate(predictor)
        z, value = polygon_supremum(predictor.objective, dt * self.polygon.vertices)
        return z, self.polygon.constant * value if value < math.inf else value
