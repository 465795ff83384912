"""An operator that is bounded over a polygon around its field of values."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Complex
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators.pencils.enclosure import clipped
from mgrit_bounds.operators.spectrum import Polygon
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.polygon import polygon_supremum
from mgrit_bounds.theory.search.ray import hump_range
from mgrit_bounds.theory.spectra.base import Finding, Outline
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.largest_step import first_step_reaching
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldOfValues(Stepped):
    """Any large operator, with its field of values in a polygon."""

    polygon: Polygon
    remarks: tuple[Note, ...] = ()
    """Why no sharper figure is given."""

    @property
    def notes(self) -> list[Note]:
        return [*self.remarks, *super().notes]

    def sup(self, predictor: Predictor) -> float:
        return self._worst(predictor, self.dt)[1]

    def assess(self, predictor: Predictor) -> Finding:
        z, sup = self._worst(predictor, self.dt)
        reach = float(np.abs(self.polygon.vertices).max())
        first, last = (size / reach for size in hump_range(predictor.objective))
        max_dt = first_step_reaching(
            lambda dt: self._worst(predictor, dt)[1], first, last, [self.dt]
        )
        details = self._details(z / self.dt, max_dt) | {
            "proved_bound": sup,
            "field_of_values_sup": sup / self.polygon.constant,
        }
        notes = [
            remark(
                "field-of-values",
                f"The field-of-values bound is {self.polygon.constant:.4g} times the supremum "
                "over that polygon (field_of_values_sup). It is safe but not sharp, so a run may "
                "converge where it exceeds 1. The worst λ is a point of the polygon.",
            )
        ]
        if sup / self.polygon.constant < 1 <= sup:
            notes.append(
                remark(
                    "converges-in-the-long-run",
                    "field_of_values_sup is below 1. The constant enters once, not in every "
                    "iteration, so in the long run the error falls at that rate or better.",
                )
            )
        if self.operator.has_eigenvalues and has_formula(predictor.setup):
            values = predictor.values(self.dt * self.operator.eigenvalues)
            details["eigenvalue_estimate"] = float(values.max())
        verdict = self.verdict(predictor, sup)
        return Finding(sup, abs(z), None, verdict, details, tuple(notes))

    def measure(self, setup: Setup) -> str:
        return "the field-of-values bound"

    def is_pessimistic(self, setup: Setup) -> bool:
        return True

    @property
    def constant(self) -> float:
        return self.polygon.constant

    def check_slowest(self, setup: Setup) -> None:
        raise self._slowest_unknown("too large for more than its field of values to be known")

    def sample(self, nt: int) -> Sample:
        corners = self.dt * self.polygon.vertices
        # Each edge is graded towards both ends, since either may lie near the origin.
        graded = np.geomspace(1e-8, 0.5, 100)
        edges = corners + np.outer([0, *graded, *(1 - graded)], np.roll(corners, -1) - corners)
        return Sample.of(edges.ravel(), self.polygon.constant)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        return predictor.powers(self.sample(1).z)

    def outline(self) -> Outline:
        corners = self.dt * self.polygon.vertices
        return Outline(np.append(corners, corners[0]), "line", "field of values")

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Only an eigenvalue can: no norm is below its factor."""
        operator = self.operator
        if not operator.has_eigenvalues:
            return False
        values = operator.eigenvalues
        return Cloud(self.dt * values[np.argsort(np.abs(values))]).worst(predictor)[1] >= 1

    @cached_property
    def _searched(self) -> Complex:
        """The polygon, or for a real operator its upper half, since φ is the same at conjugates."""
        real = all(m is None or np.isrealobj(m) for m in (self.operator.matrix, self.operator.mass))
        return clipped(self.polygon.vertices, 1j, 0) if real else self.polygon.vertices

    def _worst(self, predictor: Predictor, dt: float) -> tuple[complex, float]:
        self._check_estimate(predictor)
        z, value = polygon_supremum(predictor.objective, dt * self._searched)
        return z, self.polygon.constant * value if value < math.inf else value
