"""What the spectra of an operator with a time step have in common."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, counted, remark
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.worst import slowest_history
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Spectrum


@dataclass(frozen=True, eq=False)
class Stepped(Spectrum):
    """An operator with a time step. With `rhs`, eigenvalues are reported as those of G = −L."""

    operator: Operator
    dt: float
    rhs: bool = False

    @property
    def notes(self) -> list[Note]:
        return [self.scope, *self.operator.notes, *self.operator.spectrum.notes]

    @property
    def scope(self) -> Note:
        """The note that names the operator, the step and the norm."""
        operator = self.operator
        return remark(
            "operator",
            f"The operator is {operator.name}, with {counted(operator.size, 'unknown')} and "
            f"h = {self.dt:.6g}. The bound holds in the {operator.norm}.",
        )

    @property
    def origin(self) -> tuple[Operator, float]:
        return self.operator, self.dt

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        return {"norm": self.operator.norm}, []

    def scaled(self, factor: float) -> Self:
        return replace(self, dt=factor * self.dt)

    def place_of_worst(self, details: Details) -> complex | None:
        return self.dt * self.as_given(complex(*details["worst_eigenvalue"]))

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        """The known modes that a grid amplifies, as keys of a row and as notes."""
        return {}, []

    def worst_z(self, predictor: Predictor) -> complex:
        """The hλ with the largest factor."""
        raise NotImplementedError

    def check_slowest(self, setup: Setup) -> None:
        """Refuse `--guess worst` if no start attains the prediction."""

    def slowest_residual(self, predictor: Predictor) -> Array:
        """The residual that one iteration reduces least, as a row for each C-point from t = 0."""
        setup, pair = predictor.setup, predictor.pair
        z = self.worst_z(predictor)
        hierarchy = Hierarchy.of(pair, setup, np.array([z]))
        history = slowest_history(hierarchy, setup, (setup.nt or 0) // pair.k)
        return self._real_if_possible(np.outer(history, self.operator.eigenvector(z / self.dt)))

    def _real_if_possible(self, residual: Array) -> Array:
        operator = self.operator
        if any(m is not None and np.iscomplexobj(m) for m in (operator.matrix, operator.mass)):
            return residual
        # The conjugate mode is as slow, so either part will do, and the run stays real.
        return max(residual.real, residual.imag, key=lambda part: float(np.abs(part).max()))

    def as_given(self, eigenvalue: complex) -> complex:
        """An eigenvalue of L with the sign that the user wrote."""
        return complex(0 - eigenvalue if self.rhs else eigenvalue)

    def _details(self, worst: complex, max_dt: float | None) -> Details:
        """The keys that every operator adds to a row."""
        value = self.as_given(worst)
        return {
            "dt": self.dt,
            "worst_eigenvalue": [value.real, value.imag],
            "max_dt": max_dt,
            "constrained": self.operator.constrained,
            "norm": self.operator.norm,
        }

    def _check_estimate(self, predictor: Predictor) -> None:
        """Refuse the published estimates where their assumption fails."""
        if predictor.estimate != "exact" and not self.operator.normal:
            raise InputError(
                f"--estimate: {predictor.estimate} needs a normal operator, and "
                f"{self.operator.name} is not. Use exact."
            )

    def _slowest_unknown(self, reason: str) -> InputError:
        return InputError(
            f"--guess: the slowest error is not known, as {self.operator.name} is {reason}. "
            "Use --guess random."
        )
